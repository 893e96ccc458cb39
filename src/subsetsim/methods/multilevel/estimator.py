"""The estimator: Algorithms A.1 and A.2, with the changes that docs/methods.md lists."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Seed
from subsetsim.evaluation.evaluator import BudgetExhausted, Evaluator
from subsetsim.methods import verdicts
from subsetsim.methods.multilevel.chains import Chains
from subsetsim.methods.multilevel.solver import Solver
from subsetsim.methods.multilevel.subsets import Subset, nested_subsets
from subsetsim.methods.reporting import make_result
from subsetsim.problem.hierarchy import MultilevelProblem
from subsetsim.result.record import Result, Stage, Verdict
from subsetsim.wording import Message

_PILOT_SAMPLES, _PILOT_HITS = 200, 20
_RARE_SAMPLES = 8000  # a pilot that has too few hits by now gets subsets inserted before it
_SURVEY_SAMPLES, _INSERTED_SHARE = 500, 0.15
_MAX_INSERTED = 50
# A sample that must grow more than this is first taken to a share of its size, to plan better.
_MAX_GROWTH, _PLANNING_SHARE = 8, 0.2
_NEAR_MISS = 1.4
_MAX_ROUNDS = 60
_TOLERATED_VIOLATIONS = 0.01


class _NotReached(Exception):
    """Its argument is the verdict."""


def multilevel_subset_simulation(
    problem: MultilevelProblem,
    levels: Iterable[int],
    tol: float = 0.1,
    *,
    thresholds: Iterable[float] | None = None,
    selective: bool = True,
    allocation: str = "optimal",
    chains: int | None = None,
    eta: float | None = None,
    max_evaluations: int = 10**8,
    max_cost: float | None = None,
    rng: Seed = None,
) -> Result:
    """Estimate P(G_L ≤ 0), for the last level L, with most solves on coarse levels.

    Args:
        levels: The level of each subset. Equal levels give single-level subset simulation.
        tol: The relative error asked for. As in (5.1), sampling gets half of its square, so `cov`
            ends near 0.7·tol, and below 0.84·tol. The rest is for the bias of level L.
        thresholds: One for each subset, ending at 0. By default, those of Lemma 3.2. Where a step
            between them proves rare, further subsets are inserted (section 3.4).
        selective: Refine a state only while its side of the threshold is in doubt (Algorithm 2.1).
        allocation: "optimal" sample sizes minimise the cost; "equal" gives each subset the same
            variance, as the paper does.
        chains: How many chains run side by side. By default it grows with the sample. With 1,
            this is the paper's POP algorithm.
        eta: The step of pCN, in (0, 1]. By default it adapts in each subset.
        max_evaluations, max_cost: Limits on all solves together. They are never exceeded.
        rng: A seed or a numpy Generator.
    """
    if not isinstance(problem, MultilevelProblem):
        raise TypeError(f"problem must be a subsetsim.MultilevelProblem, not {problem!r}")
    selective = arguments.flag("selective", selective)
    subsets = nested_subsets(problem, levels, thresholds, selective)
    target_variance = arguments.positive("tol", tol) ** 2 / 2
    sizes = _ALLOCATIONS[arguments.one_of("allocation", allocation, _ALLOCATIONS)]
    if eta is not None and arguments.positive("eta", eta) > 1:
        raise ValueError(f"eta must be at most 1, not {eta!r}")
    budget, finest = arguments.count("max_evaluations", max_evaluations), subsets[-1].level
    cap = math.inf if max_cost is None else arguments.positive("max_cost", max_cost)
    evaluator = Evaluator(problem.simulator(finest), budget, max_cost=cap)
    solver = Solver(problem, evaluator, finest, selective)
    width = arguments.count_or_none("chains", chains)
    new_chains = partial(Chains, solver, width=width, eta=eta, rng=arguments.generator(rng))

    ladder: list[Chains] = []
    try:
        for subset in subsets:
            _descend(ladder, subset, new_chains)
        met = _reach_variance(ladder, sizes, target_variance)
        verdict = verdicts.TOL_MET(level=finest) if met else verdicts.STUCK
    except BudgetExhausted:
        verdict = verdicts.TOL_NOT_MET(limit=budget, cap=f" or max_cost={cap:g}" * bool(max_cost))
    except _NotReached as stop:
        verdict = stop.args[0](bound=verdicts.ONLY_A_BOUND)
    return _result(ladder, subsets[-1], solver, verdict)


def _descend(ladder: list[Chains], goal: Subset, new_chains: Callable[..., Chains]) -> None:
    """Add chains until they reach the goal, with a pilot sample from each."""
    outer = ladder[-1].target if ladder else None
    ladder.append(new_chains(goal, ladder[-1] if ladder else None))
    if _pilot(ladder[-1]):
        return
    # Subsets of one level nest whatever their gap, even under Algorithm 2.1.
    previous = first_gain = math.inf
    for _ in range(_MAX_INSERTED):
        chains = ladder[-1]
        values = chains.survey(_SURVEY_SAMPLES)
        threshold = _quantile_below_plateau(values, chains)
        if threshold <= goal.threshold and _pilot(chains):
            return
        first_gain = first_gain if math.isfinite(first_gain) else previous - threshold
        if not previous - threshold > 1e-7 * min(threshold - goal.threshold, 1e4 * first_gain):
            raise _NotReached(verdicts.G_LEVELS_OFF(level=goal.level, y=threshold))
        chains.aim_at(Subset(goal.level, max(threshold, goal.threshold), within=outer))
        if not _pilot(chains):
            raise _NotReached(verdicts.G_FLAT_OR_UNNESTED(y=threshold))
        ladder.append(new_chains(goal, chains))
        previous = threshold
    raise _NotReached(verdicts.OUT_OF_SUBSETS(n=_MAX_INSERTED, y=goal.threshold))


def _quantile_below_plateau(values: Array, chains: Chains) -> float:
    threshold = np.quantile(values, _INSERTED_SHARE, method="inverted_cdf")
    if threshold == values.max():  # it would keep every state, so look harder for lower values
        values = np.append(values, chains.survey(_RARE_SAMPLES))
        lower = values[values < threshold]
        if not len(lower):
            raise _NotReached(verdicts.G_FLAT(y=threshold))
        threshold = lower.max()
    return float(threshold)


def _pilot(chains: Chains) -> bool:
    """Sample until the target has been hit often enough to seed chains in it."""
    limit = chains.n_samples + _RARE_SAMPLES
    while chains.n_hits < _PILOT_HITS and chains.n_samples < limit:
        chains.extend(min(max(_PILOT_SAMPLES, chains.n_samples // 2), limit - chains.n_samples))
    return chains.n_hits >= _PILOT_HITS / 4


def _optimal_sizes(variances: Array, costs: Array, target: float) -> Array:
    """The sizes that minimise Σ N·c under Σ V / N = target, by Lagrange's method."""
    return np.sqrt(variances / costs) * np.sqrt(variances * costs).sum() / target


