"""A region that is known only by which runs fell in it: beyond a jump, or where a solver diverges.

It is where a latent Gaussian process is positive. Signs cannot fix that process's scale, so it is
held at ±1 at the run nearest to the centre.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.surrogate.features import Points, Scale
from subsetsim.auto.surrogate.inequalities import cost_of_signs, propagate
from subsetsim.auto.surrogate.process import Prediction

_DISTANCES = (4.5, 1.5)  # from the centre to the edge, in sds: the priors that are tried
_BENDS = ((1e-3, 1e-6), (0.1, 1e-5), (1.0, 1e-3), (1.0, 3e-2))  # quadratic part, and noise
_SHARPENINGS = 3  # of the relevances, each from the slopes that the last one gave
_LEAST_RELEVANCE = 1e-3  # of the total, for all the inputs that seem not to matter
_MOST_RUNS = 250  # that a gate learns from: propagation takes their cube
_LEAST_PRECISION = 1e-3  # beside the prior's: a site that has less is left out
_RUNS_PER_INPUT = 3  # further ones
_MINORITY = 1 / 3  # of those runs: if one side has fewer, all of them are kept


@dataclass(frozen=True)
class Shape:
    """`variances` are those of the slopes. `cost` is the deviance that choosing them takes."""

    scale: Scale
    variances: Array
    bend: float = _BENDS[0][0]
    noise: float = _BENDS[0][1]
    cost: float = 0.0


class Gate:
    def __init__(self, points: Points, inside: Mask, shape: Shape) -> None:
        self.shape = shape
        # With the pivot close to the edge the slopes are steep, but the edge bends no more for it.
        self._bend = shape.bend / max(shape.variances.sum() * min(_DISTANCES) ** 2, 1.0)
        pivot = int(np.square(points.u).sum(axis=1).argmin())
        self._pivot = points.features(shape.scale)[pivot]
        self._level = 1.0 if inside[pivot] else -1.0
        x, signs = self._at(points), np.where(inside, 1.0, -1.0)
        covariance, noise = self._between(x, x), np.full(len(x), shape.noise)
        precisions, shifts, cost = propagate(np.full(len(x), self._level), covariance, signs, noise)
        self.deviance = cost + shape.cost
        kept = precisions * np.maximum(covariance.diagonal(), 1) > _LEAST_PRECISION
        self._known = x[kept]
        matrix = covariance[np.ix_(kept, kept)] + np.diag(1 / precisions[kept])
        self._factor = linalg.cholesky(matrix, lower=True)
        sites = shifts[kept] / precisions[kept]
        self._solved = linalg.cho_solve((self._factor, True), sites - self._level)

    def mean(self, points: Points) -> Array:
        return self._level + self._between(self._at(points), self._known) @ self._solved[:, None]

    def predict(self, points: Points) -> Prediction:
        x = self._at(points)
        cross, norms = self._between(x, self._known), np.square(x).sum(axis=1)
        whitened = linalg.solve_triangular(self._factor, cross.T, lower=True)
        variance = norms + self._bend * norms**2 - np.square(whitened).sum(axis=0)
        sd = np.sqrt(np.maximum(variance, 0) + self.shape.noise)
        return Prediction(self._level + cross @ self._solved[:, None], sd[:, None])

    def covariance(self, points: Points) -> tuple[Array, float]:
        """As that of a process. A sign tells as much as a value with noise of its own size."""
        x = self._at(points)
        whitened = linalg.solve_triangular(self._factor, self._between(self._known, x), lower=True)
        covariance = self._between(x, x) - whitened.T @ whitened
        return covariance, self.shape.noise + (math.pi / 2 - 1) * float(
            covariance.diagonal().mean()
        )

    def sharpened(self) -> Shape:
        """With relevances that follow its slopes."""
        squares = np.square(self._known.T @ self._solved) * self.shape.variances
        shares = np.square(squares / (squares.max() or 1.0)) + 1e-300
        shares /= shares.sum()
        n_chosen, d = 1 / np.square(shares).sum(), len(shares)
        variances = squares.sum() * (shares + _LEAST_RELEVANCE / d)
        return replace(self.shape, variances=variances, cost=n_chosen * (2 + 2 * math.log(d)))

    def _at(self, points: Points) -> Array:
        return (points.features(self.shape.scale) - self._pivot) * np.sqrt(self.shape.variances)

    def _between(self, a: Array, b: Array) -> Array:
        inner = a @ b.T
        return inner + self._bend * np.square(inner)


def fit_gate(points: Points, inside: Mask, earlier: Gate | None, thorough: bool) -> Gate:
    """Unless it is `thorough`, it keeps the shape of the `earlier` one."""
    kept = np.isin(np.arange(len(points)), _most_telling(points, inside, earlier))
    gate = _best_gate(points[kept], inside[kept], earlier, thorough)
    if not kept.all():
        scores = np.divide(*gate.predict(points[~kept]))[:, 0] * np.where(inside[~kept], 1, -1)
        gate.deviance += cost_of_signs(scores)
    return gate


def _best_gate(points: Points, inside: Mask, earlier: Gate | None, thorough: bool) -> Gate:
    if earlier and not thorough:
        return Gate(points, inside, earlier.shape)

    def best_of(*shapes: Shape) -> Gate:
        return min((Gate(points, inside, it) for it in shapes), key=lambda gate: gate.deviance)

    d, choices = points.scales.count, points.scales.choices
    evens = [np.full(d, 1 / (d * distance**2)) for distance in _DISTANCES]
    best = latest = best_of(*(Shape(scale, even) for even in evens for scale in choices))
    for _ in range(_SHARPENINGS):
        latest = Gate(points, inside, latest.sharpened())
        best = latest if latest.deviance < best.deviance else best
    shapes = [replace(best.shape, bend=bend, noise=noise) for bend, noise in _BENDS]
    return best_of(*shapes, *([earlier.shape] if earlier else []))


def _most_telling(points: Points, inside: Mask, earlier: Gate | None) -> Indices:
    """Those nearest to the edge, or on its wrong side. Without an edge yet, the latest."""
    most = _MOST_RUNS + _RUNS_PER_INPUT * points.scales.count
    if len(points) <= most:
        return np.arange(len(points))
    clearness = -np.arange(len(points), dtype=float)
    if earlier:
        clearness = np.divide(*earlier.predict(points))[:, 0] * np.where(inside, 1, -1)
    minority = inside if inside.mean() < 0.5 else ~inside
    clearness[minority & (minority.sum() < _MINORITY * most)] = -np.inf
    clearness[np.square(points.u).sum(axis=1).argmin()] = -np.inf
    return np.sort(np.argsort(clearness)[:most])
