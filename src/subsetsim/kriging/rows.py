"""Kriging of many outputs at once. They share a correlation, and so one factorisation."""

import math

import numpy as np
from scipy.linalg import lapack

from subsetsim.arguments import Array
from subsetsim.kriging import kernels
from subsetsim.kriging.model import Kriging


class RowKriging(Kriging):
    """Each column of `rows` has its own mean and variance. `deviance` is the columns' mean.

    As a `Kriging`, it is that of the first column.
    """

    def __init__(self, points: Array, rows: Array, ranges: Array, nu: float, nugget: float) -> None:
        super().__init__(points, rows[:, 0], ranges, nu, nugget)
        self.rows, self._offsets, n = rows, rows.mean(axis=0), len(rows)
        whitened = lapack.dtrtrs(self._cholesky, rows - self._offsets, lower=1)[0]
        trends = self._ones @ whitened / self._ones_norm
        self._weights = np.vstack([whitened, trends])
        residuals = whitened - np.outer(self._ones / self._ones_norm, trends)
        varies = np.ptp(rows, axis=0) > 0  # the likelihood of a constant has no maximum
        self.sds = np.sqrt(np.square(residuals).sum(axis=0) / (n - 1)) * varies
        self._standardised = residuals[:, varies] / self.sds[varies]
        log_determinant = np.log(self._cholesky.diagonal()).sum() + math.log(self._ones_norm)
        log_sd = np.log(self.sds[varies]).mean() if varies.any() else 0.0
        self.deviance = float(2 * ((n - 1) * log_sd + log_determinant))

    def predict_rows(self, points: Array) -> tuple[Array, Array]:
        """The means and the sds, with a column for each output."""
        solved = np.empty((len(self._weights), len(points)))
        relative_sd = self.predict(points, solved)[:, 1:] / self.sd
        return solved.T @ self._weights + self._offsets, relative_sd * self.sds

    def rows_left_out(self) -> tuple[Array, Array]:
        """The same at each design point, from the others."""
        inverse, trend, _ = self._inverse_system()
        precision = np.maximum(inverse.diagonal() - trend**2, 1e-300)[:, None]
        errors = np.zeros(self.rows.shape)
        errors[:, self.sds > 0] = self._duals() / precision
        return self.rows - errors * self.sds, self.sds / np.sqrt(precision)

    def deviance_gradient(self) -> Array:
        (inverse, trend, _), duals = self._inverse_system(), self._duals()
        inverse = inverse - duals @ duals.T / max(duals.shape[1], 1)
        form = self._matern.slope_form
        return kernels.range_gradient(form, self._design, inverse, trend, np.zeros(len(trend)))

    def _duals(self) -> Array:
        if not self._standardised.size:
            return self._standardised
        return lapack.dtrtrs(self._cholesky, self._standardised, lower=1, trans=1)[0]
