"""Samples along the known directions, and adds one when a check or the cost calls for it."""

import math
from dataclasses import replace

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.attempt import Attempt, Searched, Stop, Task
from subsetsim.auto.directions import wide_check
from subsetsim.auto.directions.gradients import Gradient, gradient_at, turning
from subsetsim.auto.directions.projection import MOST_DIRECTIONS, Projection, Subspace
from subsetsim.auto.directions.terrain import Terrain
from subsetsim.auto.directions.wide_check import Findings, WideCheck
from subsetsim.auto.guided.sampler import GuidedSampler
from subsetsim.auto.guided.strategy import attempt_of, cov_to_reach, reason_to_stop
from subsetsim.auto.learning.mode_search import CAP, ModeSearch, search_depth
from subsetsim.errors import ModelError

FEWEST_SAMPLES = 30  # for any estimate at all
_TELLING = 0.05  # of the output's spread, below which a gradient is only rounding
_SORTIE = 3.0  # standard deviations, for the first points along a new direction
_STRIDE, _FARTHEST = 1.5, 9.0
_FEW_INPUTS, _NEGLIGIBLE = 12, 1e-4  # are learned one by one, if the rest have this share
_RIVAL, _DISTINCT = 1.5, 0.3  # a comparison's extra distance, and its new part, to count
_FELT_TURN = 0.3  # of the gradient, times the reliability index: about the cov that it adds
_BETWEEN_GRADIENTS = 30  # samples, to see what the last one did
_RELUCTANCE, _HELPED = 3.0, 0.5  # samples to come over a gradient's cost; a fall of the variance
_ABOVE_NOISE = 5.0  # an error that a direction might explain
_LOST = 10  # steps without a failure
_MOST_FALSE_ALARMS = 2


