"""Evaluations made before a run, from which its surrogate starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subsetsim.arguments import Array, Indices
from subsetsim.errors import InputError, ModelError
from subsetsim.problem import Problem
from subsetsim.problem.dependent import Dependent
from subsetsim.problem.discrete import Discrete
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.outputs import UNKNOWN, Layout, read_outputs
from subsetsim.wording import Message

SAME_POINT = 1e-11  # a distance that only rounding makes
# In standard deviations. No search goes beyond the first, nor does a study beyond the second.
FARTHEST, _ABSURD = 13.0, 30.0
# Nor does a study keep an input beyond the first in all its runs, or beyond the second while off
# by a factor that a prefix such as kilo would explain.
_REMOTE, _RARE, _PREFIX = 8.0, 3.0, 50
_FAR = Message(
    "Of the earlier runs, {n:,} lie too far from the present laws of the inputs to be of use."
)
_SPARE = Message(
    "Of the earlier runs, {n:,} went unused, being more than the budget or the surrogate takes."
)

KnownRuns = tuple[ArrayLike, ArrayLike | Mapping[str, ArrayLike]]


def checked_runs(known_runs: KnownRuns, problem: Problem) -> tuple[Array, Array, Layout]:
    """The points may leave out the inputs that the model never receives, as a journal does."""
    simulator, d = problem.simulator, len(problem.space.names)
    shape = f"(points, outputs), of shapes (n, {d}) and (n,), or with a dict of outputs"
    try:
        points, outputs = known_runs
        x = np.array(points, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"known_runs must be a pair {shape}") from None
    if x.ndim != 2 or x.shape[1] not in (d, len(simulator.columns)):
        raise ValueError(f"known_runs must be {shape}, but its points have shape {x.shape}")
    if not np.isfinite(x).all():
        raise ValueError("known_runs holds a point that is not finite")
    if not len(x):
        return np.empty((0, d)), np.empty((0, 0)), UNKNOWN
    try:
        table, layout = read_outputs(outputs, len(x), simulator.layout)
        simulator.check_outputs(layout)
    except ModelError as error:
        raise ValueError(f"known_runs must be {shape}. {error}") from None
    table[np.isnan(table).any(axis=1)] = np.nan
    check_units(x := x if x.shape[1] == d else simulator.completed(x), problem.space, "known_runs")
    return x, table, layout


def check_units(x: Array, space: InputSpace, source: str) -> None:
    for place in np.flatnonzero(space.is_inconsistent(x).mean(axis=0) > 0.5):
        name = space.names[space.derived[place]]
        raise InputError(f"{source}, column {name!r}: it is not what the other inputs give for it.")
    for place in space.joint.telling.tolist():
        name, marginal, column = space.names[place], space.marginals[place], x[:, place]
        law = getattr(marginal, "typical", marginal)
        if (value := _misplaced(column, marginal, x)) is not None:
            low, high = law.from_standard(np.array([-3.0, 3.0]))
            raise InputError(
                f"{source}, column {name!r}: {value:g} lies absurdly far from this input's "
                f"distribution, which is mostly {low:.4g} to {high:.4g}. Check the column's unit."
            )


def _misplaced(column: Array, marginal: Any, x: Array) -> float | None:
    """A value that shows the column to be in other units, if there is one."""
    if isinstance(marginal, Dependent):
        far = np.abs(marginal.to_standard(column, x[:, marginal.parents.columns])) > FARTHEST
        return float(column[far.argmax()]) if far.mean() > 0.5 else None
    low, high = marginal.distribution.support()
    inside = np.sort(column[(column != low) & (column != high)])  # designs often use the bounds
    if isinstance(marginal, Discrete):  # a study may well try values between its own
        outside = inside[(inside < marginal.values[0]) | (inside > marginal.values[-1])]
        return float(outside[0]) if len(outside) else None
    if not len(inside):
        return None
    values = inside[[0, len(inside) // 2, -1]]
    scores = marginal.to_standard(values)
    if abs(scores[1]) > FARTHEST:
        return float(values[1])
    if np.abs(scores).max() > _ABSURD:
        return float(values[np.abs(scores).argmax()])
    size, usual = abs(values[1]), abs(marginal.median)
    off = usual > marginal.spread / 2 and max(size, usual) > _PREFIX * min(size, usual)
    nearest = max(scores[0], -scores[2])
    return float(values[1]) if len(inside) > 2 and nearest > (_RARE if off else _REMOTE) else None


@dataclass
class Unused:
    """Counts the earlier runs, known or in a journal, that a surrogate does not learn from."""

    n_far: int = 0
    n_spare: int = 0

    def add(self, points: Array, kept: Indices, recorded: Array) -> None:
        """Those that repeat a `recorded` point, or one another, are not lost."""
        is_far = np.abs(points).max(axis=1, initial=0) >= FARTHEST
        used = {it.tobytes() for it in (*points[kept], *recorded)}
        self.n_far += int(is_far.sum())
        self.n_spare += len({it.tobytes() for it in points[~is_far]} - used)

    @property
    def notes(self) -> list[Message]:
        return [it(n=n) for it, n in ((_FAR, self.n_far), (_SPARE, self.n_spare)) if n]


def worth_keeping(points: Array, excess: Array, recorded: Array, limit: float) -> Indices:
    """At most `limit` rows that are new and distinct: spread out, and denser near the threshold.

    Kriging slows with the cube of its data, and a few hundred well-spread runs say nearly all.
    """
    distances = np.where(np.abs(points).max(axis=1) < FARTHEST, 1e6, 0.0)
    for point in recorded:
        distances = np.minimum(distances, np.linalg.norm(points - point, axis=1))
    interest = 1 - 0.8 * np.abs(excess).argsort().argsort() / len(excess)  # NaN sorts last
    rows: list[int] = []
    limit = min(limit, 200 + 5 * points.shape[1])
    while len(rows) < limit and distances.max() > 1e-9:
        rows.append(int((distances * interest).argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[rows[-1]], axis=1))
    return np.sort(np.array(rows, dtype=int))
