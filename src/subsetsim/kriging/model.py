"""Ordinary kriging: a Gaussian process with an unknown constant mean (section SM2)."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.linalg import lapack

from subsetsim.arguments import Array
from subsetsim.kriging import kernels
from subsetsim.kriging.matern import matern

Blocks = Iterable[tuple[int, Array]]  # rows of a matrix, up to its diagonal, and their starts

LEAST_JITTER = 1e-14
_NOWHERE = np.empty((0, 0))
_ROWS = 32  # of a posterior correlation matrix, which then stay in cache


class Kriging:
    """The posterior given ranges. The process variance, unless given, is at its ReML estimate.

    With R = LL' the correlation of the design and w = L⁻¹1, the kriging matrix [[R, 1], [1', 0]]
    is F·diag(1, ..., 1, -1)·F' for F = [[L, 0], [w', |w|]]. One triangular solve by F therefore
    gives both terms of the variance, and the mean.

    `nu` is the Matérn regularity, and `nugget` the share of the variance that is white noise.
    """

    def __init__(
        self,
        points: Array,
        values: Array,
        ranges: Array,
        nu: float = 2.5,
        nugget: float = 0.0,
        variance: float | None = None,
    ) -> None:
        self.points, self.values, self.ranges = points, values, ranges
        self.nu, self.variance, self._matern = nu, variance, matern(nu)
        self.nugget = max(nugget, self._matern.precision)
        self._scales = self._matern.scale / ranges
        self._design = points * self._scales
        # Standardised outputs make everything below independent of the user's units.
        low, high = float(values.min()), float(values.max())
        self._offset, self._unit = (low + high) / 2, high - low or abs(high) or 1.0

        correlation = kernels.correlation(self._matern.form, self._design, self._design)
        self._cholesky, self.jitter = _cholesky_with_least_jitter(correlation, self.nugget)
        right = np.array([np.ones(len(values)), (values - self._offset) / self._unit]).T
        self._ones, whitened = lapack.dtrtrs(self._cholesky, right, lower=1)[0].T
        self._ones_norm = math.sqrt(self._ones @ self._ones)
        self._residuals = whitened - self._ones * (self._ones @ whitened) / self._ones_norm**2
        self._whitened = whitened
        estimate = max(self._residuals @ self._residuals / (len(values) - 1), 1e-30)
        self._variance = estimate if variance is None else variance / self._unit**2
        self.sd = self._unit * math.sqrt(self._variance)
        # Minus twice the restricted log likelihood, up to a constant that depends on n alone.
        log_determinant = np.log(self._cholesky.diagonal()).sum() + math.log(self._ones_norm)
        self.deviance = float(2 * ((len(values) - 1) * math.log(self.sd) + log_determinant))
        self.deviance += (len(values) - 1) * (estimate / self._variance - 1)
        self._system: tuple[Array, Array] | None = None
        self.n_fitted = len(values)  # the size of the design from which the ranges came
        # From `regularity.climb` to the next fit: for two values of ν, n and their ranges' ratio.
        self.range_ratios: dict[tuple[float, float], tuple[int, Array]] = {}

    def predict(self, points: Array, solved: Array = _NOWHERE) -> Array:
        """The posterior mean and standard deviation, as the two columns of an array.

        If `solved` has n + 1 rows or more, they receive the solve by F, a column for each point.
        """
        form, (factor, weights) = self._matern.form, self._factor_and_weights()
        out = kernels.predict(
            form, points, self._scales, self._design, factor, weights, self.nugget, solved
        )
        out *= self.sd
        out[:, 0] += self._offset
        return out

    def believing(self, point: Array, value: float | None = None) -> "Kriging":
        """The posterior if the model gave this value; by default, just what is predicted."""
        values = np.append(self.values, self.predict(point[None])[0, 0] if value is None else value)
        return self.with_data(np.vstack([self.points, point]), values)

    def with_data(self, points: Array, values: Array) -> "Kriging":
        """The same prior, given other data."""
        model = Kriging(points, values, self.ranges, self.nu, self.nugget, self.variance)
        model.n_fitted, model.range_ratios = self.n_fitted, self.range_ratios
        return model

    def correlation(self, a: Array, b: Array) -> Array:
        """The prior correlation, without the nugget."""
        return kernels.correlation(self._matern.form, a * self._scales, b * self._scales)

    def posterior_correlation(self, points: Array) -> Iterator[tuple[int, Array]]:
        """The lower triangle of the posterior correlation, as blocks of rows and their starts."""
        factor, _ = self._factor_and_weights()
        scaled, n = points * self._scales, len(self.values)
        solved = np.empty((len(factor), len(points)))
        kernels.whiten(
            self._matern.form, np.ascontiguousarray(scaled.T), self._design, factor, solved
        )
        signed = solved.T.copy()
        signed[:, n:] *= -1
        variances = 1 + self.nugget - np.einsum("ik,ki->i", signed, solved)
        inverse_sds = 1 / np.sqrt(np.maximum(variances, kernels.LEAST_VARIANCE))
        for start in range(0, len(points), _ROWS):
            stop = start + _ROWS
            block = kernels.correlation(self._matern.form, scaled[start:stop], scaled[:stop])
            block -= signed[start:stop] @ solved[:, :stop]
            block *= inverse_sds[:stop]
            block *= inverse_sds[start:stop, None]
            yield start, block

    def deviance_gradient(self) -> Array:
        """The derivative of `deviance` in the logarithms of the ranges."""
        inverse, trend, dual = self._inverse_system()
        return kernels.range_gradient(
            self._matern.slope_form, self._design, inverse, trend, dual / math.sqrt(self._variance)
        )

    def _inverse_system(self) -> tuple[Array, Array, Array]:
        """The upper triangle of R⁻¹, t and P·y: P = R⁻¹ - tt' opens the inverse kriging matrix."""
        right = np.array([self._ones / self._ones_norm, self._residuals]).T
        trend, dual = lapack.dtrtrs(self._cholesky, right, lower=1, trans=1)[0].T
        return lapack.dpotri(self._cholesky, lower=1)[0].T, trend, dual

    def _factor_and_weights(self) -> tuple[Array, Array]:
        if self._system is None:
            n = len(self.values)
            factor = np.eye(4 * (n // 4 + 1))  # padded for the unrolled solver
            factor[:n, :n] = self._cholesky
            factor[n, :n], factor[n, n] = self._ones, self._ones_norm
            weights = np.append(self._whitened, self._ones @ self._whitened / self._ones_norm)
            self._system = factor, weights / math.sqrt(self._variance)
        return self._system


def whole_matrix(blocks: Blocks, size: int) -> Array:
    """The symmetric matrix whose lower triangle comes in these blocks."""
    matrix = np.empty((size, size))
    for start, block in blocks:
        if len(block) == size:
            return block
        stop = start + len(block)
        matrix[start:stop, :stop], matrix[:stop, start:stop] = block, block.T
    return matrix


def _cholesky_with_least_jitter(matrix: Array, nugget: float) -> tuple[Array, float]:
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    jitter = LEAST_JITTER
    while jitter < 10:
        diagonal[:] = 1 + nugget + jitter
        factor, failed = lapack.dpotrf(matrix.T, lower=1)
        if not failed:
            return np.asarray(factor), jitter
        jitter *= 10
    raise ValueError("kriging needs finite points and ranges")
