"""All that the published methods say of a run. A method fills in the facts."""

from functools import partial

from subsetsim.result.parts import Status, Verdict
from subsetsim.wording import Message

FLAT_OUTPUT = "The output is flat: it takes the same value over a large share of the inputs"
CHECK_THRESHOLD = "Check the threshold and the side of failure"
NO_HINT = "Failure may be impossible, or lie in a region that the output gives no hint of."
ONLY_A_BOUND = " No failure was found, so only an upper bound is known."
_USE_SUBSET = "Use {subset}."
_CONTINUOUS = "{raise_m}, or return a continuous margin."


def _verdict(status: Status, finding: str, remedy: str = "") -> Verdict:
    return Verdict(finding, status=status, remedy=Message(remedy) if remedy else None)


_good, _spent = partial(_verdict, "converged"), partial(_verdict, "budget_exhausted")
_none, _bad = partial(_verdict, "not_reached"), partial(_verdict, "unreliable")

ERRORS_COUNTED = Message(
    "The model gave no number at {errors:,} of {n:,} points, which were {treated}."
)
TREATED = {
    "fail": "counted as failed",
    "safe": "counted as safe",
    "skip": "skipped",
    "stop": "far out, and were left out",
}
_COUNT_THEM = "Mend the model, or set on_error to 'fail' or 'safe', whichever such a run means."
SKIPS_GATHER = _bad(
    "The skipped runs gather where failure is: {skipped:,} of the {nearest:,} points nearest to it "
    "gave no number. Leaving them out may hide failures.",
    _COUNT_THEM,
)
TOO_FEW_LEFT = _bad("Too few runs gave a number for the method to start.", _COUNT_THEM)
FAILURE_SEEN = _bad(
    "The model failed in at least one evaluation, but the method could not measure that region, "
    "so there is neither an estimate nor a bound."
)

# Monte Carlo
HITS = _good("{hits:,} of {m:,} points failed.")
_MORE_POINTS = "{raise_m}, or use {subset}."
NO_HITS = _none(HITS.template + " Only an upper bound is known.", _MORE_POINTS)
FEW_HITS = _bad(HITS.template + " That is too few for an estimate.", _MORE_POINTS)

# The sampler that subset simulation, BSS and ²SMART share
REACHED = _good("The threshold was reached in {stages} stage{s}.")
FEW_ANCESTORS = _good(
    REACHED.template + " The error bar rests on few ancestors (about {ancestors:.0f}), so it is "
    "rough and the interval has been widened.",
    "{raise_m} to narrow it.",
)
ONE_ANCESTOR = _bad(
    "Nearly all the final particles descend from one initial particle, so the error cannot be "
    "estimated.",
    "{raise_m}.",
)
OUT_OF_EVALUATIONS = _spent(
    "{budget_of}{limit} ran out in stage {stage}.{bound}", "Raise it{or_lower_m}."
)
OUT_OF_STAGES = _spent(
    "The threshold was not reached within max_stages={stages}.{bound}",
    CHECK_THRESHOLD + ", or raise max_stages.",
)
LEVELS_OFF = _bad(
    "The output levels off near {output:.6g}, short of the threshold.{bound} "
    f"{NO_HINT} {CHECK_THRESHOLD}."
)
NO_SLOPE = _none(
    FLAT_OUTPUT + ", so nothing leads the particles towards failure.{bound}", _CONTINUOUS
)
FEW_SURVIVORS = _bad(
    FLAT_OUTPUT + ", and only {survivors} of {m} particles got past it.", _CONTINUOUS
)
PARTICLES_TOO_DEAR = _spent("{budget_of}{limit} cannot pay for the first m={m} particles.")

# Surrogates
TOO_MANY_INPUTS = _bad("{surrogate} cannot serve in dimension {d}.", _USE_SUBSET)
DESIGN_TOO_DEAR = _spent(
    "The initial design for dimension {d} takes {n} evaluations, more than {budget_of}{limit}.",
    "Raise it, or use {subset}.",
)
PLATEAU = _bad(
    FLAT_OUTPUT + " ({output:g}), which a smooth surrogate cannot follow.",
    "Return a continuous margin, or use {subset}.",
)
JUMP = _bad(
    "Errors or infinite outputs of the model make a jump, which this surrogate cannot follow.",
    _USE_SUBSET,
)
ALL_EVALUATED = _bad("Every particle in doubt has been evaluated already.", "{raise_m}.")
UNFINISHED_SURROGATE = _spent(
    "{budget_of}{limit} ran out in stage {k}, so the estimate rests on an unfinished surrogate.",
    "Raise it, or, if the model has jumps or many inputs, use {subset}.",
)
SUBSET_LOST = _bad("The classifier lost the subset.", _USE_SUBSET)
FALSE_FAILURES = _bad(
    "{wrong} of {n} points that the classifier calls failures are safe.", _USE_SUBSET
)
CLASSIFIED = _good("About {share:.1%} as many points as fail may be misclassified.")
TOO_FEW_STEPS = _spent(
    CLASSIFIED.template + " That exceeds the noise of the sample.", "Raise steps."
)
FEW_PREDICTED = _bad(
    "{hits} of the {m:,} points are predicted to fail, which is too few for an estimate.",
    "{raise_m}, or use estimate.",
)

# Multilevel subset simulation
TOL_MET = _good("tol was met at level {level}.")
STUCK = _bad("The variance does not fall as it should: the chains are stuck.")
TOL_NOT_MET = _spent(
    "{budget_of}{limit}{cap} ran out before tol was met.", "Raise it, or raise tol."
)
NOTHING_YET = Message("No failure had been found, and a first estimate takes some 1e4 evaluations.")
G_LEVELS_OFF = _none("At level {level}, g levels off near {y:.6g}.{bound}")
G_FLAT = _none(FLAT_OUTPUT + " ({y:.6g}).{bound}")
G_FLAT_OR_UNNESTED = _none(FLAT_OUTPUT + ", or its levels disagree, near {y:.6g}.{bound}")
OUT_OF_SUBSETS = _none("{n} further subsets did not lead to {y:g}.{bound}")
BOUND_BROKEN = Message(
    "The error bound was broken in {broken:,} of {checks:,} checks, by a factor of up to "
    "{worst:.2g}, so coarse levels may have hidden some failures. Raise error_scale or gamma."
)
COARSER_USED = Message("Coarser models used: {used} of {n}.")
SINGLE_LEVEL = Message("There was no coarser model that helps, so the run was single-level.")
PILOT_BOUND_BROKEN = Message(
    "The pilot's error bounds were broken in {broken:,} of {checks:,} checks, so coarser models "
    "may have hidden some failures."
)
OUT_OF_MESHES = Message(
    "In {n:,} cases the finest mesh did not meet the error bound. Add a mesh, or use fewer levels."
)
