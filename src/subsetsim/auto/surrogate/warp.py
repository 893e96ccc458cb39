"""Increasing maps of an output, under which it may be simpler (Snelson et al. 2004)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from subsetsim.arguments import Array
from subsetsim.compiled import compiled

_SHARP = 1e-4  # of the smallest value: with a width so small, the warp is a plain logarithm
_LARGEST_ANGLE = 300.0  # whose hyperbolic sine can still be squared
_MOST_POWER = 4.0  # a higher one would let a few values decide the fit
_NARROWEST = 0.05  # of the spread of the values, for a width among them
_LEAST_GAPS = 30.0  # so many times its gap from the values count towards the width
_MOST_TRIALS = 60  # of the least-squares search
_GAPS = (0.01, 0.2, 2.0)  # from the values to the pole of a first logarithm, in half their range
_BLUNTING = 0.01  # the width of such a logarithm, as a share of that gap
_EVEN_STARTS = ((1.0, 0.3), (5.0, 0.3), (5.0, 2.5))  # each a width, in spreads, and a power


@dataclass(frozen=True)
class Warp:
    """sinh(power · asinh((y - centre) / width)) / power, after Jones and Pewsey (2009).

    It is linear near the centre, and a power law beyond the width; for power 0, a logarithm.
    `is_fitted` says that its parameters were taken from the data.
    """

    centre: float = 0.0
    width: float = 1.0
    power: float = 1.0
    is_fitted: bool = False

    def __call__(self, y: Array) -> Array:
        scaled = (y - self.centre) / self.width
        if self.power == 1:
            return scaled
        angle = np.arcsinh(scaled)
        return _sinh(self.power * angle) / self.power if self.power else angle

    def inverse(self, warped: Array) -> Array:
        if self.power == 1:
            return self.centre + self.width * warped
        angle = np.arcsinh(self.power * warped) / self.power if self.power else warped
        return self.centre + self.width * _sinh(angle)

    def keeps_apart(self, y: Array, unit: float) -> bool:
        """Whether rounding leaves these values as they were."""
        return bool(
            (np.abs(self.inverse(self(y)) - y) <= 1e-6 * (unit + np.abs(y - y.mean()))).all()
        )

    def log_slope(self, y: Array) -> Array:
        angle = np.arcsinh((y - self.centre) / self.width)
        return _log_cosh(self.power * angle) - _log_cosh(angle) - math.log(self.width)


def logarithm(values: Array) -> Warp | None:
    if (values > 0).all() or (values < 0).all():
        return Warp(0.0, max(_SHARP * float(np.abs(values).min()), 1e-150), 0.0)
    return None


def starting_warps(values: Array, unit: float) -> list[list[Warp]]:
    """Those that shorten one tail, and those that shorten or lengthen both."""
    low, middle, high = np.quantile(values, [0, 0.5, 1]).tolist()
    below, above = middle - low or unit, high - middle or unit
    shapes = [(low - gap * below, _BLUNTING * gap * below, 0.0) for gap in _GAPS]
    shapes += [(high + gap * above, _BLUNTING * gap * above, 0.0) for gap in _GAPS]
    even = [(middle, width * unit, power) for width, power in _EVEN_STARTS]
    return [[Warp(*shape, is_fitted=True) for shape in kind] for kind in (shapes, even)]


def whitened(warp: Warp, values: Array, factor: Array, unit: float) -> Array:
    """Residuals whose sum of squares ranks warps as the likelihood does (Box and Cox 1964).

    `factor` is the Cholesky factor of the covariance of the values.
    """
    columns = np.ascontiguousarray(values.T)
    return (_whitened(warp.centre, warp.width, warp.power, columns, factor) / unit).clip(
        -1e100, 1e100
    )


@compiled
def _whitened(centre: float, width: float, power: float, columns: Array, factor: Array) -> Array:
    out = np.empty(columns.shape)
    for values, row in zip(columns, out):  # noqa: B905
        log_slopes = 0.0
        for i, value in enumerate(values):
            angle = math.asinh((value - centre) / width)
            bent = min(max(power * angle, -_LARGEST_ANGLE), _LARGEST_ANGLE)
            row[i] = math.sinh(bent) / power if power else angle
            log_slopes += math.log(math.cosh(bent) / math.cosh(angle))
        row[:] = (row - row.mean()) * (width * math.exp(-log_slopes / len(row)))
        for i in range(len(row)):
            row[i] /= factor[i, i]
            for j in range(i + 1, len(row)):
                row[j] -= factor[j, i] * row[i]
    return out.T


def tuned(start: Warp, values: Array, factor: Array, unit: float, bounds: Array) -> Warp:
    """`bounds` are the least and the largest of the values that matter."""
    low, high = bounds

    def warp_of(steps: Array) -> Warp:
        shift, widening, power = steps.tolist()
        width = start.width * math.exp(min(max(widening, -20), 20))
        centre = start.centre + shift * unit
        # The likelihood has a pole wherever a narrow warp is centred on one of the values.
        gap = max(low - centre, centre - high, 0.0)
        width = max(width, _NARROWEST * unit - _LEAST_GAPS * gap)
        power = min(abs(start.power + power), _MOST_POWER)
        return Warp(centre, width, power, is_fitted=True)

    norms = np.linalg.norm(whitened(start, values, factor, unit), axis=0) + 1e-300

    def residuals(steps: Array) -> Array:
        # MINPACK takes its steps relative to the parameters, so they start at 1.
        return (whitened(warp_of(steps - 1), values, factor, unit) / norms).ravel()

    options = {"maxfev": _MOST_TRIALS, "factor": 0.3, "ftol": 1e-3, "epsfcn": 1e-12}
    return warp_of(optimize.leastsq(residuals, np.ones(3), full_output=True, **options)[0] - 1)


def _sinh(angle: Array) -> Array:
    return np.sinh(np.minimum(np.maximum(angle, -_LARGEST_ANGLE), _LARGEST_ANGLE))


def _log_cosh(angle: Array) -> Array:
    """Less a constant."""
    size = np.abs(angle)
    return size + np.log1p(np.exp(-2 * size))
