"""A slow function of one number, as parabolas that are split until they fit."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from subsetsim.arguments import Array

_PRECISION = 1e-7
_MOST_SPLITS, _MOST_CELLS = 30, 2000  # the first closes in on a jump


class Tabulated:
    """`function` gives a row of numbers. The table gives NaN wherever it does not fit."""

    def __init__(self, function: Callable[[float], Array], knots: Array) -> None:
        cells: list[tuple[float, float, Array]] = []
        pending = [(a, b, 0) for a, b in pairwise(knots.tolist())][::-1]
        while pending:
            start, end, depth = pending.pop()
            first, early, middle, late, last = map(function, np.linspace(start, end, 5).tolist())
            parabola = np.array(
                [first, 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle]
            )
            misfit = np.abs(np.vander([0.25, 0.75], 3, True) @ parabola - [early, late])
            if (misfit <= _PRECISION * (np.abs(first) + np.abs(middle) + np.abs(last))).all():
                cells.append((start, end, parabola))
            elif depth >= _MOST_SPLITS or len(cells) > _MOST_CELLS:
                cells.append((start, end, np.nan * parabola))
            else:
                centre = (start + end) / 2
                pending += [(centre, end, depth + 1), (start, centre, depth + 1)]
        self._starts, self._ends, self._parabolas = map(np.array, zip(*cells, strict=True))

    def __call__(self, values: Array) -> Array:
        cell = (np.searchsorted(self._starts, values, side="right") - 1).clip(0)
        t = ((values - self._starts[cell]) / (self._ends - self._starts)[cell])[:, None]
        a, b, c = self._parabolas[cell].transpose(1, 0, 2)
        return np.where((t >= 0) & (t <= 1), a + t * (b + t * c), np.nan)
