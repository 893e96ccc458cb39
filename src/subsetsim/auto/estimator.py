"""`estimate`: a probability to a stated precision, from as few evaluations as the model allows."""

from typing import Any, Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.auto import insight, messages
from subsetsim.auto.active_learning import is_system, learn_a_surrogate
from subsetsim.auto.attempt import Attempt, Task
from subsetsim.auto.correction import correct_on_the_model
from subsetsim.auto.sampling import sample_the_model
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.known_runs import KnownRuns
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.evaluation.replay import ReplayDiverged
from subsetsim.methods.reporting import declined, make_result
from subsetsim.problem import Problem
from subsetsim.result import Result

# The cheapest first. Each sees the attempts before it, and returns None if it has nothing to add.
STRATEGIES = (learn_a_surrogate, correct_on_the_model, sample_the_model)


def estimate(
    problem: Problem,
    target_cov: float = 0.02,
    max_evaluations: int = 300,
    *,
    known_runs: KnownRuns | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Estimate the probability of failure. This is the method to try first.

    It teaches a kriging surrogate, looks for further failure modes, and checks the surrogate on
    fresh evaluations. A large budget also buys a correction on the true model or, where no
    surrogate can serve, subset simulation. Rely on the result only if its status is "converged".

    Args:
        target_cov: The coefficient of variation to reach, the surrogate's uncertainty included.
        max_evaluations: Never exceeded.
        known_runs: Earlier runs to start from, as (points, outputs). They cost no budget.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    target = arguments.fraction("target_cov", target_cov)
    budget = arguments.count("max_evaluations", max_evaluations)
    limit_state = LimitState(problem, budget, True, **options)
    how = {"restartable": True, "by_inputs": is_system(problem)}
    with limit_state.session(("estimate", target), rng, known_runs, **how) as rng:
        try:
            return _try_strategies(Task(limit_state, target, rng))
        except ReplayDiverged:
            return _try_strategies(Task(limit_state, target, limit_state.restart()))


def _try_strategies(task: Task) -> Result:
    attempts: list[Attempt] = []
    for strategy in STRATEGIES:
        if attempt := strategy(task, attempts):
            attempts.append(attempt)
    if not attempts:
        return declined(task.limit_state, "estimate", messages.on_nothing(task))
    return _result(task, attempts)


def _result(task: Task, attempts: list[Attempt]) -> Result:
    limit_state, last = task.limit_state, attempts[-1]
    space, surrogate = limit_state.problem.space, last.learned.surrogate if last.learned else None
    trace = attempts[0].learned.trace if attempts[0].learned else ()
    found: dict[str, Any] = {}
    if last.probability > 0:
        found["modes"] = insight.failure_modes(last.failing, space, surrogate, task.rng)
        found["importance"] = insight.importance(last.failing, space)
        trace = (*(s for s in trace if s[0] < last.spent), (last.spent, last.probability, last.cov))
    if surrogate and limit_state.problem.condition and last.probability and not last.evaluated:
        found["causes"] = insight.causes(surrogate, limit_state.problem, last.failing)
    if surrogate:
        found["leave_one_out"] = insight.leave_one_out(surrogate, limit_state)
        if limit_state.dimension == 2:
            shown = np.vstack([limit_state.points[: surrogate.n_points], last.failing])
            found["boundary"] = insight.boundary(surrogate, shown, space)
    return make_result(
        limit_state,
        last.failing,
        messages.verdict(task, attempts),
        method="estimate",
        probability=last.probability,
        cov=last.cov,
        stages=last.stages,
        error_law=last.error_law,
        trace=trace,
        **found,
    )
