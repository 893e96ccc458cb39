"""The three examples of Elfverson, Scheichl, Weissmann and Diaz De La O (2024), section 6."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.benchmarks.darcy_flow import MODES, mean_pressure
from subsetsim.compiled import compiled
from subsetsim.problem import Problem
from subsetsim.problem.hierarchy import MeshHierarchy, MultilevelProblem

_DARCY_LIMIT = 0.92


class BenchmarkHierarchy(MultilevelProblem):
    """`exact_probability` is that of G itself, where it has a closed form. No method reads it."""

    def __init__(self, exact_probability: float | None, *asked: Any, **named: Any) -> None:
        super().__init__(*asked, **named)
        self.exact_probability = exact_probability


class EstimatedMeshes(MeshHierarchy):
    """The rule of section 6.3 as printed, which is cheaper than Algorithm 2.1, and biased."""

    exact_probability = None
    leaves_early = True
    keeps_finer = False


def toy() -> BenchmarkHierarchy:
    """A normal variable, with an error of ±2^-level (6.1)."""
    return BenchmarkHierarchy(float(special.ndtr(-3.8)), _toy, 2, gamma=0.5, cost=partial(pow, 4))


def brownian(level: int = 7) -> BenchmarkHierarchy:
    """Brownian motion falls to -4, watched on grids of up to 2^level steps (6.2)."""
    level = arguments.count("level", level)
    exact, gamma, cost = float(2 * special.ndtr(-4)), math.sqrt(0.5), partial(pow, 2)
    return BenchmarkHierarchy(exact, _brownian, 2**level, gamma, cost, finest_level=level)


def darcy(refinement: str = "fixed") -> BenchmarkHierarchy | EstimatedMeshes:
    """The mean pressure over a patch exceeds 0.92 (6.3). Mesh k has h = 2^-(k + 1).

    Args:
        refinement: With "fixed", level k is mesh k. With "estimated", the paper's rule, each state
            is refined, down to h = 1/256, until its error estimate meets the level's bound or,
            under selective refinement, it seems far from the threshold.
    """
    asked = (_darcy, MODES**2, 0.25, lambda k: 8 ** (k - 1))
    if arguments.one_of("refinement", refinement, ("fixed", "estimated")) == "fixed":
        return BenchmarkHierarchy(None, *asked)
    return EstimatedMeshes(*asked, meshes=7)


def darcy_problem(level: int = 5) -> Problem:
    """Darcy flow on mesh `level`, with the meshes below it as its coarser models."""
    level = arguments.count("level", level)
    *coarse, model = (partial(mean_pressure, n=2 ** (k + 1)) for k in range(1, level + 1))
    inputs = {f"theta{i + 1}": stats.norm() for i in range(MODES**2)}
    coarser = [(it, 8.0 ** (k - level)) for k, it in enumerate(coarse, start=1)]
    return Problem(model, inputs, _DARCY_LIMIT, coarser=coarser)


def _toy(theta: Array, level: int) -> Array:
    return theta[:, 0] + 3.8 + np.copysign(0.5**level, theta[:, 1])


def _darcy(theta: Array, level: int) -> Array:
    return _DARCY_LIMIT - mean_pressure(theta, 2 ** (level + 1))  # (6.4)


def _brownian(theta: Array, level: int) -> Array:
    return brownian_paths(theta, level).min(axis=1) + 4


def brownian_paths(theta: Array, level: int) -> Array:
    """Paths on the grid of 2^level steps, from the first 2^level columns of theta."""
    if 2**level > theta.shape[1]:
        raise ValueError(f"level {level} needs {2**level} inputs, not {theta.shape[1]}")
    return _fill_midpoints(np.ascontiguousarray(theta, dtype=float), 2**level)


@compiled
def _fill_midpoints(theta: Array, steps: int) -> Array:
    """Lévy's construction. Unlike a truncated series, it is exact at the points of the grid."""
    paths = np.empty((len(theta), steps + 1))
    for row in range(len(theta)):
        paths[row, 0], paths[row, steps] = 0.0, theta[row, 0]
        half, column = steps // 2, 1
        while half:
            sd = math.sqrt(half / (2 * steps))
            for t in range(half, steps, 2 * half):
                middle = (paths[row, t - half] + paths[row, t + half]) / 2
                paths[row, t] = middle + sd * theta[row, column]
                column += 1
            half //= 2
    return paths
