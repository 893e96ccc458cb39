"""Matérn correlation functions, in Stein's parameterisation (SM4): h = 2√ν · distance / range."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from subsetsim.arguments import Array

_POLYNOMIALS: dict[float, list[float]] = {
    1.5: [1, 1],
    2.5: [1, 1, 1 / 3],  # (SM4)
}


@dataclass(frozen=True, eq=False)
class Matern:
    """`form` is the correlation κ(h), and `slope_form` is -κ'(h) / h, as the kernels take them.

    A form is a flag and three coefficients of a polynomial p. It stands for p(h)·exp(-h), with h²
    in place of h if the flag is set.
    """

    scale: float
    form: Array
    slope_form: Array


@lru_cache(maxsize=64)
def matern(nu: float) -> Matern:
    """An infinite regularity gives the Gaussian correlation."""
    if math.isinf(nu):
        return Matern(1.0, _form(1, [1]), _form(1, [2]))
    polynomial = np.polynomial.Polynomial(_POLYNOMIALS[nu])
    slope = (polynomial - polynomial.deriv()).coef[1:]
    return Matern(2 * math.sqrt(nu), _form(0, _POLYNOMIALS[nu]), _form(0, list(slope)))


def _form(flag: int, coefficients: list[float]) -> Array:
    return np.array([flag, *coefficients, *[0] * (3 - len(coefficients))], dtype=float)
