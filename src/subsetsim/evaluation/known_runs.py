"""Evaluations made before a run, from which its surrogate starts."""

import numpy as np
from numpy.typing import ArrayLike

from subsetsim.arguments import Array, Indices
from subsetsim.errors import InputError
from subsetsim.problem import Problem
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.marginals import Marginal

SAME_POINT = 1e-11  # a distance that only rounding makes
# In standard deviations. No search goes beyond the first, nor does a study beyond the second.
_FARTHEST, _ABSURD = 13.0, 30.0
# Nor does a study keep an input beyond the first in all its runs, or beyond the second while off
# by a factor that a prefix such as kilo would explain.
_REMOTE, _RARE, _PREFIX = 8.0, 3.0, 50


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
    check_units(x, problem.space, "known_runs")
    return x, outputs


def check_units(x: Array, space: InputSpace, source: str) -> None:
    for name, marginal, column in zip(space.names, space.marginals, x.T, strict=True):
        if len(column) and (value := _misplaced(column, marginal)) is not None:
            low, high = marginal.from_standard(np.array([-3.0, 3.0]))
            raise InputError(
                f"{source}, column {name!r}: {value:g} lies absurdly far from this input's "
                f"distribution, which is mostly {low:.4g} to {high:.4g}. Check the column's unit."
            )


def _misplaced(column: Array, marginal: Marginal) -> float | None:
    """A value that shows the column to be in other units, if there is one."""
    low, high = marginal.distribution.support()
    inside = np.sort(column[(column != low) & (column != high)])  # designs often use the bounds
    if not len(inside):
        return None
    values = inside[[0, len(inside) // 2, -1]]
    scores = marginal.to_standard(values)
    if abs(scores[1]) > _FARTHEST:
        return float(values[1])
    if np.abs(scores).max() > _ABSURD:
        return float(values[np.abs(scores).argmax()])
    size, usual = abs(values[1]), abs(marginal.median)
    off = usual > marginal.spread / 2 and max(size, usual) > _PREFIX * min(size, usual)
    nearest = max(scores[0], -scores[2])
    return float(values[1]) if len(inside) > 2 and nearest > (_RARE if off else _REMOTE) else None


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
