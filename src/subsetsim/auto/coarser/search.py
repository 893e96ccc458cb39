"""Many inputs: a coarse model gives the directions and the sample, and finer ones correct it."""

import math
from dataclasses import replace

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.auto.attempt import Attempt, Searched, Stop, Task
from subsetsim.auto.coarser.cascade import Cascade, OutOfBudget
from subsetsim.auto.coarser.pilot import Calibrated
from subsetsim.auto.directions.gradients import Gradient
from subsetsim.auto.directions.projection import Projection
from subsetsim.auto.directions.search import Search
from subsetsim.auto.directions.terrain import Terrain
from subsetsim.auto.directions.wide_check import Reach
from subsetsim.evaluation.limit_state import LimitState

WIDE_POINTS = 24  # all their inputs go out, so one in 5.5 lies in a half-space at the depth
_RETREAT = 0.7  # of the amplitude, where a model gives no number
_CLEARLY = 0.25  # of the way from the threshold to the centre, for two models to disagree
_SUSPECTS, _HALVINGS = 2, 3


class Misleading(Exception):
    """The coarse model lacks a failure mode, or has one of its own."""


class CoarseSearch(Search):
    """`task` is on the coarse model, and `finer` has those after it, up to the model itself."""

    def __init__(
        self,
        task: Task,
        trials: Projection,
        terrain: Terrain,
        first: Gradient,
        finer: list[LimitState],
    ) -> None:
        super().__init__(task, trials, terrain, first)
        self.fine, self.cascade = finer[-1], Cascade([task.limit_state, *finer], task.rng)
        self.sampler.relabel, self._compared = self._relabel, False
        self._retreated = False

    def run(self) -> Stop:
        try:
            return super().run()
        except OutOfBudget:
            return "out_of_evaluations"

    def attempt(self, stop: Stop) -> Attempt:
        """In runs of the model itself."""
        attempt, spent = super().attempt(stop), self.fine.spent
        searched: Searched = attempt.searched if self._compared else "no"
        rate = spent / self.limit_state.n_evaluations
        return replace(
            attempt,
            spent=math.ceil(spent),
            needed=rate * attempt.needed + (not self._compared) * 2 * WIDE_POINTS,
            stages=tuple(replace(it, evaluations=self.fine.n_evaluations) for it in attempt.stages),
            trace=tuple((math.ceil(rate * n), p, cov) for n, p, cov in attempt.trace),
            searched="partly" if searched == "fully" and self._retreated else searched,
            noise=0.0,
        )

    @property
    def is_cleared(self) -> bool:
        return super().is_cleared and self._compared

    def _relabel(
        self, points: Array, excess: Array, weights: Array, variance: float
    ) -> tuple[Array, float]:
        """Also moves the coarse model's margin to where the model itself turns out to be."""
        for state in self.cascade.states[1:]:
            state.announce("correcting the sample")
        answer = self.cascade(points, excess, weights, variance)
        (shift, sd), margin = self.cascade.law(0), self.limit_state.margin
        self.trials.blur = sd if sd < math.inf else 0.0
        if abs(shift) > sd / 2 and isinstance(margin, Calibrated):
            margin.offset += shift
            self.trials.shift(shift)
            self.cascade.differences[0] -= shift
        return answer

    def _look_across(self) -> bool:
        if super()._look_across():
            return True
        due = super().is_cleared and not self._compared
        if due and self.fine.remaining >= WIDE_POINTS + _SUSPECTS * _HALVINGS:
            self._compare()
            self._compared = True
            return True
        return False

    def _compare(self) -> None:
        """Far out in all inputs, the two must fail at the same points, or nearly."""
        self.fine.announce("comparing the models far out")
        reach = Reach(self.sampler.probability, _RETREAT)
        points, gaps = self.trials.whole_points[:0], np.empty(0)
        while len(points) < WIDE_POINTS:
            busy = min(self.fine.batch_size, int(self.fine.remaining) // 3)  # leaves room to go on
            size = max(WIDE_POINTS // 3, busy)
            signs = self.rng.choice([-1, 1], (size, self.fine.dimension))
            batch = reach.amplitude * signs + self.check.offset
            found = self._disagreement(batch)[0]
            if reach.keeps(~np.isnan(found)):
                points, gaps = np.vstack([points, batch]), np.append(gaps, np.nan_to_num(found))
            elif reach.is_lost:
                raise Misleading  # or so it may be, for all that could be seen
        self._retreated = bool(reach.retreats)
        for row in np.argsort(-gaps)[:_SUSPECTS]:
            if gaps[row] > 1 and self._persists(points[row]):
                raise Misleading

    def _disagreement(self, points: Array) -> tuple[Array, Mask]:
        """Above 1 where one fails and the other is clearly safe; and where either fails."""
        coarse = _paid_for(self.limit_state, points)
        fine = np.full(len(points), np.nan)
        fine[~np.isnan(coarse)] = _paid_for(self.fine, points[~np.isnan(coarse)])
        fine[fine == -np.inf] = np.nan  # a crash that counts as safe says nothing of a mode
        fails = np.maximum(fine, coarse) > 0
        clear = _CLEARLY * max(-self.terrain.centre, self.terrain.spread)
        return np.where(fails | np.isnan(fine), -np.minimum(fine, coarse) / clear, 0.0), fails

    def _persists(self, point: Array) -> bool:
        """A mesh errs more the farther out, but a missing mode shows also where failure begins."""
        low, high, gap, middle = 0.0, 1.0, math.inf, self.check.offset
        for _ in range(_HALVINGS):
            share = low + 0.7 * (high - low)
            found, fails = self._disagreement((middle + share * (point - middle))[None])
            low, high, gap = (low, share, found[0]) if fails[0] else (share, high, gap)
        return not gap <= 1


def _paid_for(state: LimitState, points: Array) -> Array:
    """A run that cannot be paid for must not pass for a crash, which would drop the model."""
    if len(points) > state.remaining:
        raise OutOfBudget
    return state.tolerantly(points)
