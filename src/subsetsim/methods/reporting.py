"""From a run in standard space to a `Result` in the user's units, with its verdict."""

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from subsetsim.arguments import Array
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods import verdicts
from subsetsim.methods.causes import causes
from subsetsim.problem.definition import Simulator
from subsetsim.problem.outputs import Outputs
from subsetsim.result.parts import Verdict
from subsetsim.result.record import Result
from subsetsim.smc.particles import effective_ancestors, thinned
from subsetsim.smc.sampler import Run
from subsetsim.wording import Message, joined

MAX_TIES = 6  # equal outputs that rounding alone is unlikely to give
FEWEST_HITS = 10  # independent failures, or ancestors, behind a trustworthy error bar
SMALLEST_DESIGN = 3  # for kriging
MOST_SCORES = 2 * 10**7  # of a sample of failure, at a time
_MOST_SHOWN = 100_000  # numbers, in the sample of failure points


class Evaluations(Protocol):
    """What a result shows of a model's runs."""

    simulator: Simulator
    points: Array
    inputs: Array
    n_evaluations: int
    seconds: float

    @property
    def n_points(self) -> int: ...

    @property
    def n_errors(self) -> int: ...

    @property
    def outputs(self) -> Outputs: ...


def make_result(
    evaluator: Evaluations,
    failing: Array,
    verdict: Verdict,
    *notes: Message | None,
    skips: Verdict | None = None,
    **fields: Any,
) -> Result:
    """Add what every method reports alike. `failing` holds points of standard space.

    `skips` is from `skip_objection`. It overrules the verdict, and any upper bound.
    """
    space, errors, n = evaluator.simulator.space, evaluator.n_errors, evaluator.n_evaluations
    treated = verdicts.TREATED.get(evaluator.simulator.on_error)
    counted = verdicts.ERRORS_COUNTED(errors=errors, n=evaluator.n_points, treated=treated)
    verdict = skips or verdict
    seen = fields.pop("failure_seen", isinstance(evaluator, LimitState) and len(evaluator.failed))
    if (seen or skips) and fields["probability"] == 0:  # no statement may contradict an evaluation
        fields |= {"enclosure": (1.0, 0.0), "trials": None}
        if verdict.status == "not_reached":
            verdict = replace(verdicts.FAILURE_SEEN, remedy=verdict.remedy)
        elif "bound" in verdict.facts:
            verdict = verdict(bound=f" {verdicts.FAILURE_SEEN.template}")
    notes += tuple(evaluator.notes) if isinstance(evaluator, LimitState) else ()
    explanation = joined(verdict, verdict.remedy, *notes, counted if errors else None)
    if len(failing := thinned(failing)) and "failure_scores" not in fields:
        quantiles = [0.05, 0.25, 0.5, 0.75, 0.95]
        scores = space.correlate(thinned(failing, MOST_SCORES // len(space.names)))
        fields["failure_scores"] = np.quantile(scores, quantiles, axis=0).T
        fields["failure_scores"][space.derived] = np.nan
    if isinstance(evaluator, LimitState) and len(failing) and "causes" not in fields:
        condition = evaluator.problem.condition
        fields["causes"] = condition and causes(evaluator, condition, failing)
    fields.setdefault("model_seconds", evaluator.seconds)
    if len(evaluator.points):
        fields["evaluated_points"] = evaluator.inputs
        fields["evaluated_outputs"] = evaluator.outputs
    return Result(
        status=verdict.status,
        message=explanation.worded(),
        explanation=explanation,
        n_evaluations=n,
        n_errors=errors,
        input_names=space.names,
        failure_points=space.from_standard(thinned(failing, _MOST_SHOWN // len(space.names) or 1)),
        **fields,
    )


def with_notes(result: Result, notes: list[Message]) -> Result:
    """Each is added to its message, unless that has it."""
    new = [it for it in dict.fromkeys(it.worded() for it in notes) if it not in result.message]
    explanation = joined(result.explanation, *(Message("{text}")(text=it) for it in new))
    return replace(result, explanation=explanation, message=explanation.worded()) if new else result


def amended(answer: Any, notes: list[Message], **members: Any) -> Any:
    """A `Result` with these notes and members, or an `Answer` whose result has them."""
    if isinstance(answer, Result):
        return replace(with_notes(answer, notes), **members)
    said = joined(answer.explanation, *notes)
    return replace(answer, explanation=said, result=amended(answer.result, notes, **members))


def declined(evaluator: Evaluator, method: str, verdict: Verdict) -> Result:
    """The result of a method that cannot even start."""
    nowhere = np.empty((0, evaluator.dimension))
    return make_result(evaluator, nowhere, verdict, method=method, probability=0.0, cov=math.inf)


def surrogate_objection(limit_state: LimitState, n_initial: int) -> Verdict | None:
    """Why one smooth surrogate cannot be trusted on these evaluations, if they show a reason."""
    jump = verdicts.JUMP if np.isinf(limit_state.excesses).any() else None
    return plateau(limit_state, n_initial) or jump


def plateau(limit_state: LimitState, n_initial: int) -> Verdict | None:
    """Points chosen near a threshold give equal outputs only if a plateau lies there."""
    chosen = limit_state.excesses[n_initial:]
    values, ties = np.unique(chosen[np.isfinite(chosen)], return_counts=True)
    if ties.max(initial=0) < MAX_TIES:
        return None
    return verdicts.PLATEAU(output=limit_state.problem.output(values[ties.argmax()]))


def result_of_run(
    run: Run,
    limit_state: LimitState,
    method: str,
    objection: Verdict | None = None,
    surrogate_cov: float = 0.0,
    **fields: Any,
) -> Result:
    """`objection` is the method's own reason not to report convergence, and comes first."""
    m, found, ancestors = len(run.particles), _found(run), _ancestors(run)
    cov = math.hypot(math.sqrt(max(1 / ancestors - 1 / m, 0)), surrogate_cov)
    if not found:
        last_set = math.prod(stage.conditional_probability for stage in run.stages[:-1])
        fields["enclosure"] = (min(last_set, 1.0), cov)
    output = limit_state.problem.output
    stages = tuple(replace(stage, threshold=output(stage.threshold)) for stage in run.stages)
    return make_result(
        limit_state,
        run.particles.points[run.particles.responses[:, 0] > 0],
        objection or verdict_on(run, limit_state),
        method=method,
        probability=run.probability if found else 0.0,
        cov=cov if found else math.inf,
        stages=stages,
        n_initial=limit_state.n_evaluations - sum(stage.evaluations for stage in stages),
        degrees_of_freedom=max(ancestors - 1, 1),
        trials=m if len(stages) == 1 and not surrogate_cov else None,
        **fields,
    )


def verdict_on(run: Run, limit_state: LimitState) -> Verdict:
    n = len(run.stages)
    if run.ending == "reached":
        if (ancestors := _ancestors(run)) < 2:
            return verdicts.ONE_ANCESTOR
        verdict = verdicts.FEW_ANCESTORS if ancestors < FEWEST_HITS else verdicts.REACHED
        return verdict(stages=n, s="s" * (n > 1), ancestors=ancestors)
    bound = "" if _found(run) else verdicts.ONLY_A_BOUND
    if run.ending == "max_evaluations":
        return verdicts.OUT_OF_EVALUATIONS(limit=limit_state.budget, stage=n - 1, bound=bound)
    verdict = verdicts.NO_SLOPE if run.ending == "flat" else verdicts.OUT_OF_STAGES(stages=n)
    if run.ending == "stalled":
        verdict = verdicts.LEVELS_OFF(output=limit_state.problem.output(run.stages[-2].threshold))
    return replace(verdict(bound=bound), status="not_reached" if bound else verdict.status)


def _found(run: Run) -> bool:
    seen = run.ending == "reached" or bool((run.particles.responses[:, 0] > 0).any())
    return run.probability > 0 and seen


def _ancestors(run: Run) -> float:
    weights = run.weights if _found(run) else np.ones(len(run.particles))
    return effective_ancestors(run.particles.ancestors, weights)
