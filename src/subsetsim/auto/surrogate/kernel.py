"""The covariance of every process.

With x the features, each scaled by the root of its relevance, it is a sum of these parts:

    constant + x·x' + quadratic (x·x')² + bowl |x|²|x'|² + squares Σ x_i² x'_i²
    + smooth exp(-|x - x'|² / 2 range²) + ridge Matérn_5/2(|W'(x - x')|) + noise

The columns of W span an active subspace (Tripathy, Bilionis and Gonzalez 2016).
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import linalg, special

from subsetsim.arguments import Array, Mask
from subsetsim.auto.surrogate import likelihood
from subsetsim.auto.surrogate.likelihood import (
    BOWL,
    CONSTANT,
    JITTER,
    N_LOGS,
    NOISE,
    QUADRATIC,
    RANGE,
    REMOTE_NOISE,
    RIDGE,
    SCALE_PRIOR,
    SMOOTH,
    SQUARES,
)

# Each is of a logarithm: the mean and sd of its normal prior, and its bounds.
_PRIORS = np.array(
    [
        (-8.0, 5.0, -24.0, 6.0),  # bowl
        (-8.0, 5.0, -24.0, 6.0),  # squares
        (0.0, 5.0, -20.0, 12.0),  # smooth
        (0.0, 5.0, -20.0, 12.0),  # ridge
        (-12.0, 6.0, -18.0, 3.0),  # noise
        (-4.0, 8.0, -18.0, 12.0),  # remote noise
        (1.3, 0.8, -1.5, 4.0),  # range
        (-8.0, 5.0, -24.0, 6.0),  # quadratic
    ]
)
_RELEVANCE_PRIOR = (0.0, 2.0, -16.0, 16.0)
_RATE_PRIOR = (-1.5, 1.2, -4.0, 4.0)  # of one over the range along a direction
_FREE = (0.0, np.inf, -np.inf, np.inf)  # a direction is scaled to a fixed length
_FAINT = -12.0  # a smooth part this small moves a boundary by some 0.001 sd
_NEGLIGIBLE = -17.0  # a part this small is left out of predictions
# Logarithms from which a tuning may start. It has several modes, and seldom leaves the nearest.
_NEARLY_LINEAR = {QUADRATIC: -13.0, BOWL: -13, SQUARES: -13, SMOOTH: -8, NOISE: -9, REMOTE_NOISE: 0}
_NEARLY_QUADRATIC = _NEARLY_LINEAR | {QUADRATIC: -2.0}
_LINEAR = {QUADRATIC: -20.0, BOWL: -20, SQUARES: -22, SMOOTH: -18, NOISE: -18, REMOTE_NOISE: -18}


@dataclass(frozen=True)
class Kernel:
    """`relevances` and `rates` are logarithms too. `directions` has a column for each rate."""

    logs: Array
    relevances: Array
    rates: Array
    directions: Array

    @classmethod
    def first(cls, dimension: int) -> "Kernel":
        return cls(_PRIORS[:, 0].copy(), np.zeros(dimension), np.empty(0), np.empty((dimension, 0)))

    @property
    def rank(self) -> int:
        return len(self.rates)

    @property
    def is_linear(self) -> bool:
        """As far as the search for design points could tell."""
        is_flat = (self.logs[[QUADRATIC, BOWL, SQUARES]] <= _NEGLIGIBLE).all() and self.logs[
            SMOOTH
        ] <= _FAINT
        return not self.rank and bool(is_flat)

    @cached_property
    def weights(self) -> Array:
        """Their squares add up to 1."""
        shares = np.exp(self.relevances - self.relevances.max())
        return np.sqrt(shares / shares.sum())

    @property
    def n_relevant(self) -> float:
        return float(self.weights.sum() ** 2)

    @cached_property
    def projection(self) -> Array:
        """W."""
        lengths = np.sqrt(np.square(self.directions).mean(axis=0))
        return self.directions * (np.exp(self.rates) / lengths)

    def nearly_linear(self) -> "Kernel":
        return self._restarted(_NEARLY_LINEAR)

    def nearly_quadratic(self) -> "Kernel":
        return self._restarted(_NEARLY_QUADRATIC)

    def linear(self) -> "Kernel":
        """Of a plane without noise, whose runs far out are as good as any."""
        return self._restarted(_LINEAR)

    def _restarted(self, start: dict[int, float]) -> "Kernel":
        logs = self.logs.copy()
        logs[list(start)] = list(start.values())
        logs[RANGE] = _PRIORS[RANGE, 0]
        return replace(self.without_ridge(), logs=logs)

    def without_ridge(self) -> "Kernel":
        return replace(self, rates=self.rates[:0], directions=self.directions[:, :0])

    def with_direction(self, direction: Array) -> "Kernel":
        logs = self.logs.copy()
        logs[RIDGE] = max(logs[RIDGE], 0.0) if self.rank else 0.0
        unit = direction / math.sqrt(np.square(direction).mean())
        directions = np.column_stack([self.directions, unit])
        return Kernel(logs, self.relevances, np.append(self.rates, _RATE_PRIOR[0]), directions)

    def noise(self, remote: Mask) -> Array:
        """Far out a model may do anything, so remote runs have a further noise of their own."""
        return math.exp(self.logs[NOISE]) + math.exp(self.logs[REMOTE_NOISE]) * remote

    def between(self, a: Array, b: Array) -> tuple[Array, Array]:
        """For features that are already weighted. Also their inner products."""
        sizes, inner = np.exp(self.logs), a @ b.T
        a_norms, b_norms = _squared_norms(a), _squared_norms(b)
        total = inner + CONSTANT
        if self.logs[QUADRATIC] > _NEGLIGIBLE:
            total += sizes[QUADRATIC] * np.square(inner)
        if self.logs[BOWL] > _NEGLIGIBLE:
            total += np.outer(sizes[BOWL] * a_norms, b_norms)
        if self.logs[SQUARES] > _NEGLIGIBLE:
            total += np.square(a) @ (self._squares_size * np.square(b)).T
        if self.logs[SMOOTH] > _NEGLIGIBLE:
            total += self._smooth(inner, a_norms, b_norms)
        if self.rank:
            total += self.ridge(a, b)[0]
        return total, inner

    def variances(self, a: Array) -> Array:
        sizes = np.exp(self.logs) * (self.logs > _NEGLIGIBLE)
        norms = _squared_norms(a)
        total = CONSTANT + norms + (sizes[QUADRATIC] + sizes[BOWL]) * norms**2 + sizes[SMOOTH]
        if sizes[SQUARES]:
            total += self._squares_size * _squared_norms(np.square(a))
        return total + math.exp(self.logs[RIDGE]) if self.rank else total

    def ridge(self, a: Array, b: Array) -> tuple[Array, Array]:
        """That part, and minus twice its derivative by the squared distance."""
        a, b = a @ self.projection, b @ self.projection
        squared = 5 * _squared_norms(a)[:, None] + 5 * _squared_norms(b) - (10 * a) @ b.T
        distance = np.sqrt(np.abs(squared, out=squared))
        decay = np.exp(self.logs[RIDGE] - distance)
        slope = decay * (1 + distance)
        return slope + decay * squared / 3, 5 / 3 * slope

    @property
    def _squares_size(self) -> float:
        return math.exp(self.logs[SQUARES]) * len(self.relevances)

    def _smooth(self, inner: Array, a_norms: Array, b_norms: Array) -> Array:
        rate = math.exp(-2 * self.logs[RANGE])
        exponent = inner * rate
        exponent += (self.logs[SMOOTH] - rate / 2 * a_norms)[:, None]
        exponent -= rate / 2 * b_norms
        return np.exp(np.maximum(exponent, -200, out=exponent), out=exponent)

    @property
    def packed(self) -> Array:
        return np.concatenate([self.logs, self.relevances, self.rates, self.directions.T.ravel()])

    @property
    def prior(self) -> float:
        """Minus twice its logarithm."""
        d = len(self.relevances)
        return likelihood.prior(self.packed, _priors(d, self.rank), d)[0]

    def tuned(self, features: Array, values: Array, remote: Mask, steps: int) -> "Kernel":
        """The posterior mode. `values` has a column for each member, in units of its prior sd."""
        d, dense = len(self.relevances), np.ascontiguousarray
        packed = likelihood.posterior_mode(
            self.packed, _priors(d, self.rank), dense(features), dense(values), dense(remote), steps
        )
        logs, relevances, rates, directions = np.split(packed, np.cumsum([N_LOGS, d, self.rank]))
        return Kernel(logs, relevances, rates, directions.reshape(self.rank, d).T)


@cache
def _priors(dimension: int, rank: int) -> Array:
    others = [_RELEVANCE_PRIOR] * dimension + [_RATE_PRIOR] * rank + [_FREE] * (dimension * rank)
    return np.ascontiguousarray(np.vstack([_PRIORS, np.reshape(others, (-1, 4))]).T)


def cholesky(matrix: Array, noise: Array) -> Array:
    diagonal, jitter = matrix.diagonal().copy(), JITTER
    while True:
        np.fill_diagonal(matrix, diagonal * (1 + jitter) + noise)
        factor, failed = linalg.lapack.dpotrf(matrix.T, lower=1)
        if not failed:
            return factor
        jitter *= 100


def profiled(factor: Array, values: Array) -> tuple[Array, Array, Array]:
    """For each column: the deviance with the common variance integrated out, and that variance.

    Also the covariance's inverse times the values.
    """
    solved = linalg.lapack.dpotrs(factor, values, lower=1)[0]
    n, degrees = len(values), len(values) + SCALE_PRIOR
    squares = SCALE_PRIOR + np.abs((values * solved).sum(axis=0))
    constant = n * math.log(math.pi) - 2 * special.gammaln([degrees / 2, SCALE_PRIOR / 2]) @ [1, -1]
    deviance = degrees * np.log(squares) + 2 * np.log(factor.diagonal()).sum() + constant
    return deviance, squares / degrees, solved


def _squared_norms(a: Array) -> Array:
    return np.einsum("ij,ij->i", a, a)
