"""The estimator: Algorithms A.1 and A.2, with the changes that docs/methods.md lists."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Seed
from subsetsim.evaluation.evaluator import BudgetExhausted, Evaluator
from subsetsim.methods import verdicts
from subsetsim.methods.multilevel.chains import Chains
from subsetsim.methods.multilevel.models import Level, MeasuredHierarchy, Models, Tally
from subsetsim.methods.multilevel.pilot import (
    SAFETY,
    Pilot,
    explore,
    measure,
    planned_subsets,
    worth_using,
)
from subsetsim.methods.multilevel.solver import Solver
from subsetsim.methods.multilevel.subsets import Subset, checked_levels, nested_subsets
from subsetsim.methods.reporting import make_result
from subsetsim.problem import Problem
from subsetsim.problem.hierarchy import MultilevelProblem
from subsetsim.result.record import ModelUse, Result, Stage, Verdict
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
_TOLERATED_FACTOR = 2  # beyond this multiple of a measured bound, one error is no mere tail


class _NotReached(Exception):
    """Its argument is the verdict."""


def multilevel_subset_simulation(
    problem: Problem | MultilevelProblem,
    levels: Iterable[int] | None = None,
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

    The levels of a `Problem` are its `coarser` models, cheapest first, then the model itself, which
    is exact. A pilot measures their errors, drops those that do not help, and sets the thresholds.
    With none left, or none given, the method is single-level.

    Args:
        levels: The level of each subset. Equal levels give single-level subset simulation.
            For a `Problem`, the levels that the pilot may choose from; by default all.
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
        max_evaluations, max_cost: Limits on all solves together. They are never exceeded. For a
            `Problem` both limit `cost`, in runs of the model itself, the pilot included.
        rng: A seed or a numpy Generator.
    """
    if not isinstance(problem, Problem | MultilevelProblem):
        raise TypeError(
            f"problem must be a subsetsim.Problem or MultilevelProblem, not {problem!r}"
        )
    selective, tol = arguments.flag("selective", selective), arguments.positive("tol", tol)
    sizes = _ALLOCATIONS[arguments.one_of("allocation", allocation, _ALLOCATIONS)]
    if eta is not None and arguments.positive("eta", eta) > 1:
        raise ValueError(f"eta must be at most 1, not {eta!r}")
    budget = arguments.count("max_evaluations", max_evaluations)
    cap = math.inf if max_cost is None else arguments.positive("max_cost", max_cost)
    width, generator = arguments.count_or_none("chains", chains), arguments.generator(rng)
    spent = verdicts.TOL_NOT_MET(limit=budget, cap=f" or max_cost={cap:g}" * bool(max_cost))

    def run(solver: Solver, subsets: list[Subset]) -> tuple[list[Chains], Verdict]:
        new_chains = partial(Chains, solver, width=width, eta=eta, rng=generator)
        ladder: list[Chains] = []
        try:
            for subset in subsets:
                _descend(ladder, subset, new_chains)
            met = _reach_variance(ladder, sizes, tol**2 / 2)
            return ladder, verdicts.TOL_MET(level=solver.finest) if met else verdicts.STUCK
        except BudgetExhausted:
            return ladder, spent
        except _NotReached as stop:
            return ladder, stop.args[0](bound=verdicts.ONLY_A_BOUND)

    if isinstance(problem, Problem):
        candidates = _candidates(problem, levels, thresholds)
        models = Models(problem, min(budget, cap))
        try:
            pilot = explore(models, tol, generator)
            coarse = measure(models, pilot, candidates)
        except BudgetExhausted:
            return _result_of_models(models, [], [], spent)
        return _run_on_models(models, pilot, coarse, selective, run)

    subsets = nested_subsets(problem, levels, thresholds, selective)
    finest = subsets[-1].level
    evaluator = Evaluator(problem.simulator(finest), budget, max_cost=cap)
    solver = Solver(problem, evaluator, finest, selective)
    ladder, verdict = run(solver, subsets)
    warning, serious = _error_bound_warning(solver)
    return _result(
        evaluator,
        ladder,
        replace(verdict, status="unreliable")
        if serious and verdict.status == "converged"
        else verdict,
        *warning,
        last=subsets[-1],
        failure_seen=solver.failure_seen,
        failure_scores=None,  # the inputs are the modes of a field, and have no names
        cost=evaluator.cost,
        bound_checks=solver.checks.total(),
        bound_violations=solver.violations.total(),
        stages=tuple(map(_stage, ladder)),
    )


