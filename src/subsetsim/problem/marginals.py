"""One input as an increasing function of a standard normal variable, precise in both tails."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.interpolate import CubicSpline

from subsetsim.arguments import Array

# Beyond this many standard deviations the normal tail underflows.
_FARTHEST = 37.5
# Distances at which SciPy's own quantiles are checked against the density.
_PROBES = np.array([3.0, 6.0, 8.0, 10.0, 13.0, 16.0])


class Marginal:
    """Wraps a frozen distribution, such as `stats.norm(0, 1)`, or one like `stats.Normal()`."""

    def __init__(self, name: str, distribution: Any) -> None:
        self.distribution = distribution = _checked(name, distribution)
        family = getattr(distribution, "dist", None)
        self._family = getattr(family, "name", None)
        # Without a `_ppf` of its own, SciPy runs a root finder for each point.
        self._slow_quantiles = family is not None and type(family)._ppf is stats.rv_continuous._ppf
        names = ("ppf", "isf") if hasattr(distribution, "ppf") else ("icdf", "iccdf")
        self._quantiles = [getattr(distribution, name) for name in names]
        lower_quartile, median, upper_quartile = self._quantiles[0](np.array([0.25, 0.5, 0.75]))
        self.median = float(median)
        self.spread = float(upper_quartile - lower_quartile)
        if not 0 < self.spread < np.inf:
            fault = "has invalid parameters (is its scale positive and finite?)"
            raise ValueError(f"inputs: the distribution of {name!r} {fault}")
        self.normal_sd = float(distribution.std()) if self._family == "norm" else None

    def __getstate__(self) -> dict[str, Any]:
        """Closures cannot be pickled, so a worker process makes them again."""
        return {name: value for name, value in vars(self).items() if name != "_halves"}

    def from_standard(self, u: Array) -> Array:
        if self.normal_sd is not None:
            return self.median + self.normal_sd * u
        x = np.empty_like(u)
        for half, chosen in zip(self._halves, (u < 0, u >= 0), strict=True):
            x[chosen] = half(np.minimum(np.abs(u[chosen]), _FARTHEST))
        return x

    def to_standard(self, x: Array) -> Array:
        """The inverse of `from_standard`, by bisection so that it shares its precision."""
        if self.normal_sd is not None:
            return (x - self.median) / self.normal_sd
        u, step = np.zeros_like(x), _FARTHEST / 2
        for _ in range(56):
            with np.errstate(all="ignore"):
                u += step * np.sign(x - self.from_standard(u))
            step /= 2
        return u

    @cached_property
    def _halves(self) -> list[Callable[[Array], Array]]:
        """For each side of the median, the map from |u| to x."""
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return [self._half(side) for side in (0, 1)]

    def _half(self, side: int) -> Callable[[Array], Array]:
        def by_scipy(distance: Array) -> Array:
            return np.asarray(self._quantiles[side](special.ndtr(-distance)), dtype=float)

        end = float(self.distribution.support()[side])
        if not self._slow_quantiles and self._agrees_with_density(by_scipy, end):
            return by_scipy
        return self._tabulate(2 * side - 1, end)

    def _agrees_with_density(self, half: Callable[[Array], Array], end: float) -> bool:
        """Check f(x) dx = φ(u) du. Many quantile functions compute 1 - q, and fail past 1e-16."""
        step = 1e-3
        try:
            before, x, after = (half(_PROBES + shift) for shift in (-step, 0, step))
        except (ArithmeticError, RuntimeError, ValueError):
            return False
        slope = np.abs(after - before) / (2 * step) * self.distribution.pdf(x)
        agrees = np.abs(slope / stats.norm.pdf(_PROBES) - 1) < 1e-3
        at_the_end = np.isfinite(end) & (np.abs(x - end) <= 1e-9 * abs(end))
        return bool(np.all(agrees | at_the_end))

    def _tabulate(self, direction: int, end: float) -> Callable[[Array], Array]:
        """Integrate the density from the far tail inwards, and interpolate the inverse."""
        bounded = np.isfinite(end)

        def position(t: Array) -> Array:
            if bounded:
                return end + (self.median - end) * np.exp(-t)
            return self.median + direction * self.spread * np.sinh(t)

        def speed(t: Array) -> Array:
            return abs(self.median - end) * np.exp(-t) if bounded else self.spread * np.cosh(t)

        edges = np.expm1(np.linspace(0, np.log(300), 2000))
        if bounded:
            edges = edges[np.abs(position(edges) - end) > 1e-14 * abs(end)]
        nodes, weights = special.roots_legendre(4)
        widths = np.diff(edges)
        t = edges[:-1, None] + widths[:, None] * (nodes + 1) / 2
        masses = (self.distribution.pdf(position(t)) * speed(t)) @ weights * widths / 2
        masses = masses[np.logical_and.accumulate(np.isfinite(masses))]
        tails = np.cumsum(masses[::-1])[::-1]
        tails = tails[tails > 1e-300]
        distances = -special.ndtri(tails / (2 * tails[0]))
        increasing = np.append(np.diff(distances) > 0, True)
        spline = CubicSpline(distances[increasing], edges[: len(tails)][increasing])
        return lambda distance: position(spline(np.minimum(distance, distances[-1])))


def _checked(name: str, distribution: Any) -> Any:
    family = getattr(distribution, "dist", distribution)
    lineage = {kind.__name__ for kind in type(family).__mro__}
    if lineage & {"rv_discrete", "DiscreteDistribution"}:
        raise ValueError(f"inputs: {name!r} is discrete; only continuous distributions can be used")
    if isinstance(distribution, stats.rv_continuous):
        if distribution.numargs:
            example = f"stats.{distribution.name}({distribution.shapes}, scale=...)"
            raise TypeError(f"inputs: {name!r} needs its parameters, as in {example}")
        distribution = distribution()
    has_quantiles = hasattr(distribution, "ppf") or hasattr(distribution, "icdf")
    if isinstance(distribution, type) or not has_quantiles:
        wanted = "a univariate SciPy distribution, such as stats.norm(0, 1)"
        raise TypeError(f"inputs: {name!r} must be {wanted}, not {distribution!r}")
    with np.errstate(all="ignore"):
        if np.ndim(distribution.support()[0]):
            raise ValueError(f"inputs: {name!r} has array parameters; give each input its own law")
    return distribution
