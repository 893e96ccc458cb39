"""The three test cases of Bect, Li and Vazquez (2016), section 4.1."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from subsetsim.arguments import Array
from subsetsim.problem import Problem

_LENGTH, _YOUNG_MODULUS = 6.0, 2.6e4  # m, MPa
_FLEXIBILITY = 3 * _LENGTH**4 / (2 * _YOUNG_MODULUS)


class Benchmark(Problem):
    """A problem whose probability is known. No method reads it."""

    def __init__(self, quadrature: Callable[[Any], float], *asked: Any, **named: Any) -> None:
        super().__init__(*asked, **named)
        self._quadrature = quadrature

    @cached_property
    def exact_probability(self) -> float:
        return self._quadrature(self)


def four_branch(threshold: float = -4.0) -> Benchmark:
    """A series system with four failure modes (4.1.1)."""
    inputs = {"x1": stats.norm(), "x2": stats.norm()}
    return Benchmark(_four_branch_probability, _four_branch, inputs, threshold, "below")


def cantilever() -> Benchmark:
    """The tip deflection of a uniformly loaded beam (4.1.2)."""
    inputs = {"load": stats.norm(1e-3, 2e-4), "depth": stats.norm(0.3, 0.03)}
    return Benchmark(_cantilever_probability, _deflection, inputs, _LENGTH / 325)


def oscillator() -> Benchmark:
    """A nonlinear oscillator under a pulse (4.1.3, Table 4)."""
    inputs = {
        "mass": stats.norm(1, 0.05),
        "stiffness1": stats.norm(1, 0.1),
        "stiffness2": stats.norm(0.1, 0.01),
        "yield_displacement": stats.norm(0.5, 0.05),
        "force": stats.norm(0.45, 0.075),
        "duration": stats.norm(1, 0.2),
    }
    return Benchmark(oscillator_probability, _oscillator, inputs, 0.0, "below")


def _four_branch(x: Array) -> Array:
    """(22), with each pair of opposite branches joined by an absolute value."""
    along, across = np.abs(x[:, 0] + x[:, 1]), np.abs(x[:, 0] - x[:, 1])
    return np.minimum(3 + 0.1 * across**2 - math.sqrt(0.5) * along, 6 / math.sqrt(2) - across)


def _deflection(x: Array) -> Array:
    depth = x[:, 1]
    return _FLEXIBILITY * x[:, 0] / (depth * depth * depth)  # (23)


def _oscillator(x: Array) -> Array:
    return 3 * x[:, 3] - _amplitude(x[:, 0], x[:, 1] + x[:, 2], x[:, 4], x[:, 5])  # (24)


def _amplitude(mass: Array, stiffness: Array, force: Array, duration: Array) -> Array:
    # A negative stiffness is 11 standard deviations away; the absolute value keeps it defined.
    frequency = np.sqrt(np.abs(stiffness / mass))
    return np.asarray(np.abs(2 * force / stiffness * np.sin(frequency * duration / 2)))


integral = partial(integrate.quad, epsabs=0, epsrel=1e-11, limit=200)


def _four_branch_probability(problem: Benchmark) -> float:
    """In coordinates turned by 45°, the curved branches are a normal tail given v."""
    limit = max(3 - problem.threshold / math.sqrt(2), 0)

    def curved(v: float) -> float:
        tails = 2 * special.ndtr(problem.threshold - 3 - 0.2 * v * v)
        return float(stats.norm.pdf(v) * min(tails, 1))

    return float(2 * special.ndtr(-limit) + 2 * integral(curved, 0, limit)[0])


def _cantilever_probability(problem: Benchmark) -> float:
    """Given the depth, failure is a tail of the load."""
    load, depth = problem.inputs.values()

    def integrand(x: float) -> float:
        return float(depth.pdf(x) * load.sf(problem.threshold * x**3 / _FLEXIBILITY))

    return float(integral(integrand, 0, 2 * depth.mean())[0])


def oscillator_probability(problem: Benchmark) -> float:
    """A normal tail of the yield displacement, and Gauss-Hermite quadrature over the rest."""
    mass, first, second, limit, force, duration = problem.inputs.values()
    stiffness = stats.norm(first.mean() + second.mean(), math.hypot(first.std(), second.std()))
    nodes, weights = special.roots_hermitenorm(32)
    weights /= weights.sum()
    grid = np.ix_(*(x.mean() + x.std() * nodes for x in (mass, stiffness, force, duration)))
    tail = limit.cdf if problem.failure == "below" else limit.sf
    tails = tail((_amplitude(*grid) + problem.threshold) / 3)
    return float(tails @ weights @ weights @ weights @ weights)
