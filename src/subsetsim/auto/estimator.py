"""`estimate`: a probability to a stated precision, from as few evaluations as the model allows."""

import math
from typing import Any, Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.auto import insight, messages
from subsetsim.auto.active_learning import is_system, learn_a_surrogate
from subsetsim.auto.attempt import Attempt, Task, has_many_inputs
from subsetsim.auto.coarser.strategy import use_coarser_models
from subsetsim.auto.crashes import CountedCrashes, probe_skips, skips_gather
from subsetsim.auto.directions.strategy import follow_directions
from subsetsim.auto.guided.strategy import sample_with_a_guide
from subsetsim.auto.sampling import count_crashes, sample_the_model
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.known_runs import KnownRuns
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.evaluation.replay import ReplayDiverged
from subsetsim.methods.reporting import make_result
from subsetsim.methods.verdicts import SKIPS_GATHER
from subsetsim.problem import Problem
from subsetsim.result.record import ModelUse, Result

# The cheapest first. Each sees the attempts before it, and returns None if it has nothing to add.
STRATEGIES = (
    use_coarser_models,
    learn_a_surrogate,
    sample_with_a_guide,
    follow_directions,
    sample_the_model,
)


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
    fresh evaluations. With noise, jumps or many inputs, a surrogate only guides a sample of the
    model itself. The message says which. Rely on the result only if its status is "converged".

    Args:
        target_cov: The coefficient of variation to reach, the surrogate's uncertainty included.
        max_evaluations: Never exceeded. Runs of coarser models count by their cost.
        known_runs: Earlier runs to start from, as (points, outputs). They cost no budget.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    target = arguments.fraction("target_cov", target_cov)
    budget = arguments.count("max_evaluations", max_evaluations)
    limit_state = LimitState(problem, budget, True, **options)
    many = has_many_inputs(problem)  # then a resumed run keeps its sample, whatever way it goes
    how = {
        "restartable": not (many or problem.coarser),
        "by_inputs": many or is_system(problem) or bool(problem.coarser),
    }
    with (
        limit_state.session(("estimate", target), rng, known_runs, **how) as rng,
        limit_state.with_coarser(target),
    ):
        try:
            return _try_strategies(limit_state, target, rng)
        except ReplayDiverged:
            return _try_strategies(limit_state, target, limit_state.restart())


def _try_strategies(limit_state: LimitState, target: float, rng: np.random.Generator) -> Result:
    task = Task(limit_state, target, rng, CountedCrashes(limit_state, rng))
    attempts: list[Attempt] = []
    for strategy in STRATEGIES:
        if attempt := strategy(task, attempts):
            attempts.append(attempt)
        if task.crashes.typical:
            return _result(task, [*attempts, count_crashes(task, *task.crashes.typical)])
    if not attempts:
        nothing = {"probability": 0.0, "cov": math.inf, **_costs(limit_state, ())}
        verdict = messages.on_nothing(task)
        return make_result(
            limit_state, limit_state.points[:0], verdict, method="estimate", **nothing
        )
    last = attempts[-1]
    probe_skips(task.limit_state, last.failing, last.nearness, task.rng)
    return _result(task, attempts)


def _result(task: Task, attempts: list[Attempt]) -> Result:
    limit_state, last = task.limit_state, attempts[-1]
    trace = next((it.trace for it in reversed(attempts) if it.trace), ())
    if last.probability > 0:
        trace = (*(s for s in trace if s[0] < last.spent), (last.spent, last.probability, last.cov))
    gathered = skips_gather(limit_state, last.nearness)
    return make_result(
        limit_state,
        last.failing if last.probability else limit_state.points[:0],
        messages.verdict(task, attempts),
        messages.on_coarser(task, attempts),
        messages.on_noise(task, attempts),
        skips=gathered and SKIPS_GATHER(skipped=gathered[0], nearest=gathered[1]),
        method="estimate",
        strategy=last.strategy,
        noise=messages.noise_in(attempts) or None,
        probability=last.probability,
        cov=last.cov,
        stages=last.stages,
        error_law=last.error_law,
        trace=trace,
        **_costs(limit_state, attempts[0].coarser),
        **insight.of(last, limit_state, task.rng),
    )


def _costs(limit_state: LimitState, used: tuple[LimitState, ...]) -> dict[str, Any]:
    if not limit_state.coarser:
        return {}
    states = (*limit_state.coarser, limit_state)
    models = (ModelUse(it.price, it.n_evaluations, it in (*used, limit_state)) for it in states)
    seconds = sum(it.seconds for it in states)
    return {"cost": limit_state.spent, "models": tuple(models), "model_seconds": seconds}
