"""Chooses which coarser models to use, and uses them."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from subsetsim.auto.active_learning import answer_of
from subsetsim.auto.attempt import Attempt, Task, has_many_inputs
from subsetsim.auto.coarser import pilot
from subsetsim.auto.coarser.pilot import Candidate
from subsetsim.auto.coarser.search import WIDE_POINTS, CoarseSearch, Misleading
from subsetsim.auto.crashes import CountedCrashes
from subsetsim.auto.directions.strategy import search_directions
from subsetsim.auto.learning.design import TooFewRuns, initial_design
from subsetsim.auto.learning.handover import usual_size
from subsetsim.auto.system.learner import SystemLearner
from subsetsim.auto.trials import Trials
from subsetsim.errors import ModelError
from subsetsim.evaluation.limit_state import LimitState

_WORST_MISFIT, _GOOD_MISFIT = 0.5, 0.1  # of a model that a surrogate is learned on
_LEARNING_SHARE, _FILLING_SHARE = 0.2, 0.02  # of the cost that a smooth model usually has
_USABLE = ("converged", "out_of_evaluations")
_MOST_FITTED = 160  # runs of the coarse model: its surrogate is asked at every prediction
_HELD_BACK = 0.08  # of the budget, from the coarse model, for the finer ones to finish a round


def use_coarser_models(task: Task, earlier: list[Attempt]) -> Attempt | None:
    fine, many = task.limit_state, has_many_inputs(task.limit_state.problem)
    coarser = pilot.cheap_enough(fine)
    if not coarser or fine.remaining < 2 * pilot.POINTS:
        return None
    points = task.rng.standard_normal((pilot.POINTS, fine.dimension))
    if not many:
        points = initial_design(pilot.POINTS - 1, fine.dimension, task.n_read, task.rng)
    found = pilot.pilot(fine, coarser, points)
    try:
        return _sample(task, found) if many else _learn(task, found)
    except TooFewRuns:
        return None
    except ModelError as error:  # a coarse model that has stopped working ends no run
        if error.interrupted or all(it.last_error is not error for it in coarser):
            raise
        return None


def _task_on(state: LimitState, task: Task) -> Task:
    return replace(task, limit_state=state, crashes=CountedCrashes(state, task.rng))


def _sample(task: Task, found: list[Candidate]) -> Attempt | None:
    fine = task.limit_state
    chain = pilot.cheapest_chain(found, fine.dimension, task.target)
    while chain:
        search = partial(CoarseSearch, finer=[*chain[1:], fine])
        with (
            suppress(Misleading),
            chain[0].holding_back(min(_HELD_BACK * fine.budget, WIDE_POINTS)),
        ):
            attempt = search_directions(_task_on(chain[0], task), search)
            if attempt and attempt.probability and attempt.stop in _USABLE:
                return replace(attempt, coarser=tuple(chain))
        chain = chain[1:]  # the next may have what this one lacks
    return None


def _learn(task: Task, found: list[Candidate]) -> Attempt | None:
    """The coarse model's surrogate is only a trend: all checks are on the model itself."""
    fine, best = task.limit_state, min((it.misfit for it in found), default=1.0)
    if best > _WORST_MISFIT:
        return None
    state = next(it.state for it in found if it.misfit <= max(2 * best, _GOOD_MISFIT))
    usual = usual_size(task.n_read)
    with state.holding_back(max(fine.remaining - _LEARNING_SHARE * usual, fine.remaining / 2)):
        if state.remaining < usual / 2:
            return None
        coarse = SystemLearner(Trials(state, _task_on(state, task).crashes), task.target, task.rng)
        coarse.learn()
        size = int(min(_FILLING_SHARE * usual / state.price, state.remaining))
        if (size := min(size, _MOST_FITTED - len(state.points))) > 1:
            near = state.points[:0]
            if coarse.pool:
                near = coarse.mixture.sample(size // 2, task.rng)[0]
            far = 1.5 * task.rng.standard_normal((size - len(near), fine.dimension))
            coarse.fitter.evaluate(np.vstack([near, far]), 0.0, 0.0)
    trials = Trials(fine, task.crashes)
    learner = SystemLearner(trials, task.target, task.rng, trend=coarse.surrogate.outputs)
    attempt = answer_of(learner, learner.learn(), task)
    return replace(attempt, coarser=(state,) * learner.fitter.uses_trend)
