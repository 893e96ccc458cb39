"""Matérn correlation functions, in Stein's parameterisation (SM4): h = 2√ν · distance / range."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from subsetsim.arguments import Array
from subsetsim.kriging.kernels import GAUSSIAN, POLYNOMIAL, TABLE, TABLE_OVER_SQUARE

_POLYNOMIALS: dict[float, list[float]] = {1.5: [1, 1], 2.5: [1, 1, 1 / 3]}  # (SM4)
_INTERVALS = 4096


@dataclass(frozen=True, eq=False)
class Correlation:
    """`form` is κ(h), and `slope_form` is -κ'(h) / h, as `kernels` takes them.

    `precision` is the least nugget that hides the form's own errors.
    """

    scale: float
    form: Array
    slope_form: Array
    precision: float = 0.0


@lru_cache(maxsize=64)
def matern(nu: float) -> Correlation:
    """An infinite regularity gives the Gaussian correlation."""
    if math.isinf(nu):
        return Correlation(1.0, _polynomial(GAUSSIAN, [1]), _polynomial(GAUSSIAN, [2]))
    scale = 2 * math.sqrt(nu)
    if nu in _POLYNOMIALS:
        polynomial = np.polynomial.Polynomial(_POLYNOMIALS[nu])
        slope = (polynomial - polynomial.deriv()).coef[1:]
        return Correlation(
            scale, _polynomial(POLYNOMIAL, _POLYNOMIALS[nu]), _polynomial(POLYNOMIAL, list(slope))
        )

    def bessel(power: float, order: float, at_zero: float) -> Callable[[Array], Array]:
        def function(h: Array) -> Array:
            with np.errstate(all="ignore"):
                values = h**power * special.kv(order, h) / (2 ** (nu - 1) * special.gamma(nu))
            return np.where(np.isfinite(values) & (h > 0), values, at_zero)

        return function

    reach = 40 + 6 * scale
    form = _table(TABLE, bessel(nu, nu, 1), reach)  # (3.35) of Li's thesis
    slope_form = _table(TABLE_OVER_SQUARE, bessel(nu + 1, nu - 1, 0), reach)
    return Correlation(scale, form, slope_form, precision=1e-12)


def _polynomial(kind: int, coefficients: list[float]) -> Array:
    return np.array([kind, *coefficients, *[0] * (3 - len(coefficients))], dtype=float)


def _table(kind: int, function: Callable[[Array], Array], reach: float) -> Array:
    """A spline in √h, in which the cusp at 0 is smooth enough. Bessel functions are slow."""
    density = _INTERVALS / math.sqrt(reach)
    nodes = np.arange(_INTERVALS + 1.0)
    coefficients = CubicSpline(nodes, function((nodes / density) ** 2)).c
    return np.concatenate([[kind, density], coefficients.T.ravel(), np.zeros(4)])
