"""Half of a law, as a map from the distance |u| to x that is checked against its cdf or sf."""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.interpolate import CubicSpline
from scipy.optimize.elementwise import find_root

from subsetsim.arguments import Array

Map = Callable[[Array], Array]

FARTHEST = 37.5  # standard deviations, beyond which the normal tail underflows
_PROBES = np.array([0.3, 0.7, 1.3, 2, 3, 4, 5, 6, 7, 8, 10, 13, 16])  # distances
_DENSE_PROBES = np.append(np.linspace(0.01, 6, 300), _PROBES[_PROBES > 6])  # to see kinks and gaps
_RELATIVE_ERROR = 1e-4  # allowed in the probability of a tail
# A tail that is computed as one less the rest has the first error, and by quadrature the second.
_CANCELLATION, _QUADRATURE = 1e-14, 3e-8
_STEPS = np.expm1(np.linspace(0, np.log(300), 2000))  # from the median out to 1e130 spreads
_TROUBLE = (ArithmeticError, RuntimeError, ValueError, IndexError)


class Half:
    """`side` is 0 for the half below the median, and 1 for that above."""

    def __init__(self, law: Any, side: int, median: float, spread: float) -> None:
        frozen = hasattr(law, "ppf")
        names = ("ppf", "isf", "cdf", "sf") if frozen else ("icdf", "iccdf", "cdf", "ccdf")
        self._quantile, self._tail = getattr(law, names[side]), getattr(law, names[2 + side])
        self._density, self._end = law.pdf, float(law.support()[side])
        self._outwards, self._median, self._spread = 2 * side - 1, median, spread
        # Without methods of its own, SciPy finds a root, or integrates, for each point.
        kind = type(getattr(law, "dist", None))
        self._slow_quantile = getattr(kind, "_ppf", None) is stats.rv_continuous._ppf
        self._slow_tail = getattr(kind, "_cdf", None) is stats.rv_continuous._cdf

    def checked_map(self) -> Map | None:
        """The quickest way that is right. Past the last probe, at 1e-57, it may stand still."""
        ways = [self._by_density] if self._slow_tail else [self._by_density, self._by_inversion]
        quantiles = [self._by_quantile, self._by_quantile_up_to_true_end]
        ways = ways + quantiles if self._slow_quantile else quantiles + ways
        errors = [_QUADRATURE] if self._slow_tail else [_CANCELLATION, _QUADRATURE]
        for error, way in product(errors, ways):
            dense = way == self._by_density and not self._slow_tail
            with suppress(*_TROUBLE):
                if self._is_right(half := way(), _DENSE_PROBES if dense else _PROBES, error):
                    break
        else:
            return None
        reach = _PROBES[-1]
        with suppress(*_TROUBLE):
            reach = FARTHEST if self._is_right(half, np.array([25, FARTHEST]), error) else reach
        return lambda distance: half(np.minimum(distance, reach))

    def _is_right(self, half: Map, distances: Array, error: float) -> bool:
        """Where the tail is lost in its own error, the density must agree: f(x) dx = φ(u) du."""
        x, wanted = half(distances), special.ndtr(-distances)
        if not np.isfinite(x).all():
            return False
        # Rounding x moves its tail, by much where the density is large or ends.
        rounding = 1e-12 * (np.abs(x) + abs(self._median) * (abs(x) < 1e-9 * abs(self._median)))
        inner, outer = x - self._outwards * rounding, x + self._outwards * rounding
        tail, slack = self._tail(x), 1e3 * rounding * self._density(inner)
        slack = np.fmin(np.abs(self._tail(inner) - self._tail(outer)), np.nan_to_num(slack))
        excess = np.abs(tail - wanted) - slack - _RELATIVE_ERROR * wanted
        doubtful = ~(excess <= 0)
        # Far enough out, a tail by quadrature can be anything.
        if (~(excess <= error) & (wanted > (error / 100 if error == _QUADRATURE else 0))).any():
            return False
        if not doubtful.any():
            return True
        x, distances, step = x[doubtful], distances[doubtful], 1e-3
        slope = np.abs(half(distances + step) - half(distances - step)) / (2 * step)
        agrees = np.abs(slope * self._density(x) / stats.norm.pdf(distances) - 1) < 1e-3
        at_the_end = np.isfinite(self._end) & (np.abs(x - self._end) <= 1e-7 * abs(self._end))
        if at_the_end.any():  # unless the law stops short of it, as with an empty last bin
            at_the_end &= self._density(self._end + (self._median - self._end) * 1e-4) > 0
        return bool(np.all(agrees | at_the_end))

    def _by_quantile(self) -> Map:
        return lambda distance: np.asarray(self._quantile(special.ndtr(-distance)), dtype=float)

    def _by_quantile_up_to_true_end(self) -> Map:
        """`support` may be too wide. The ways after this one use the end that it finds."""
        nodes = self._position(_STEPS)
        heights = np.nan_to_num(self._density(nodes))
        last = np.flatnonzero(heights)[-1]
        inside, outside = nodes[last : last + 2]
        if heights[last] * self._spread < 1e-30:
            raise ValueError("the density fades, and does not end")
        while (middle := (inside + outside) / 2) not in (inside, outside):
            inside, outside = (middle, outside) if self._density(middle) > 0 else (inside, middle)
        self._end, cut = float(inside), (np.minimum if self._outwards > 0 else np.maximum)
        return lambda distance: cut(self._by_quantile()(distance), inside)

    def _position(self, t: Array) -> Array:
        if np.isfinite(self._end):
            return self._end + (self._median - self._end) * np.exp(-t)
        return self._median + self._outwards * self._spread * np.sinh(t)

    def _by_density(self) -> Map:
        """Integrate the density from the far tail inwards, and interpolate the inverse."""
        edges, end = _STEPS, self._end
        if bounded := np.isfinite(end):
            edges = edges[np.abs(self._position(edges) - end) > 1e-14 * abs(end)]
        nodes, weights = special.roots_legendre(4)
        widths = np.diff(edges)
        t = edges[:-1, None] + widths[:, None] * (nodes + 1) / 2
        speed = abs(self._median - end) * np.exp(-t) if bounded else self._spread * np.cosh(t)
        masses = (self._density(self._position(t)) * speed) @ weights * widths / 2
        masses = masses[np.logical_and.accumulate(np.isfinite(masses))]
        tails = np.cumsum(masses[::-1])[::-1]
        tails = tails[tails > 1e-300]
        distances = -special.ndtri(tails / (2 * tails[0]))
        increasing = np.append(np.diff(distances) > 0, True)
        spline = CubicSpline(distances[increasing], edges[: len(tails)][increasing])
        return lambda distance: self._position(spline(np.minimum(distance, distances[-1])))

    def _by_inversion(self) -> Map:
        """Solve for each point, between two nodes of a table of the tail."""
        nodes = self._position(_STEPS)
        tails = np.minimum.accumulate(np.nan_to_num(self._tail(nodes)).clip(0, 0.5))
        last = min(int(np.count_nonzero(tails)), len(nodes) - 1)
        return lambda distance: self._solve(special.ndtr(-distance), nodes[: last + 1], tails)

    def _solve(self, wanted: Array, nodes: Array, tails: Array) -> Array:
        after = np.searchsorted(-tails, -wanted).clip(1, len(nodes) - 1)
        ends = np.sort([nodes[after - 1], nodes[after]], axis=0)
        options = {"args": (wanted,), "tolerances": {"fatol": 1e-12}}
        with np.errstate(all="ignore"):
            found = find_root(lambda x, q: self._tail(x) / q - 1, tuple(ends), **options)
        return np.where(np.isnan(found.x), nodes[after - (tails[after] < wanted)], found.x)