def _candidates(problem: Problem, levels: Iterable[int] | None, thresholds: object) -> list[int]:
    """The coarser models that the pilot may choose from."""
    if thresholds is not None:
        raise ValueError("thresholds are for a MultilevelProblem; for a Problem a pilot sets them")
    if problem.on_error == "skip":
        raise ValueError(
            "this method cannot leave runs out, as on_error='skip' asks. Set retries, with another "
            "on_error, or use subset_simulation"
        )
    last = len(problem.coarser) + 1
    chosen = list(range(1, last + 1)) if levels is None else checked_levels(levels)
    if chosen[-1] != last:
        raise ValueError(f"levels must end at {last}, the model itself, but they are {chosen}")
    return [level - 1 for level in sorted(set(chosen) - {last})]


def _run_on_models(
    models: Models,
    pilot: Pilot,
    coarse: list[Level],
    selective: bool,
    run: Callable[[Solver, list[Subset]], tuple[list[Chains], Verdict]],
) -> Result:
    """A run that refutes the pilot's bounds is repeated with wider ones, or on the model alone."""
    while True:
        levels = worth_using(models, pilot, coarse)
        hierarchy, finest = MeasuredHierarchy(models, levels), len(levels)
        solver = Solver(hierarchy, Tally(hierarchy.simulator(finest)), finest, selective)
        ladder, verdict = run(solver, planned_subsets(pilot, levels))
        worst = solver.worst_violation
        if verdict.status == "budget_exhausted" or not (
            _error_bound_warning(solver)[1] or worst > _TOLERATED_FACTOR
        ):
            return _result_of_models(models, levels, ladder, verdict, solver)
        coarse = [replace(it, bound=SAFETY * worst * it.bound) for it in levels[:-1]]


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


def _result(
    evaluator: Evaluator,
    ladder: list[Chains],
    verdict: Verdict,
    *notes: Message | None,
    last: Subset,
    failure_seen: bool,
    **fields: Any,
) -> Result:
    passed = [chains for chains in ladder if chains.n_hits]
    found = bool(passed) and passed[-1].target == last
    estimates = [chains.variance() for chains in passed]
    terms = np.array([v / it.counted[1] for (v, _), it in zip(estimates, passed, strict=True)])
    noise = sum(term**2 / freedom for term, (_, freedom) in zip(terms, estimates, strict=True))
    product, cov = math.prod(chains.probability for chains in passed), math.sqrt(terms.sum())

    failing, unseen = passed[-1].found if found else None, not (found or failure_seen)
    return make_result(
        evaluator,
        failing.draw(len(failing)).points if failing else np.empty((0, evaluator.dimension)),
        verdict,
        verdicts.NOTHING_YET if verdict.status == "budget_exhausted" and unseen else None,
        *notes,
        method="multilevel_subset_simulation",
        probability=float(product) if found else 0.0,
        cov=cov if found else math.inf,
        enclosure=(1.0, 0.0) if found else (float(product), cov),
        degrees_of_freedom=float(cov**4 / noise) if noise else math.inf,  # Welch-Satterthwaite
        failure_seen=not unseen,
        **fields,
    )


def _result_of_models(
    models: Models,
    levels: list[Level],
    ladder: list[Chains],
    verdict: Verdict,
    solver: Solver | None = None,
) -> Result:
    """In the user's units, with levels numbered as the problem's models are, dropped or not."""
    exact, used = models.exact, [it.model for it in levels]

    def renumbered(chains: Chains) -> Stage:
        solves = dict(zip(used, chains.solves.tolist(), strict=True))
        return replace(
            _stage(chains),
            threshold=exact.problem.output(-chains.target.threshold),
            evaluations=solves[models.last],
            level=used[chains.target.level - 1] + 1,
            solves=tuple(solves.get(k, 0) for k in range(models.last + 1)),
        )

    stages = tuple(map(renumbered, ladder))
    runs = [it.n_evaluations for it in models.evaluators]
    checks, broken = (solver.checks.total(), solver.violations.total()) if solver else (0, 0)
    usage = verdicts.COARSER_USED(used=len(used) - 1, n=models.last)
    result = _result(
        exact,
        ladder,
        verdict(level=models.last + 1),
        (usage if len(used) > 1 else verdicts.SINGLE_LEVEL) if used else None,
        verdicts.PILOT_BOUND_BROKEN(broken=broken, checks=checks) if broken else None,
        last=Subset(len(levels), 0.0),
        failure_seen=bool(len(exact.failed)),
        cost=models.cost,
        bound_checks=checks,
        bound_violations=broken,
        models=tuple(ModelUse(models.prices[k], n, k in used) for k, n in enumerate(runs)),
        stages=stages,
        n_initial=exact.n_evaluations - sum(it.evaluations for it in stages),
    )
    return replace(result, model_seconds=sum(it.seconds for it in models.evaluators))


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
