"""Whether the runs that on_error="skip" left out fell at random, or gather where failure is."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from subsetsim.arguments import Array, Indices

_FALSE_ALARMS = 2e-3  # at most, if runs crash at random
_MOST_KEPT = 2**23  # numbers, 67 MB
_LANDMARKS = 100  # of each kind
_BLOCK = 4096  # points whose distances are in memory at once


class Skips:
    """The points that were asked for, with their excess, which is NaN if they were skipped."""

    def __init__(self) -> None:
        self.n_points = self.n_skipped = 0
        self._parts: list[Array] = []
        self._size = 0

    def add(self, points: Array, excess: Array) -> None:
        self.n_points += len(points)
        self.n_skipped += int(np.isnan(excess).sum())
        self._parts.append(np.column_stack([points, excess]))
        self._size += self._parts[-1].size
        if self._size > _MOST_KEPT:  # rare failures lie far out, so the inner half goes
            rows = np.concatenate(self._parts)
            outwards = np.argsort(np.square(rows[:, :-1]).sum(axis=1))
            outer = rows[np.sort(outwards[len(rows) // 2 :])]
            self._parts, self._size = [outer], outer.size

    def gathering(
        self, predict: Callable[[Array], Array] | None = None, staged: bool = False
    ) -> tuple[int, int] | None:
        """(j, k), if j skips among the k points nearest to failure are too many for chance.

        Crashes at random fall anywhere in an order that ignores them, so j is hypergeometric:
        this is Fisher's exact test at several k, with Bonferroni's correction. `predict` is a
        surrogate's excess, which orders points better than their places do. If the run was
        `staged`, later points lie nearer to failure, whatever the dimension and the modes.
        """
        if not 0 < self.n_skipped < self.n_points:
            return None
        rows = np.concatenate(self._parts)
        points, excess = rows[:, :-1], rows[:, -1]
        if not 0 < (n := int(np.isnan(excess).sum())) < len(excess):
            return None
        scores = [predict(points)] if predict else _nearness(points, excess)
        scores += [np.arange(len(points), dtype=float)] * staged
        counts = np.unique(np.geomspace(1, n, 2 * n.bit_length()).round().astype(int))
        k = np.concatenate([_ranks_of_skips(score, excess)[counts - 1] for score in scores])
        j = np.tile(counts, len(scores))
        chances = stats.hypergeom.sf(j - 1, self.n_points, self.n_skipped, k)
        least = chances.argmin()
        return (int(j[least]), int(k[least])) if chances[least] * len(j) < _FALSE_ALARMS else None


def _ranks_of_skips(score: Array, excess: Array) -> Indices:
    return np.flatnonzero(np.isnan(excess[np.argsort(-score, kind="stable")])) + 1


def _nearness(points: Array, excess: Array) -> list[Array]:
    """Two measures of it, from landmarks: the worst points, and those nearest to the threshold.

    Their mean direction serves in many dimensions, and the closest one with several modes.
    """
    rows = np.union1d(*(np.argsort(key)[:_LANDMARKS] for key in (-excess, np.abs(excess))))
    rows = rows[~np.isnan(excess[rows])]
    landmarks, squares = points[rows], np.empty(len(points))
    for start in range(0, len(points), _BLOCK):
        block = points[start : start + _BLOCK]
        apart = np.square(landmarks).sum(axis=1) - 2 * block @ landmarks.T
        own = (start <= rows) & (rows < start + _BLOCK)
        apart[rows[own] - start, own] = np.inf  # no point is its own landmark
        squares[start : start + _BLOCK] = apart.min(axis=1) + np.square(block).sum(axis=1)
    return [points @ landmarks.mean(axis=0), -squares]
