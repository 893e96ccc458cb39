"""`estimate`: a probability to a stated precision, from as few evaluations as the model allows."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from subsetsim import arguments
from subsetsim.arguments import Array, Seed
from subsetsim.auto import insight
from subsetsim.auto import messages as advice
from subsetsim.auto import sampling as direct_sampling
from subsetsim.auto.correction import correction
from subsetsim.auto.learning.learner import MAX_DIMENSION, Learner, Outcome, initial_size
from subsetsim.auto.surrogate import integration
from subsetsim.evaluation.limit_state import LimitState, RunOptions
from subsetsim.methods.reporting import declined, make_result
from subsetsim.problem import Problem
from subsetsim.result import Result, Stage, Status

_SAMPLING_SHARE = 0.3  # of the target cov, for integrating the surrogate
_DEGREES_OF_FREEDOM = 20  # a surrogate's own error is known only roughly


@dataclass
class _Answer:
    probability: float
    cov: float
    status: Status
    message: str
    failing: Array
    stages: tuple[Stage, ...]
    on_surrogate: bool
    more: dict[str, Any] = field(default_factory=dict)  # further fields of the result
    noise: float = 0.0  # the part of the cov that comes from integrating a surrogate


def estimate(
    problem: Problem,
    target_cov: float = 0.02,
    max_evaluations: int = 300,
    *,
    known_runs: tuple[ArrayLike, ArrayLike] | None = None,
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
    with limit_state.session(("estimate", target), rng, known_runs) as rng:
        return _estimate(limit_state, target, rng)


def _estimate(limit_state: LimitState, target: float, rng: np.random.Generator) -> Result:
    d, learner, answer = limit_state.dimension, None, None
    missing = initial_size(d) - len(limit_state.points)
    if d <= MAX_DIMENSION and missing <= limit_state.remaining:
        # A surrogate that has not settled by now will not, and its fits grow slow.
        learner = Learner(limit_state, target, int(min(limit_state.remaining, 300 + 5 * d)), rng)
        answer = _on_surrogate(learner, learner.learn())

    guess = (answer and answer.probability) or advice.UNKNOWN_PROBABILITY
    can_sample = limit_state.remaining >= direct_sampling.least_budget(guess)
    if learner and answer and answer.probability > 0:
        answer = _corrected(answer, learner, can_sample)
    if can_sample and not (answer and answer.status == "converged"):
        answer = _by_sampling(limit_state, target, guess, answer, rng)
    if answer is None:
        return declined(limit_state, "estimate", advice.why_nothing(limit_state, target))
    return _result(answer, learner, limit_state, rng)


def _on_surrogate(learner: Learner, outcome: Outcome) -> _Answer:
    limit_state, target, run = learner.limit_state, learner.target, learner.run
    warp, output = learner.surrogate.form.warp, limit_state.problem.output
    stages = [
        replace(stage, threshold=float(output(warp.inverse(np.array(stage.threshold)))))
        for stage in run.stages[:-1]
    ]
    last_set = math.prod(stage.conditional_probability for stage in stages)
    if learner.pool is None:
        unseen = float(special.ndtr(-learner.lookout.depth)) if outcome == "no_failure" else 1.0
        return _Answer(
            0.0,
            math.inf,
            "not_reached" if outcome == "no_failure" else "budget_exhausted",
            advice.why_no_failure(limit_state, outcome),
            np.empty((0, limit_state.dimension)),
            tuple(stages),
            on_surrogate=True,
            more={"enclosure": (max(unseen, last_set if run.ending == "stalled" else 0.0), 0.3)},
        )

    if outcome != "converged":
        learner.give_up()
    limit_state.progress.note = "integrating the surrogate"
    wanted = _SAMPLING_SHARE * (
        target if outcome == "converged" else min(max(target, learner.cov), 0.1)
    )
    probability, noise, failing = integration.integrate(
        learner.surrogate, learner.mixture, wanted, learner.rng
    )
    while stages and probability > last_set:  # the pass was only a rough guide
        last_set /= stages.pop().conditional_probability
    stages.append(Stage(output(0.0), probability / last_set, limit_state.n_evaluations))
    cov = math.hypot(noise, max(learner.cov, learner.least_cov))
    status: Status = "converged"
    message = "The surrogate met the target, and passed the search for other modes and the check."
    if outcome != "converged" or cov > target:
        status, message = "budget_exhausted", advice.why_unfinished(learner, probability, cov)
    more = {"degrees_of_freedom": _DEGREES_OF_FREEDOM}
    return _Answer(probability, cov, status, message, failing, tuple(stages), True, more, noise)


def _corrected(answer: _Answer, learner: Learner, can_sample: bool) -> _Answer:
    """A converged answer is corrected only if that takes a small part of the budget."""
    limit_state, target = learner.limit_state, learner.target
    converged = answer.status == "converged"
    first, remaining = math.ceil(10 / target), int(limit_state.remaining)
    needed = max(4 * first, 1000) if converged else 100
    if remaining < needed or (can_sample and not converged):
        return answer
    limit_state.progress.note = "correcting on the true model"
    before = limit_state.n_evaluations
    limit = min(8 * first, remaining) if can_sample else remaining
    shift, error = correction(
        learner.surrogate,
        learner.mixture,
        limit_state,
        min(first, limit),
        limit,
        0.8 * target * answer.probability,
        learner.rng,
    )
    probability = min(answer.probability + shift, 1.0)
    if probability <= 0:
        message = (
            "The true model failed almost nowhere that the surrogate said. "
            + advice.sampling_budget(limit_state, answer.probability, target)
        )
        return replace(answer, status="unreliable", cov=max(answer.cov, 1.0), message=message)
    cov = math.hypot(answer.noise * answer.probability, error) / probability
    answer = replace(answer, probability=probability, cov=cov)
    done = (
        f"{limit_state.n_evaluations - before:,} evaluations of the true model then corrected the "
        f"estimate by {shift / (probability - shift):+.1%}."
    )
    if cov <= target and learner.lookout.depth > 0:
        lead = answer.message if converged else "The surrogate alone did not meet the target."
        return replace(answer, status="converged", message=f"{lead} {done}")
    message = f"{advice.why_unfinished(learner, probability, cov)} {done}"
    return replace(answer, status="budget_exhausted", message=message)


def _by_sampling(
    limit_state: LimitState,
    target: float,
    guess: float,
    earlier: _Answer | None,
    rng: np.random.Generator,
) -> _Answer:
    hints = earlier.failing[::4] if earlier else np.empty((0, limit_state.dimension))
    limit_state.record = False  # there will be too many to hand back
    sampled = direct_sampling.sample_directly(limit_state, target, guess, hints, rng)
    pilot = sampled.pilot
    status: Status = "converged"
    message = f"No surrogate could serve, so the estimate is by {sampled.how}."
    if sampled.probability == pilot.probability and pilot.status != "converged":
        status, message = pilot.status, pilot.message.split(" Raise")[0]
        message += " A larger max_evaluations searches harder." * (status != "not_reached")
    elif sampled.cov > target:
        needed = 1.3 * limit_state.n_evaluations * (sampled.cov / target) ** 2
        status = "budget_exhausted"
        message += (
            f" It fell short of the target; about {advice.rounded(needed)} evaluations would do."
        )
    more = {"enclosure": pilot.enclosure}
    return _Answer(
        sampled.probability,
        sampled.cov,
        status,
        message,
        sampled.failing,
        pilot.stages,
        False,
        more,
    )


def _result(
    answer: _Answer, learner: Learner | None, limit_state: LimitState, rng: np.random.Generator
) -> Result:
    space, fields = limit_state.problem.space, dict(answer.more)
    surrogate = learner.surrogate if learner and answer.on_surrogate else None
    trace = list(learner.trace) if learner else []
    if answer.probability > 0:
        fields["modes"] = insight.failure_modes(answer.failing, space, surrogate, rng)
        fields["importance"] = insight.importance(answer.failing, space)
        trace = [entry for entry in trace if entry[0] < limit_state.n_evaluations]
        trace.append((limit_state.n_evaluations, answer.probability, answer.cov))
    if surrogate:
        fields["leave_one_out"] = insight.leave_one_out(surrogate, limit_state)
        if limit_state.dimension == 2:
            shown = np.vstack([limit_state.points[: len(surrogate.labels)], answer.failing])
            fields["boundary"] = insight.boundary(surrogate, shown, space)
    return make_result(
        limit_state,
        answer.failing,
        answer.message,
        method="estimate",
        probability=answer.probability,
        cov=answer.cov,
        status=answer.status,
        stages=answer.stages,
        trace=tuple(trace),
        **fields,
    )
