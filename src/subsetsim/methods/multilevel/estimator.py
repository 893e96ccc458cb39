"""The estimator, for a hierarchy or a `Problem`. docs/methods.md lists its departures."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from subsetsim import arguments
from subsetsim.algorithms.multilevel.chains import Chains
from subsetsim.algorithms.multilevel.ladder import (
    ALLOCATIONS,
    MAX_INSERTED,
    NotReached,
    Obstacle,
    descend,
    reach_variance,
)
from subsetsim.algorithms.multilevel.solver import Solver
from subsetsim.algorithms.multilevel.subsets import Subset
from subsetsim.arguments import Seed
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.methods import verdicts
from subsetsim.methods.conditioning import conditional
from subsetsim.methods.multilevel.models import Level, MeasuredHierarchy, Models, Tally
from subsetsim.methods.multilevel.pilot import (
    SAFETY,
    Pilot,
    explore,
    measure,
    planned_subsets,
    worth_using,
)
from subsetsim.methods.multilevel.results import (
    error_bound_warning,
    result_of_hierarchy,
    result_of_models,
    with_causes_of,
)
from subsetsim.methods.multilevel.subsets import checked_levels, nested_subsets
from subsetsim.methods.origin import with_origin
from subsetsim.problem import Problem
from subsetsim.problem.hierarchy import MeshHierarchy, MultilevelProblem
from subsetsim.protocol import BudgetExhausted
from subsetsim.result.parts import Verdict
from subsetsim.result.record import Result

_TOLERATED_FACTOR = 2  # beyond this multiple of a measured bound, one error is no mere tail
_OBSTACLES: dict[Obstacle, Verdict] = {
    "levels_off": verdicts.G_LEVELS_OFF,
    "flat": verdicts.G_FLAT,
    "flat_or_unnested": verdicts.G_FLAT_OR_UNNESTED,
    "out_of_subsets": verdicts.OUT_OF_SUBSETS(n=MAX_INSERTED),
}


@with_origin
@conditional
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
    sizes = ALLOCATIONS[arguments.one_of("allocation", allocation, ALLOCATIONS)]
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
                descend(ladder, subset, new_chains)
            met = reach_variance(ladder, sizes, tol**2 / 2)
            return ladder, verdicts.TOL_MET(level=solver.finest) if met else verdicts.STUCK
        except BudgetExhausted:
            return ladder, spent
        except NotReached as stop:
            verdict = _OBSTACLES[stop.obstacle]
            return ladder, verdict(level=stop.level, y=stop.threshold, bound=verdicts.ONLY_A_BOUND)

    if isinstance(problem, Problem):
        candidates = _candidates(problem, levels, thresholds)
        models = Models(problem, min(budget, cap))
        try:
            pilot = explore(models, tol, generator)
            coarse = measure(models, pilot, candidates)
        except BudgetExhausted:
            return result_of_models(models, [], [], spent)
        return _run_on_models(models, pilot, coarse, selective, run)

    subsets = nested_subsets(problem, levels, thresholds, selective)
    finest = subsets[-1].level
    evaluator = Evaluator(problem.simulator(finest), budget, max_cost=cap, progress=False)
    solver = solver_of(problem, evaluator, finest, selective)
    return result_of_hierarchy(evaluator, solver, subsets[-1], *run(solver, subsets))


def solver_of(
    problem: MultilevelProblem, evaluator: Evaluator, finest: int, selective: bool
) -> Solver:
    bounds = [problem.error_bound(level) for level in range(1, finest + 1)]
    refinement = problem if isinstance(problem, MeshHierarchy) else None
    return Solver(evaluator, bounds, selective, refinement)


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
        solver = solver_of(hierarchy, Tally(hierarchy.simulator(finest)), finest, selective)
        ladder, verdict = run(solver, planned_subsets(pilot, levels))
        worst = solver.worst_violation
        refuted = error_bound_warning(solver)[1] or worst > _TOLERATED_FACTOR
        if verdict.status == "budget_exhausted" or not refuted:
            result = result_of_models(models, levels, ladder, verdict, solver)
            return with_causes_of(pilot, models, result) if finest > 1 else result
        coarse = [replace(it, bound=SAFETY * worst * it.bound) for it in levels[:-1]]
