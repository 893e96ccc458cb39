"""The ground between a failed evaluation and a safe one that lie on two sides of a jump.

A regression across a jump puts the boundary hard against the failures, and is sure of it.
"""

import numpy as np
from scipy.spatial import KDTree

from subsetsim.arguments import Array, Mask

_WIDTH = 0.4  # standard deviations
_NEIGHBOURS, _STEEP = 5, 4.0  # safe points; times the usual slope between neighbours


class Gap:
    """`ranges` says in which directions points count as near."""

    def __init__(self, points: Array, excess: Array, ranges: Array) -> None:
        self._units = ranges / ranges.min()
        points, failed = points / self._units, excess > 0
        self._safe, safe_excess = KDTree(points[~failed]), np.append(excess[~failed], np.nan)
        apart, others = (it[:, 1] for it in KDTree(points).query(points, 2))
        across, rows = self._safe.query(points[failed], _NEIGHBOURS)
        with np.errstate(all="ignore"):
            slopes = np.abs(excess - excess[others]) / apart
            usual = np.median(slopes[np.isfinite(slopes)]) if np.isfinite(slopes).any() else 0.0
            usual *= max(points.shape[1] / 3, 1) ** 0.5  # a neighbour seldom lies up the gradient
            steep = (excess[failed, None] - safe_excess[rows]) / across > _STEEP * usual
        self._brink = KDTree(points[failed][steep.any(axis=1)])

    def holds(self, points: Array) -> Mask:
        """Near such a failure, and not much nearer to a safe point."""
        points = points / self._units
        distances = self._brink.query(points, distance_upper_bound=_WIDTH)[0]
        near = np.isfinite(distances)
        near[near] = distances[near] < 2 * self._safe.query(points[near])[0]
        return near
