"""The examples of Li's thesis (2012). Its cantilever and oscillator are not those of 2016."""

import numpy as np
from scipy import optimize, stats

from subsetsim.arguments import Array
from subsetsim.benchmarks.structural import Benchmark, integral, oscillator, oscillator_probability

_OFFSET, _FLEXIBILITY = 18.46154, 7.476923e10


def one_dimensional() -> Benchmark:
    """Two bumps on a parabola (3.5.1)."""
    return Benchmark(_bumps_probability, _bumps, {"x": stats.norm(0, 0.4)}, threshold=1.0)


def thesis_cantilever() -> Benchmark:
    """(4.24) and Table 4.5, which are also the example of the 2012 paper."""
    inputs = {"load": stats.norm(1e-3, 2e-4), "depth": stats.norm(250, 37.5)}
    return Benchmark(_cantilever_probability, model=_cantilever, inputs=inputs, threshold=17.8)


def thesis_oscillator() -> Benchmark:
    """(4.25) and Table 4.9."""
    later = oscillator()
    inputs = {**later.inputs, "force": stats.norm(1, 0.2)}
    return Benchmark(oscillator_probability, model=later.model, inputs=inputs, threshold=1.5)


def _bumps(points: Array) -> Array:
    x = points[:, 0]
    return (0.4 * x - 0.3) ** 2 + np.exp(-11.534 * np.abs(x) ** 1.95) + np.exp(-5 * (x - 0.8) ** 2)


def _cantilever(x: Array) -> Array:
    return _OFFSET - _FLEXIBILITY * x[:, 0] / x[:, 1] ** 3


def _bumps_probability(problem: Benchmark) -> float:
    def excess(x: float) -> float:
        return float(_bumps(np.array([[x]]))[0] - problem.threshold)

    grid = np.linspace(-5, 5, 1001)
    crossings = np.flatnonzero(np.diff(_bumps(grid[:, None]) > problem.threshold))
    edges = [-np.inf, *(optimize.brentq(excess, *grid[i : i + 2]) for i in crossings), np.inf]
    return float(np.diff(problem.inputs["x"].cdf(edges))[::2].sum())  # it fails at both ends


def _cantilever_probability(problem: Benchmark) -> float:
    load, depth = problem.inputs.values()

    def integrand(x: float) -> float:
        return float(depth.pdf(x) * load.cdf((_OFFSET - problem.threshold) * x**3 / _FLEXIBILITY))

    return float(depth.cdf(0) + integral(integrand, 0, 3 * depth.mean())[0])
