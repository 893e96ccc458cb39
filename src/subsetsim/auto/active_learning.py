"""Teach a surrogate, then integrate it."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from subsetsim.auto.attempt import Attempt, Learned, Task
from subsetsim.auto.learning.learner import Learner, initial_size
from subsetsim.auto.surrogate.integration import integrate
from subsetsim.auto.system.learner import SystemLearner
from subsetsim.problem import Problem
from subsetsim.result.record import ErrorLaw, Stage

MAX_DIMENSION = 40  # beyond it, kriging needs more evaluations than it can be fitted to
_PATIENCE, _PATIENCE_PER_INPUT = 300, 5  # a surrogate that has not settled by then will not
_SAMPLING_SHARE = 0.3  # of the cov, for the integral, which then adds a tenth to the variance
_ROUGHEST_COV = 0.1  # the integral of an unsettled surrogate is still made this precise
_DEGREES_OF_FREEDOM = 20  # a surrogate's own error is known only roughly
_BOUND_COV = 0.3  # of a pass over the surrogate, which is where an upper bound comes from


def is_system(problem: Problem) -> bool:
    """Whether there is more to go by than one output, which is smooth in the normal scores."""
    return bool(problem.condition and not problem.condition.limit) or problem.simulator.may_repeat


def learn_a_surrogate(task: Task, earlier: list[Attempt]) -> Attempt | None:
    limit_state, target, d = task.limit_state, task.target, task.n_read
    missing = initial_size(d) - len(limit_state.points) if d else 0
    if d > MAX_DIMENSION or missing > limit_state.remaining:
        return None
    limit = int(min(limit_state.remaining, _PATIENCE + _PATIENCE_PER_INPUT * d))
    system = is_system(limit_state.problem)
    learner = (SystemLearner if system else Learner)(limit_state, target, limit, task.rng)
    stop = learner.learn()
    output, as_excess = limit_state.problem.output, learner.surrogate.as_excess
    stages = [
        replace(stage, threshold=float(output(as_excess(np.array(stage.threshold)))))
        for stage in learner.run.stages[:-1]
    ]
    last_set = math.prod(stage.conditional_probability for stage in stages)

    if learner.pool is None:
        unseen = float(special.ndtr(-learner.search.depth)) if stop == "no_failure" else 1.0
        bound = max(unseen, last_set if learner.run.ending == "stalled" else 0.0)
        law, mixture = ErrorLaw(enclosure=(bound, _BOUND_COV)), None
        probability, noise, failing = 0.0, math.inf, limit_state.points[:0]
    else:
        if stop != "converged":
            learner.give_up()
        limit_state.announce("integrating the surrogate")
        aim = target if stop == "converged" else min(max(target, learner.cov), _ROUGHEST_COV)
        law, mixture = ErrorLaw(_DEGREES_OF_FREEDOM), learner.mixture
        wanted = _SAMPLING_SHARE * aim
        probability, noise, failing = integrate(learner.surrogate, mixture, wanted, task.rng)
        while stages and probability > last_set:  # the pass was only a rough guide
            last_set /= stages.pop().conditional_probability
        stages.append(Stage(output(0.0), probability / last_set, limit_state.n_evaluations))

    cov = math.hypot(noise, max(learner.cov, learner.least_cov))
    if mixture and (stop != "converged" or cov > target):
        stop = "out_of_evaluations"
    searched, spent = learner.search.depth > 0, limit_state.n_evaluations
    learned = Learned(learner.surrogate, mixture, learner.cov, noise, searched, (*learner.trace,))
    return Attempt("learning", stop, probability, cov, failing, (*stages,), spent, law, learned)