class Search:
    """`price` is what a gradient costs. `findings` is None while the wide check is still due."""

    def __init__(self, task: Task, trials: Projection, terrain: Terrain, first: Gradient) -> None:
        self.task, self.trials, self.terrain = task, trials, terrain
        self.limit_state, self.rng, self.price = task.limit_state, task.rng, first.cost
        self.sampler = GuidedSampler(trials, task.target, task.rng)
        slopes = first.slopes * (np.linalg.norm(first.slopes) > _TELLING * terrain.spread)
        self.check = WideCheck(trials, slopes, terrain.centre, task.rng)
        self.findings: Findings | None = None
        self._false_alarms, self._refined_at, self._too_dear = 0, 0, False
        self._may_turn, self._reluctance = terrain.step < 0.1, _RELUCTANCE
        self._variance_before, self._tried = math.inf, list[int]()
        self._look_through(_first_subspace(trials.view, first))
        if slopes.any():
            self._follow_the_slope(-terrain.centre / float(np.linalg.norm(slopes)))

    @property
    def is_cleared(self) -> bool:
        return self.findings is not None and self.findings.suspect is None

    def run(self) -> Stop:
        sampler = self.sampler
        while True:
            sampler.reassess()
            stop = reason_to_stop(self.task, sampler)
            if self.findings and self.findings.suspect is not None and stop != "crashes":
                if not self._follow_up(self.findings, self.findings.suspect):
                    return "unexplained"
                continue
            may_look = not stop and sampler.pool and len(self.trials.failed)
            if may_look and (self._look_along() or self._look_across()):
                continue
            searched = self.is_cleared and not self._modes.is_owed
            if searched and sampler.is_precise and stop != "crashes":
                return "converged"
            if stop:
                return stop
            if not self._refine() and self.limit_state.remaining:
                sampler.play()

    def attempt(self, stop: Stop) -> Attempt:
        attempt, findings = attempt_of(self.sampler, "directions", stop), self.findings
        needed = attempt.needed + (findings is None) * 2 * wide_check.POINTS
        if findings and findings.suspect is not None:
            needed = (needed + 2 * (self.price + wide_check.POINTS)) * self._too_dear
            if attempt.probability:  # the interval must reach what the suspect may stand for
                reach = cov_to_reach(max(findings.ceiling / attempt.probability, 4))
                attempt = replace(attempt, cov=max(attempt.cov, reach))
        searched: Searched = "no" if not findings else "fully" if findings.thorough else "partly"
        return replace(
            attempt,
            needed=needed,
            noise=self.terrain.noise,
            searched=searched,
            basis=self.trials.view.basis,
            leave_one_out=self.sampler.fitter.leave_one_out(),
        )

    def _look_through(self, subspace: Subspace) -> None:
        """A few points go out along each new direction, so that a fit can see it."""
        trials, known = self.trials, len(self.trials.view.basis)
        trials.look_through(subspace)
        self._modes = ModeSearch(trials, self.rng)
        axes = _SORTIE * np.eye(trials.dimension)[min(known, trials.dimension - 1)]
        sorties = np.outer([1, 1, -1], axes)
        sorties[:, -1] += [1, -1, 0]
        trials(sorties[: int(min(len(sorties), self.limit_state.remaining))])

    def _follow_the_slope(self, distance: float) -> None:
        """A fit may not see the slope for noise, so go on while the gradient promises failure."""
        trials, reach = self.trials, _SORTIE
        while not len(trials.failed) and reach < min(2 * distance + _SORTIE, _FARTHEST):
            reach += _STRIDE
            size = int(min(max(self.limit_state.batch_size, 2), self.limit_state.remaining))
            trials(np.tile(reach * np.eye(trials.dimension)[0], (size, 1)))

    def _gradient(self, point: Array) -> Subspace | None:
        """The subspace that also holds the gradient there. None if the budget ended that early."""
        most = self.limit_state.remaining - FEWEST_SAMPLES
        gradient = gradient_at(self.limit_state, point, self.terrain.step, most, self.rng)
        return self.trials.view.extended(gradient.slopes) if gradient.is_useful else None

    def _add_gradient(self, point: Array) -> bool:
        """Unless a few evaluations show that it would add little."""
        view, self._refined_at = self.trials.view, len(self.trials.points)
        turn = turning(self.limit_state, point, self.terrain.step, view.basis, self.rng)
        felt = turn * min(search_depth(self.sampler.probability), _FARTHEST) > _FELT_TURN
        wider = self._gradient(point) if felt else None
        if wider is None or wider is view:
            return False
        self._look_through(wider)
        return True

    def _look_along(self) -> bool:
        points = self._modes.on_sphere(self.sampler.guide, search_depth(self.sampler.probability))
        if len(points) > self.limit_state.remaining:
            self._modes.withdraw()
        self.trials(points[: int(min(len(points), self.limit_state.remaining))])
        return bool(len(points))

    def _look_across(self) -> bool:
        if not self.sampler.is_rough_known:
            return False
        if self.findings or self.limit_state.remaining_as_planned() < wide_check.MOST_COST:
            return False
        self.findings = self.check.run(self.sampler.probability)
        return True

    def _follow_up(self, findings: Findings, suspect: Array) -> bool:
        """Whether the suspect could be explained. Its gradient shows its mode, but not a jump."""
        trials = self.trials
        if findings.excess == math.inf or len(trials.view.basis) >= MOST_DIRECTIONS:
            return False
        self._too_dear = self.price + 2 * FEWEST_SAMPLES > self.limit_state.remaining
        if self._too_dear:
            return False
        try:
            wider = self._gradient(suspect)
        except ModelError as error:  # the suspect lies beyond what a model is built for
            if error.interrupted:
                raise
            return False
        if wider is None:  # more inputs matter there than did for the first gradient
            self.price, self._too_dear = self.limit_state.dimension + 1, True
            return False
        along = np.append(wider.basis @ suspect, 0.0)[None]
        shadow = wider.lift(along, self.rng)  # the suspect, made typical across the subspace
        value = self.limit_state.tolerantly(shadow)
        harmless, explains = True, wider is not trials.view and not value[0] < findings.half_way
        if explains:
            self._look_through(wider)
            trials.keep(shadow, value)
            if self.limit_state.remaining:
                reach = search_depth(self.sampler.probability) / CAP
                harmless = not trials(along * reach / np.linalg.norm(along))[0] > 0
        elif value[0] < findings.half_way and self.check.is_jump(
            shadow[0], value[0], suspect, findings.excess
        ):
            return False
        self._false_alarms += harmless
        done = self._false_alarms >= _MOST_FALSE_ALARMS or not explains
        self.findings = replace(findings, suspect=None) if done else None
        return True

    def _refine(self) -> bool:
        """Buy a gradient, if the samples that it would save should pay for it."""
        sampler, trials = self.sampler, self.trials
        if not len(trials.failed) and sampler.n_idle % _LOST == _LOST - 1:
            sampler.n_idle += 1  # the slope has levelled off short of failure, as in a corner
            spare = self.limit_state.remaining - self.price - FEWEST_SAMPLES - MOST_DIRECTIONS
            worst = trials.whole_points[np.argmax(trials.excesses)]
            return spare > 0 and self._add_gradient(worst)
        if not (sampler.pool and sampler.rounds and sampler.is_learning):
            return False
        needed = sampler.needed(self.task.target)
        spare = self.limit_state.remaining_as_planned() - self.price - FEWEST_SAMPLES
        spare -= (wide_check.POINTS + FEWEST_SAMPLES) * (sampler.cov < 1)  # first, any answer
        if (
            needed < self.price
            or spare < len(trials.view.basis)
            or len(trials.view.basis) >= MOST_DIRECTIONS
        ):
            return False
        if self._may_turn:  # on the way from the centre to the most likely failure
            peak = sampler.pool.points[sampler.pool.likeliest, :-1] @ trials.view.basis
            self._may_turn = self._add_gradient(peak)
            return True
        if len(trials.points) - self._refined_at < _BETWEEN_GRADIENTS:
            return False
        if sampler.variance > _HELPED * self._variance_before:
            self._reluctance, self._variance_before = 2 * self._reluctance, math.inf
        fit = sampler.fitter.plainest
        errors = np.nan_to_num(np.abs(fit.values - fit.left_out[:, 0]), posinf=0)
        errors[self._tried] = 0
        pays = needed >= self._reluctance * self.price and (sampler.cov >= 1 or spare > self.price)
        if not pays or errors.max() < _ABOVE_NOISE * self.terrain.noise:
            return False
        self._tried.append(int(errors.argmax()))
        self._variance_before = sampler.variance
        self._add_gradient(trials.whole_points[errors.argmax()])
        return True


def _first_subspace(subspace: Subspace, first: Gradient) -> Subspace:
    """The gradient; its inputs, if they are few; those of other comparisons that may hold."""
    subspace = subspace.extended(first.slopes)
    order = np.argsort(-np.abs(first.slopes))
    rest = np.cumsum(np.square(first.slopes[order[::-1]]))[::-1]
    if len(few := order[rest > _NEGLIGIBLE * rest[0]]) <= _FEW_INPUTS:
        for axis in np.equal.outer(few, np.arange(len(order))).astype(float):
            subspace = subspace.extended(axis)
    with np.errstate(all="ignore"):
        distances = -first.part_levels / np.linalg.norm(first.parts, axis=1)
    nearest = np.min(distances, where=distances > 0, initial=math.inf)
    for row in np.argsort(distances):
        if np.isfinite(distances[row]) and distances[row] < max(nearest, _SORTIE) + _RIVAL:
            subspace = subspace.extended(first.parts[row], _DISTINCT)
    return subspace
