"""A model of many inputs, seen as a noisy model of a few coordinates."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Mask
from subsetsim.auto.crashes import CountedCrashes
from subsetsim.auto.trials import Trials, View
from subsetsim.evaluation.limit_state import LimitState

MOST_DIRECTIONS = 16
_NEW = 0.05  # the least part of a gradient, across the known directions, that adds one
_USUAL = 6.0  # the largest radial score of an earlier run that is learned from
_CELL = 0.05  # earlier runs this near each other count once: a gradient took many


@dataclass(frozen=True)
class Subspace(View):
    """The coordinates along the orthonormal rows of `basis`, and last the length of what is left.

    That is given as its normal score, so that all are independent and standard normal. It stands
    for the curvature of the many inputs that each matter little.
    """

    basis: Array

    @property
    def _degrees(self) -> int:
        return self.basis.shape[1] - len(self.basis)

    def across(self, points: Array) -> Array:
        return points - points @ self.basis.T @ self.basis

    def reduce(self, points: Array) -> Array:
        along = points @ self.basis.T
        rest = np.maximum(np.square(points).sum(axis=1) - np.square(along).sum(axis=1), 0)
        below, above = special.chdtr(self._degrees, rest), special.chdtrc(self._degrees, rest)
        radial = np.copysign(special.ndtri(np.minimum(below, above).clip(1e-300)), below - above)
        return np.column_stack([along, radial])

    def lift(self, points: Array, rng: np.random.Generator) -> Array:
        """What is left points in a random direction."""
        rest = self.across(rng.standard_normal((len(points), self.basis.shape[1])))
        rest *= np.sqrt(self.squared_length(points[:, -1]) / np.square(rest).sum(axis=1))[:, None]
        return points[:, :-1] @ self.basis + rest

    def likeliest(self, points: Array, rng: np.random.Generator) -> Array:
        """With nothing across the subspace, unless failure comes mostly from that."""
        radial = np.abs(points[:, -1:]) > np.linalg.norm(points[:, :-1], axis=1, keepdims=True)
        return np.where(radial, self.lift(points, rng), points[:, :-1] @ self.basis)

    def squared_length(self, radial: Array) -> Array:
        shape, tail = self._degrees / 2, special.ndtr(-np.abs(radial)).clip(1e-300)
        return 2 * np.where(
            radial < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
        )

    def extended(self, gradient: Array, least: float = _NEW) -> "Subspace":
        """Itself, if the gradient adds nothing."""
        new = self.across(self.across(gradient))
        length = np.linalg.norm(new)
        if length <= least * np.linalg.norm(gradient) or len(self.basis) >= MOST_DIRECTIONS:
            return self
        return Subspace(np.vstack([self.basis, new / length]))


class Projection(Trials):
    """Only runs that are typical across the subspace show how the model behaves along it."""

    is_projection = True
    view: Subspace

    def __init__(
        self, limit_state: LimitState, crashes: CountedCrashes, rng: np.random.Generator
    ) -> None:
        super().__init__(limit_state, crashes)
        self._rng, self.whole_points = rng, limit_state.points[:0]
        self._excesses, self._dither, self.blur = np.empty(0), np.empty(0), 0.0
        self.look_through(Subspace(limit_state.points[:0]))
        points, excesses = limit_state.points, limit_state.excesses
        usual = np.flatnonzero(np.abs(self.view.reduce(points)[:, -1]) < _USUAL)
        cells = np.round(points[usual, :4] / _CELL)
        rows = usual[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        self.keep(points[rows], excesses[rows])

    def look_through(self, subspace: Subspace) -> None:
        self.view, self.dimension = subspace, len(subspace.basis) + 1
        self.axes, self._points = list(range(self.dimension)), subspace.reduce(self.whole_points)

    def sample(self, points: Array) -> tuple[Array, Array]:
        lifted = self.view.lift(points, self._rng)
        self.keep(lifted, excess := self.limit_state(lifted))
        return lifted, excess

    def keep(self, points: Array, excess: Array) -> None:
        points, excess = points[~np.isnan(excess)], excess[~np.isnan(excess)]
        self.whole_points = np.vstack([self.whole_points, points])
        self._points = np.vstack([self._points, self.view.reduce(points)])
        self._excesses = np.append(self._excesses, excess)

    def shift(self, change: float) -> None:
        self._excesses = self._excesses + change

    @property
    def n_read(self) -> int:
        return self.dimension

    @property
    def points(self) -> Array:
        return self._points

    @property
    def excesses(self) -> Array:
        """With noise of sd `blur`, which a guide then expects: a finer model may differ so much."""
        if not self.blur:
            return self._excesses
        missing = len(self._excesses) - len(self._dither)
        self._dither = np.append(self._dither, self._rng.standard_normal(missing))
        return self._excesses + self.blur * self._dither

    def is_new(self, points: Array) -> Mask:
        return np.ones(len(points), dtype=bool)
