"""The paper's three estimators and its examples, as arguments of `multilevel_subset_simulation`."""

import math
from typing import Any

import numpy as np

import subsetsim as ss
from reproduction.papers.multilevel.readings import CUT_SERIES, SHOWN, DarcyReading
from subsetsim.arguments import Array

# The toy's are the paper's. It prints no others: these give ratios of about 0.1.
SINGLE_LEVEL_THRESHOLDS = {
    "toy": [2.5, 1.8, 1, 0.5, 0],
    "brownian": [2.5, 1.6, 1, 0.45, 0],
    "darcy": [0.23, 0.105, 0.04, 0],
}
_LAST_MESH = 7  # of `ss.benchmarks.darcy`, with h = 1/256
_TERMS = {"products": 1, "waves": 2}  # for each pair of orders; see `log_permeability`


def estimator_arguments(
    example: str, estimator: str, level: int, reading: str = ""
) -> dict[str, Any]:
    """Without a `reading`, they are those of the figures."""
    if example == "brownian":
        problem = cut_brownian(level) if reading == CUT_SERIES else ss.benchmarks.brownian(level)
        levels = [4, 4, *range(4, level + 1)]
    else:
        problem = darcy(_darcy_reading(reading)) if example == "darcy" else ss.benchmarks.toy()
        levels = list(range(1, level + 1))
    if estimator == "multilevel":
        return {"problem": problem, "levels": levels}
    thresholds = SINGLE_LEVEL_THRESHOLDS[example]
    return {
        "problem": problem,
        "levels": [level] * len(thresholds),
        "thresholds": thresholds,
        "selective": estimator == "selective",
    }


def reference_arguments(level: int, reading: str = "") -> dict[str, Any]:
    """Of Darcy flow. An error estimate can be small by chance, so the meshes are fixed."""
    fixed = ss.benchmarks.darcy()
    dimension = fixed.dimension * _TERMS[_darcy_reading(reading).series]
    problem = ss.MultilevelProblem(fixed.g, dimension, fixed.gamma, fixed.cost)
    return {"problem": problem, "levels": list(range(1, level + 1))}


def darcy(reading: DarcyReading) -> ss.MeshHierarchy:
    """Its meshes are counted from the first of the reading."""
    fixed, skipped = ss.benchmarks.darcy(), round(math.log2(int(reading.first_mesh) / 4))
    hierarchy = ss.MeshHierarchy(
        lambda theta, mesh: fixed.g(theta, mesh + skipped),
        fixed.dimension * _TERMS[reading.series],
        fixed.gamma,
        fixed.cost,
        meshes=_LAST_MESH - skipped,
    )
    hierarchy.keeps_finer = {"coarser": False, "finer": True}[reading.kept_value]
    hierarchy.leaves_early = {"section": True, "algorithm": False}[reading.rule]
    return hierarchy


def cut_brownian(level: int) -> ss.MultilevelProblem:
    """The Karhunen-Loève series of section 6.2, with as many terms as the finest grid has steps."""
    whole, steps = ss.benchmarks.brownian(level), 2**level
    frequencies = (np.arange(steps) + 0.5) * np.pi
    times = np.linspace(0, 1, steps + 1)
    terms = np.sqrt(2) * np.sin(np.outer(frequencies, times)) / frequencies[:, None]
    on_grids = {k: terms[:, :: 2 ** (level - k)].copy() for k in range(1, level + 1)}

    def g(theta: Array, k: int) -> Array:
        return (theta @ on_grids[k]).min(axis=1) + 4

    return ss.MultilevelProblem(g, steps, whole.gamma, whole.cost, finest_level=level)


def _darcy_reading(name: str) -> DarcyReading:
    return DarcyReading.named(name) if name else SHOWN
