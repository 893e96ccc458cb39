"""Evaluations made before a run, from which its surrogate starts."""

import numpy as np
from numpy.typing import ArrayLike

from subsetsim.arguments import Array, Indices
from subsetsim.problem import Problem

_FARTHEST = 13.0  # standard deviations; the ends of a bounded input lie infinitely far out
SAME_POINT = 1e-11  # a distance that only rounding makes


def checked_runs(known_runs: tuple[ArrayLike, ArrayLike], problem: Problem) -> tuple[Array, Array]:
    shape = f"(points, outputs), of shapes (n, {problem.dimension}) and (n,)"
    try:
        x, outputs = (np.array(part, dtype=float) for part in known_runs)
    except (TypeError, ValueError):
        raise TypeError(f"known_runs must be a pair {shape}") from None
    if outputs.ndim != 1 or x.shape != (len(outputs), problem.dimension):
        raise ValueError(f"known_runs must be {shape}, not {x.shape} and {outputs.shape}")
    if not np.isfinite(x).all():
        raise ValueError("known_runs holds a point that is not finite")
    return x, outputs


def worth_keeping(points: Array, excess: Array, recorded: Array, limit: float) -> Indices:
    """At most `limit` rows that are new and distinct: spread out, and denser near the threshold.

    Kriging slows with the cube of its data, and a few hundred well-spread runs say nearly all.
    """
    distances = np.where(np.abs(points).max(axis=1) < _FARTHEST, 1e6, 0.0)
    for point in recorded:
        distances = np.minimum(distances, np.linalg.norm(points - point, axis=1))
    interest = 1 - 0.8 * np.abs(excess).argsort().argsort() / len(excess)
    rows: list[int] = []
    limit = min(limit, 200 + 5 * points.shape[1])
    while len(rows) < limit and distances.max() > 1e-9:
        rows.append(int((distances * interest).argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[rows[-1]], axis=1))
    return np.sort(np.array(rows, dtype=int))
