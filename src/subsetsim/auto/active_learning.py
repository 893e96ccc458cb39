"""Teach a surrogate, then integrate it."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from subsetsim.auto.attempt import Attempt, Stop, Task, has_many_inputs
from subsetsim.auto.learning.design import TooFewRuns, initial_size
from subsetsim.auto.learning.handover import ROUGH_COV
from subsetsim.auto.learning.learner import Learner
from subsetsim.auto.surrogate.integration import Pool, as_seeds, failure_mixture, integrate
from subsetsim.auto.system.learner import SystemLearner
from subsetsim.auto.trials import Trials
from subsetsim.problem import Problem
from subsetsim.result.record import ErrorLaw, Stage

_SAMPLING_SHARE = 0.3  # of the cov, for the integral, which then adds a tenth to the variance
_ROUGHEST_COV = 0.1  # the integral of an unsettled surrogate is still made this precise
_DEGREES_OF_FREEDOM = 20  # a surrogate's own error is known only roughly
_BOUND_COV = 0.3  # of a pass over the surrogate, which is where an upper bound comes from


def is_system(problem: Problem) -> bool:
    """Whether there is more to go by than one output, which is smooth in the normal scores."""
    return bool(problem.condition and not problem.condition.limit) or problem.simulator.may_repeat


def learn_a_surrogate(task: Task, earlier: list[Attempt]) -> Attempt | None:
    limit_state, d = task.limit_state, task.n_read
    missing = initial_size(d) - len(limit_state.points) if d else 0
    if earlier or has_many_inputs(limit_state.problem) or missing > limit_state.remaining:
        return None
    kind = SystemLearner if is_system(limit_state.problem) else Learner
    try:
        learner = kind(Trials(limit_state, task.crashes), task.target, task.rng)
    except TooFewRuns:
        return Attempt("surrogate", "crashes", limit_state.n_evaluations)
    return answer_of(learner, learner.learn(), task)


def answer_of(learner: Learner, stop: Stop, task: Task) -> Attempt:
    limit_state, target, surrogate = task.limit_state, task.target, learner.surrogate
    output = limit_state.problem.output
    stages = [
        replace(stage, threshold=float(output(surrogate.as_excess(np.array(stage.threshold)))))
        for stage in learner.run.stages[:-1]
    ]
    last_set = math.prod(stage.conditional_probability for stage in stages)
    attempt = Attempt(
        "surrogate",
        stop,
        limit_state.n_evaluations,
        stages=(*stages,),
        trace=(*learner.trace,),
        nearness=surrogate.mean,
        learner=learner,
        obstacle=learner.handover.obstacle,
        noise=learner.handover.noise,
    )
    if learner.pool is None:
        unseen = float(special.ndtr(-learner.search.depth)) if stop == "no_failure" else 1.0
        bound = max(unseen, last_set if learner.run.ending == "stalled" else 0.0)
        return replace(attempt, error_law=ErrorLaw(enclosure=(bound, _BOUND_COV)))

    limit_state.announce("integrating the surrogate")
    aim = target if stop == "converged" else min(max(target, learner.cov), _ROUGHEST_COV)
    wanted = _SAMPLING_SHARE * aim
    probability, noise, failing = integrate(surrogate, learner.mixture, wanted, task.rng)
    cov = math.hypot(noise, max(learner.cov, learner.least_cov))
    if stop != "converged" and (guess := _by_mean_alone(learner)):
        cov = max(cov, abs(math.log(probability / guess.probability)))
        probability, failing = guess.probability, guess.sample(len(failing), task.rng)
    while stages and probability > last_set:  # the pass was only a rough guide
        last_set /= stages.pop().conditional_probability
    stages.append(Stage(output(0.0), probability / last_set, limit_state.n_evaluations))
    return replace(
        attempt,
        stop="out_of_evaluations" if stop == "converged" and cov > target else stop,
        probability=probability,
        cov=cov,
        failing=failing,
        stages=(*stages,),
        error_law=ErrorLaw(_DEGREES_OF_FREEDOM),
    )


def _by_mean_alone(learner: Learner) -> Pool | None:
    """A very unsure surrogate fails a little everywhere, which swamps its estimate."""
    if learner.cov < ROUGH_COV or not len(failed := learner.trials.failed):
        return None
    sure = replace(learner.surrogate, sd_factor=1e-3, invalid=None)
    mixture = failure_mixture(sure, [as_seeds(failed)], learner.rng)
    pool = Pool.of(sure, *mixture.sample(20_000, learner.rng))
    return pool if pool.probability > 0 else None