def _equal_sizes(variances: Array, costs: Array, target: float) -> Array:
    return variances * len(variances) / target  # (5.8)


_ALLOCATIONS = {"optimal": _optimal_sizes, "equal": _equal_sizes}


def _reach_variance(ladder: list[Chains], sizes: Callable[..., Array], target: float) -> bool:
    """Sizes are fixed early, and a near miss is accepted.

    Stopping just as the estimated variance meets its target would favour lucky samples, and bias
    the estimate upwards by about that variance.
    """
    for chains in ladder:
        chains.end_pilot()
    for _ in range(_MAX_ROUNDS):
        variances = np.array([chains.variance()[0] for chains in ladder])
        counts = np.array([chains.n_samples - chains.pilot_samples for chains in ladder])
        if counts.all() and (variances / counts).sum() <= _NEAR_MISS * target:
            return True
        wanted = sizes(variances, np.array([c.cost_per_sample for c in ladder]), target)
        if (wanted / [chains.n_samples for chains in ladder]).max() > _MAX_GROWTH:
            wanted *= _PLANNING_SHARE
        for chains, count, size in zip(ladder, counts, wanted, strict=True):
            if size > count:
                chains.extend(max(int(size - count), _PILOT_SAMPLES))
    return False


def _result(ladder: list[Chains], last: Subset, solver: Solver, verdict: Verdict) -> Result:
    passed = [chains for chains in ladder if chains.n_hits]
    found = bool(passed) and passed[-1].target == last
    estimates = [chains.variance() for chains in passed]
    terms = np.array([v / it.counted[1] for (v, _), it in zip(estimates, passed, strict=True)])
    noise = sum(term**2 / freedom for term, (_, freedom) in zip(terms, estimates, strict=True))
    product, cov = math.prod(chains.probability for chains in passed), math.sqrt(terms.sum())

    warning, serious = _error_bound_warning(solver)
    if serious and verdict.status == "converged":
        verdict = replace(verdict, status="unreliable")
    failing, unseen = passed[-1].found if found else None, not (found or solver.failure_seen)
    return make_result(
        solver.evaluator,
        failing.draw(len(failing)).points if failing else np.empty((0, solver.problem.dimension)),
        verdict,
        verdicts.NOTHING_YET if verdict.status == "budget_exhausted" and unseen else None,
        *warning,
        method="multilevel_subset_simulation",
        probability=float(product) if found else 0.0,
        cov=cov if found else math.inf,
        enclosure=(1.0, 0.0) if found else (float(product), cov),
        degrees_of_freedom=float(cov**4 / noise) if noise else math.inf,  # Welch-Satterthwaite
        failure_scores=None,  # the inputs are the modes of a field, and have no names
        failure_seen=not unseen,
        cost=solver.evaluator.cost,
        bound_checks=solver.checks.total(),
        bound_violations=solver.violations.total(),
        stages=tuple(map(_stage, ladder)),
    )


def _stage(chains: Chains) -> Stage:
    return Stage(
        threshold=chains.target.threshold,
        conditional_probability=chains.probability,
        evaluations=int(chains.solves.sum()),
        acceptance_rate=chains.n_accepted / chains.n_proposed if chains.n_proposed else None,
        level=chains.target.level,
        samples=chains.counted[1],
        solves=tuple(chains.solves.tolist()),
    )


def _error_bound_warning(solver: Solver) -> tuple[list[Message], bool]:
    """What to say about the error bound, and whether it is broken too often to trust the result."""
    warning, shares = [], [n / solver.checks[k] for k, n in solver.violations.items() if n]
    if broken := solver.violations.total():
        checks, worst = solver.checks.total(), solver.worst_violation
        warning.append(verdicts.BOUND_BROKEN(broken=broken, checks=checks, worst=worst))
    if solver.out_of_meshes:
        shares.append(solver.out_of_meshes / solver.evaluator.n_evaluations)
        warning.append(verdicts.OUT_OF_MESHES(n=solver.out_of_meshes))
    return warning, max(shares, default=0) > _TOLERATED_VIOLATIONS
