"""The corners of a regular simplex, or only some of them if few inputs matter.

Each corner moves every input, so noise weighs √d times less than in differences along the axes.
All are equally far from the centre, so a curvature that all inputs share does not tilt the slope.
"""

import math

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.surrogate import selection
from subsetsim.auto.surrogate.features import Points, Scales
from subsetsim.auto.surrogate.process import Data
from subsetsim.auto.surrogate.selection import Smooth

_FIRST_TRY = 30  # corners, before a sparse slope is looked for
_GROWTH = 1.4  # of the corners between tests, each of which takes a fit
_HELD_OUT = 8  # corners, on which a sparse slope is tested
_UNEXPLAINED = 0.1  # of their variance, which it may leave
_MOST_TESTED_MEMBERS = 12  # of a row, for the time
_MOST_PARTIAL = 0.7  # of the corners: beyond that, a sparse slope would save little


class Simplex:
    """About the origin, in the coordinates `axes`, with a root mean square of 1 in each."""

    def __init__(self, axes: list[int], dimension: int, rng: np.random.Generator) -> None:
        self._axes, self._dimension, d = axes, dimension, len(axes)
        self._frequencies = 1 + rng.permutation(d)
        self._signs = rng.choice([-1, 1], d)
        self._order, self.n_taken = rng.permutation(d + 1), 0

    @property
    def is_complete(self) -> bool:
        return self.n_taken > len(self._axes)

    def take(self, count: int | None = None) -> Array:
        """By default, up to the next size at which a sparse slope is worth a test.

        They are rows of the discrete cosine transform, without its constant column.
        """
        size = len(self._order)
        goal = max(_FIRST_TRY, int(_GROWTH * self.n_taken))
        if count:
            goal = self.n_taken + count
        elif goal >= _MOST_PARTIAL * size:
            goal = size
        rows = self._order[self.n_taken : goal]
        self.n_taken += len(rows)
        corners = np.zeros((len(rows), self._dimension))
        angles = np.pi * np.outer(rows + 0.5, self._frequencies) / size
        corners[:, self._axes] = math.sqrt(2) * self._signs * np.cos(angles)
        return corners


def sparse_fit(scales: Scales, points: Array, values: Array) -> Smooth | None:
    """A fit without the last few runs, if it predicts those well. The first is the centre."""
    if len(points) < _FIRST_TRY - _HELD_OUT // 2:
        return None
    varying = np.flatnonzero(np.ptp(values[1:], axis=0))
    members = varying[:: 1 + len(varying) // _MOST_TESTED_MEMBERS] if len(varying) else [0]
    rows = np.arange(len(points))
    data = Data.of(Points(scales, points), values[:, members], rows < 0, rows)
    fit = selection.fit(data[rows[:-_HELD_OUT]], selection.first_form(data), 2 * selection.STEPS)
    fit = selection.select(fit, with_ridge=False)
    warped = fit.warp(data.values)
    errors = np.square(warped - fit.mean(data.points))[-_HELD_OUT:].mean(axis=0)
    return fit if (errors <= _UNEXPLAINED * warped[1:].var(axis=0)).all() else None
