"""Many inputs: a coarse model gives the directions and the sample, and finer ones correct it."""

import math
from dataclasses import replace

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.auto.attempt import Attempt, Stop, Task
from subsetsim.auto.coarser.cascade import Cascade, OutOfBudget
from subsetsim.auto.coarser.pilot import Calibrated
from subsetsim.auto.directions.gradients import Gradient
from subsetsim.auto.directions.projection import Projection
from subsetsim.auto.directions.search import Search
from subsetsim.auto.directions.terrain import Terrain
from subsetsim.auto.learning.mode_search import search_depth
from subsetsim.evaluation.limit_state import LimitState

# All inputs go this many depths out, so one point in 5.5 lies in a half-space at the depth.
WIDE_POINTS, _AMPLITUDE = 24, 1.1
_RETREAT, _MOST_RETREATS = 0.7, 3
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

    def run(self) -> Stop:
        try:
            return super().run()
        except OutOfBudget:
            return "out_of_evaluations"

    def attempt(self, stop: Stop) -> Attempt:
        """In runs of the model itself."""
        attempt, spent = super().attempt(stop), self.fine.spent
        rate = spent / self.limit_state.n_evaluations
        return replace(
            attempt,
            spent=math.ceil(spent),
            needed=rate * attempt.needed + (not self._compared) * 2 * WIDE_POINTS,
            stages=tuple(replace(it, evaluations=self.fine.n_evaluations) for it in attempt.stages),
            trace=tuple((math.ceil(rate * n), p, cov) for n, p, cov in attempt.trace),
            searched=attempt.searched if self._compared else "no",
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
        amplitude = _AMPLITUDE * search_depth(self.sampler.probability)
        points, gaps, retreats = self.trials.whole_points[:0], np.empty(0), 0
        while len(points) < WIDE_POINTS and retreats <= _MOST_RETREATS:
            size = (max(WIDE_POINTS // 3, self.fine.batch_size), self.fine.dimension)
            batch = self.rng.choice([-amplitude, amplitude], size) + self.check.offset
            found = self._disagreement(batch)[0]
            if np.isnan(found).mean() > 0.5:
                amplitude, retreats = _RETREAT * amplitude, retreats + 1
            else:
                points, gaps = np.vstack([points, batch]), np.append(gaps, np.nan_to_num(found))
        if len(points) < WIDE_POINTS:
            raise Misleading  # or so it may be, for all that could be seen
        for row in np.argsort(-gaps)[:_SUSPECTS]:
            if gaps[row] > 1 and self._persists(points[row]):
                raise Misleading

    def _disagreement(self, points: Array) -> tuple[Array, Mask]:
        """Above 1 where one fails and the other is clearly safe; and where either fails."""
        coarse = self.limit_state.tolerantly(points)
        fine = np.full(len(points), np.nan)
        fine[~np.isnan(coarse)] = self.fine.tolerantly(points[~np.isnan(coarse)])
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
