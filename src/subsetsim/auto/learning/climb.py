"""Follows the model itself uphill from a point that hints at a further mode.

A surrogate takes one such point for a local bump, since nothing says which way it slopes. A
gradient does, and one step of Hasofer and Lind then leads to where that slope is likeliest to fail.
"""

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.auto.trials import Trials

_HINT = 1.5  # sds by which an output was worse than predicted
LEAST_RESIDUAL = 0.12  # as a share of the way from the centre to the threshold
_STEP = 0.5  # of a difference: wide enough to outweigh noise, and to teach the surrogate a slope
_OVERSHOOT = 1.05  # so that a plane fails there
_FARTHEST = 1.3  # times the depth of the search: the slope of a curved mode promises too little
_MOST_CLIMBS = 3


class Climb:
    """`start` gives the points of a gradient, and once they are run, `step` gives one more."""

    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self._surprises = self._finds = self._feet = trials.points[:0]
        self._under_way = False
        self.mark()

    def note(self, points: Array, errors: Array, shortfalls: Array, searching: bool) -> None:
        """The errors of the predictions at these points, in their sds and in units of the excess.

        A sure surrogate is often many sds off by a trifle, which is not worth a gradient.
        """
        centre = self.trials.centre_excess
        trifling = (shortfalls < -LEAST_RESIDUAL * centre) & (-np.inf < centre < 0)
        surprises = points[(errors > _HINT) & ~trifling]
        self._surprises = np.vstack([self._surprises, surprises])
        if searching:
            self._finds = np.vstack([self._finds, surprises])

    def unexpected_failures(self) -> Mask:
        """Those that the search found. The surrogate has since made small modes of them."""
        return _within(self.trials.points, self._finds, _STEP / 2) & (self.trials.excesses > 0)

    def hints(self) -> Mask:
        """The evaluations that were worse than predicted, and where no climb has started."""
        points = self.trials.points
        return (
            _within(points, self._surprises, _STEP / 2)
            & ~_within(points, self._feet, 2 * _STEP)
            & np.isfinite(self.trials.excesses)
            & (len(self._feet) < _MOST_CLIMBS)
        )

    def start(self, foot: Array) -> Array:
        """Outwards along each axis, which leads away from the crease where the mode takes over."""
        self._feet, self._under_way = np.vstack([self._feet, foot]), True
        return foot + np.diag(np.copysign(_STEP, foot))[self.trials.axes]

    def step(self, depth: float) -> Array:
        """Nothing, if the slope does not fail near enough to the centre to matter."""
        points, excess = self.trials.points, self.trials.excesses
        if not self._under_way:
            return points[:0]
        self._under_way, foot, axes = False, self._feet[-1], self.trials.axes
        around = np.isfinite(excess) & _within(points, foot[None], 1.01 * _STEP)
        design = np.column_stack([np.ones(around.sum()), (points[around] - foot)[:, axes]])
        plane, slope = np.linalg.lstsq(design, excess[around])[0], np.zeros(len(foot))
        slope[axes] = plane[1:]
        steepness, height = np.linalg.norm(slope), slope @ foot - plane[0]
        if not 0 < height < _FARTHEST * depth * steepness:
            return points[:0]
        return _OVERSHOOT * height / steepness**2 * slope[None]

    def mark(self) -> None:
        self._marked = (self._feet, self._under_way)

    def withdraw(self) -> None:
        """What was handed out since the mark, a gradient or its step, was not run."""
        self._feet, self._under_way = self._marked


def _within(points: Array, centres: Array, radius: float) -> Mask:
    return (np.linalg.norm(points[:, None] - centres, axis=2) < radius).any(axis=1)
