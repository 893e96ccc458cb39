"""Groups the surrogate's design points into the ways to fail that a result names."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import distance

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto import design_points
from subsetsim.auto.event import Event

LEAST_SHARE = 0.01  # of the failing points: a smaller mode may be noise
_MOST_MODES = 12  # that are polished and reported
_DESCENTS = 12  # more than the search takes, since these points are shown
_RAY_LEVELS = 5  # they place such a point to 1 part in 30,000
_NOTHING = 1e-6  # sds: rounding, in an input that plays no part
_SAME_MODE = 0.3  # sds between design points
_SAME_MODE_SHARE = 0.15  # of their distance, further


class Mode(NamedTuple):
    point: Array
    share: float


def modes_of(event: Event, known: Array, failing: Array) -> list[Mode]:
    """The largest first. Each failing point counts for the design point that it lies nearest to."""
    masses = np.bincount(nearest_of(known, failing), minlength=len(known)) / len(failing)
    chosen = np.argsort(-masses, kind="stable")[: min(_MOST_MODES, np.count_nonzero(masses))]
    points = known.copy()
    points[chosen] = design_points.descended(event, known[chosen], _DESCENTS, _RAY_LEVELS)
    if event.margin(0 * points[:1])[0] > 0:
        points[:] = 0
    points[np.abs(points) < _NOTHING] = 0
    lengths = np.linalg.norm(points, axis=1)
    mode_of = csgraph.connected_components(are_together(points, points), directed=False)[1]
    groups = (np.flatnonzero(mode_of == it) for it in np.unique(mode_of[chosen]))
    modes = [Mode(points[it[lengths[it].argmin()]], float(masses[it].sum())) for it in groups]
    return [it for it in sorted(modes, key=lambda it: -it.share) if it.share >= LEAST_SHARE]


def nearest_of(known: Array, points: Array) -> Indices:
    return (points @ known.T - np.square(known).sum(axis=1) / 2).argmax(axis=1)


def are_together(these: Array, those: Array) -> Mask:
    reach = _SAME_MODE + _SAME_MODE_SHARE * np.linalg.norm(those, axis=1)
    return np.asarray(distance.cdist(these, those) < reach)
