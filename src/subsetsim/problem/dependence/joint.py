"""The map from independent coordinates to the normal score of each column."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy import linalg

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.problem.dependence.copulas import Coupling
from subsetsim.problem.dependence.correlation import Factor

STRAY = 0.02  # sds by which a point may miss the inputs that can occur, as if by rounding
_LEAST_SINGULAR_VALUE = 1e-3  # of the largest: weaker terms would blow such rounding up


class Reduced:
    """Columns that share fewer `coordinates`, as a field or a singular correlation has them."""

    def __init__(self, factor: Factor, start: int) -> None:
        assert factor.landmarks is not None
        self.columns, self.matrix, self.landmarks = factor.columns, factor.matrix, factor.landmarks
        self.coordinates = slice(start, start + self.matrix.shape[1])

    @cached_property
    def inverse(self) -> Array:
        return linalg.pinv(self.matrix[self.landmarks], rtol=_LEAST_SINGULAR_VALUE)


class Joint:
    """`coordinate_of` has each column's own, or -1 if it is derived or in a `reduced` set."""

    def __init__(self, is_random: Mask, factors: Sequence[Factor], couplings: Sequence[Coupling]):
        counts = is_random.astype(int)
        wide = [it for it in factors if it.landmarks is not None]
        has_own = is_random.copy()
        for it in wide:
            has_own[it.columns], counts[it.columns] = False, 0
            counts[it.columns[0]] = it.matrix.shape[1]
        starts = np.cumsum(counts) - counts
        self.dimension = int(counts.sum())
        self.coordinate_of = np.where(has_own, starts, -1)
        self.reduced = [Reduced(it, int(starts[it.columns[0]])) for it in wide]
        self.is_square = bool(has_own.all())
        self._factors = [(starts[it.columns], it.matrix) for it in factors if it.landmarks is None]
        self._couplings = [(starts[it.columns], it.family) for it in couplings]
        self.is_linear = not couplings
        self.has_ties = bool(self._factors or self._couplings)
        self.is_identity = self.is_square and not self.has_ties

    @cached_property
    def telling(self) -> Indices:
        """The columns whose scores fix the coordinates."""
        landmarks = (it.columns[it.landmarks] for it in self.reduced)
        return np.sort(np.concatenate([np.flatnonzero(self.coordinate_of >= 0), *landmarks]))

    def is_tied(self, column: int) -> bool:
        """Whether its score has to do with that of any other."""
        own = self.coordinate_of[column]
        return bool(own < 0) or any(own in it for it, _ in (*self._factors, *self._couplings))

    def scores(self, u: Array, columns: Indices | None = None) -> Array:
        """Of these columns, which are in order, or of all. A derived one has 0."""
        tied = self.tied(u)
        if self.is_square:
            return tied if columns is None or len(columns) == self.dimension else tied[:, columns]
        columns = np.arange(len(self.coordinate_of)) if columns is None else columns
        scores, own = np.zeros((len(u), len(columns))), self.coordinate_of[columns]
        scores[:, own >= 0] = tied[:, own[own >= 0]]
        for it in self.reduced:
            _, places, members = np.intersect1d(columns, it.columns, True, return_indices=True)
            matrix = it.matrix if len(members) == len(it.matrix) else it.matrix[members]
            scores[:, as_slice(places)] = u[:, it.coordinates] @ matrix.T
        return scores

    def tied(self, u: Array) -> Array:
        """Each coordinate as the score of its own column, if it has one."""
        if not self.has_ties:
            return u
        scores = u.copy()
        for own, matrix in self._factors:
            scores[:, as_slice(own)] = u[:, as_slice(own)] @ matrix.T
        for own, family in self._couplings:
            scores[:, own] = family.to_scores(scores[:, own])
        return scores

    def coordinates(self, scores: Array) -> tuple[Array, Mask]:
        """From the scores of the `telling` columns. Also which points cannot occur."""
        own = self.coordinate_of[self.telling]
        u, is_stray = np.empty((len(scores), self.dimension)), np.zeros(len(scores), dtype=bool)
        u[:, own[own >= 0]] = scores[:, own >= 0]
        for it in self.reduced:
            seen = scores[:, np.searchsorted(self.telling, it.columns[it.landmarks])]
            u[:, it.coordinates] = seen @ it.inverse.T
            misses = u[:, it.coordinates] @ it.matrix[it.landmarks].T - seen
            is_stray |= np.square(misses).mean(axis=1) > STRAY**2
        return self.untied(u), is_stray

    def untied(self, scores: Array) -> Array:
        """The inverse of `tied`."""
        if not self.has_ties:
            return scores
        u = scores.copy()
        for own, family in reversed(self._couplings):
            u[:, own] = family.to_independent(u[:, own])
        for own, matrix in self._factors:
            u[:, own] = linalg.solve_triangular(matrix, u[:, own].T, lower=True).T
        return u

    def sources(self, columns: Iterable[int]) -> set[int]:
        """The coordinates that the scores of these columns are made from."""
        chosen = np.fromiter(columns, dtype=int)
        found = set(self.coordinate_of[chosen].tolist()) - {-1}
        for it in self.reduced:
            if np.isin(chosen, it.columns).any():
                found.update(range(self.dimension)[it.coordinates])
        for own, _ in reversed(self._couplings):
            last = max((k for k, it in enumerate(own) if it in found), default=0)
            found.update(own[:last].tolist())
        for own, matrix in self._factors:
            found.update(own[matrix[np.isin(own, list(found))].any(axis=0)].tolist())
        return found


def as_slice(indices: Indices) -> Indices | slice:
    """If they follow one another, which is many times faster."""
    if len(indices) and (np.diff(indices) == 1).all():
        return slice(int(indices[0]), int(indices[-1]) + 1)
    return indices
