"""Gradients from the corners of a regular simplex, or from some of them if few inputs matter.

Each corner moves every input, so noise weighs √d times less than in differences along the axes.
All corners are equally far from the centre, so a curvature common to all inputs cancels.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.evaluation.limit_state import LimitState

_FIRST_TRY, _GROWTH, _HELD_OUT = 48, 1.4, 12  # corners, for a sparse gradient
_ALL_BUT = 0.998  # of the variance, which a sparse gradient must explain to end the search
_RETRIES, _NUDGE = 2, 1e-3  # a corner that gave no number is moved by this share of the step
_BLOCK = 256
_TURN_PROBES = 6


@dataclass(frozen=True)
class Gradient:
    """`explained` is 1 if all corners were run. `parts` has a row for each comparison's member."""

    slopes: Array
    explained: float
    cost: int
    parts: Array
    part_levels: Array

    @property
    def is_useful(self) -> bool:
        return self.explained > 0.85  # a dozen corners held out show a half now and then by chance


def gradient_at(
    limit_state: LimitState, centre: Array, step: float, most: float, rng: np.random.Generator
) -> Gradient:
    """`step` is the root mean square move of an input, and `most` limits the evaluations."""
    limit_state.announce("finding a direction")
    d, spent = len(centre), limit_state.n_evaluations
    if most < 1:  # retries have taken what was set aside
        return Gradient(np.zeros(d), 0.0, 0, np.empty((0, d)), np.empty(0))
    columns, signs, order = 1 + rng.permutation(d), rng.choice([-1, 1], d), rng.permutation(d + 1)
    nudges = np.random.default_rng(rng.integers(2**63))

    def corners(rows: Indices) -> Array:
        """Rows of the matrix of the discrete cosine transform, without its constant column."""
        return math.sqrt(2) * signs * np.cos(np.pi * np.outer(rows + 0.5, columns) / (d + 1))

    values, goal = np.empty((0, 0)), min(_FIRST_TRY, d + 1)
    while True:
        while len(values) < goal and (left := most - (limit_state.n_evaluations - spent)) >= 1:
            rows = order[len(values) : int(min(goal, len(values) + min(_BLOCK, left)))]
            new = _margins(limit_state, centre + step * corners(rows), step, nudges)
            values = np.vstack([values, new]) if len(values) else new
        n, known = len(values), np.asarray(np.isfinite(values).all(axis=1))
        levels = values[known].mean(axis=0) if known.any() else np.zeros(values.shape[1])
        changes = np.where(known[:, None], values - levels, 0.0) / step
        if n > d:
            blocks = (slice(i, i + _BLOCK) for i in range(0, n, _BLOCK))
            slopes = np.sum([changes[it].T @ corners(order[it]) for it in blocks], axis=0) / n
            explained = 1.0
            break
        sparse, explained = _sparse(corners(order[:n][known]), changes[known, 0])
        slopes, levels = sparse[None], levels[:1]
        if explained > _ALL_BUT or n < goal:
            break
        goal = int(_GROWTH * n) if _GROWTH * n < d / 2 else d + 1
    cost = limit_state.n_evaluations - spent
    return Gradient(slopes[0], explained, cost, slopes[1:], levels[1:])


def turning(
    limit_state: LimitState, centre: Array, step: float, basis: Array, rng: np.random.Generator
) -> float:
    """The length of the gradient across the rows of `basis`, over its length along them."""
    moves = rng.standard_normal((_TURN_PROBES, len(centre)))
    moves -= moves @ basis.T @ basis
    excess = limit_state(centre + step * np.vstack([moves, np.zeros(len(centre)), basis]))
    across, (middle, *along) = excess[:_TURN_PROBES], excess[_TURN_PROBES:]
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(across.std(ddof=1) / np.linalg.norm(along - middle), posinf=1e9))


def _margins(
    limit_state: LimitState, points: Array, step: float, rng: np.random.Generator
) -> Array:
    """The excess, and then that of each comparison if there are several."""

    def run(points: Array) -> Array:
        rows = len(limit_state.points) + np.arange(len(points))
        excess, condition = limit_state(points), limit_state.problem.condition
        if not condition or condition.limit:
            return excess[:, None]
        latest = (limit_state.inputs[rows], limit_state.table[rows])
        parts = limit_state.margin.of_comparisons(*latest, limit_state.layout)
        return np.column_stack([excess, *(np.nan_to_num(it, posinf=0, neginf=0) for it in parts)])

    values = run(points)
    for _ in range(_RETRIES):
        lost = np.flatnonzero(~np.isfinite(values[:, 0]))
        if not 0 < len(lost) <= min(limit_state.remaining, (len(points) + 1) / 2):
            break
        values[lost] = run(points[lost] + _NUDGE * step * rng.standard_normal(points[lost].shape))
    return values


def _sparse(design: Array, changes: Array) -> tuple[Array, float]:
    """By orthogonal matching pursuit. Also the share that it explains of corners held out."""
    from sklearn.linear_model import orthogonal_mp  # slow to import

    if len(changes) < 3 * _HELD_OUT or not np.ptp(changes):
        return np.zeros(design.shape[1]), 0.0

    def path(n: int) -> tuple[Array, Array]:
        """The slopes with each number of inputs, and what they leave at every corner."""
        x, y = design - design[:n].mean(axis=0), (changes - changes[:n].mean()) / changes.std()
        with warnings.catch_warnings(action="ignore"):  # that it ended early, on an exact fit
            most = min(n // 2, 150)
            found = orthogonal_mp(x[:n], y[:n], n_nonzero_coefs=most, return_path=True)
        found = found.reshape(x.shape[1], -1)
        return found * changes.std(), y[:, None] - x @ found

    left = np.square(path(len(changes) - _HELD_OUT)[1][-_HELD_OUT:]).mean(axis=0)
    slopes = path(len(changes))[0]
    return slopes[:, min(int(left.argmin()), slopes.shape[1] - 1)], float(1 - left.min())
