"""The posterior on a fixed sample, updated as points of that sample are evaluated.

While the covariance stays as it is, an evaluation at y is a rank-one update. With c the posterior
covariance and v(x) = c(x, y) / √c(y, y),

    c(x, x')  becomes  c(x, x') - v(x)·v(x'),
    mean(x)   becomes  mean(x) + v(x)·(value - mean(y)) / √c(y, y).

Each v is one more row of the triangular solve in `Kriging`, so no more digits are lost than there.
It costs n operations a point, where a prediction costs n².
"""

import math

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.compiled import compiled
from subsetsim.kriging.kernels import LEAST_VARIANCE
from subsetsim.kriging.model import Blocks, Kriging, whole_matrix

MAX_KEPT = 2**25  # numbers in an array, 270 MB; beyond that, everything is predicted afresh
_LEAST_PIVOT = 1e-12  # a smaller c(y, y), as a share of the prior variance, is mostly rounding


class SamplePosterior:
    """`mean` and `sd` are those of `model.predict(sample)`, and `points` is the design."""

    def __init__(self, model: Kriging, sample: Array) -> None:
        self.sample = sample
        # Memory is only taken as rows are written. A design too large for it keeps nothing.
        m = len(sample)
        self._solved = np.empty((min(len(model.points) + 1 + m, MAX_KEPT // m), m))
        self.restart(model)

    def restart(self, model: Kriging) -> None:
        """Predict from scratch, as a new covariance demands."""
        self._base = self._model = model
        self.points, self._values, self._prior_sd = model.points, model.values, model.sd
        self.mean, self.sd = model.predict(self.sample, self._solved).T.copy()
        self._variances = (self.sd / model.sd) ** 2
        self._awaited: list[tuple[int, float]] = []  # rows without a value yet, and their √c(y, y)
        self._rows: Indices = np.empty(0, np.intp)
        self._correlation: Array = np.empty((0, 0))

    @property
    def model(self) -> Kriging:
        if self._model.values is not self._values:
            self._model = self._base.with_data(self.points, self._values)
        return self._model

    def correlation(self, rows: Indices) -> Blocks:
        """The posterior correlation of these rows of the sample, valid until the next change.

        It is kept and updated, so only rows that were not in the same place last time cost much.
        """
        if len(rows) ** 2 > MAX_KEPT or len(self._values) >= len(self._solved):
            return self.model.posterior_correlation(self.sample[rows])
        new = np.flatnonzero(rows != self._rows) if len(rows) == len(self._rows) else rows
        if 2 * len(new) > len(rows):
            blocks = self.model.posterior_correlation(self.sample[rows])
            self._correlation = whole_matrix(blocks, len(rows))
        elif len(new):
            sds = np.sqrt(self._variances[rows])
            block = self._covariance(rows[new], rows) / sds / sds[new, None]
            self._correlation[new], self._correlation[:, new] = block, block.T
        self._rows = rows
        return [(0, self._correlation)]

    def believe(self, row: int) -> None:
        """Go on as if this row had given what is predicted, until `learn` brings its value."""
        if self._add(row):
            self._rescale(0.0)
        else:
            self.restart(self.model.believing(self.sample[row]))

    def learn(self, rows: list[int], points: Array, values: Array) -> None:
        """Take in all the data so far, of which these rows, believed or not, should be the last."""
        n, believed = len(self._values) - len(self._awaited), len(self._awaited)
        # The stand-ins for infinite outputs change as the others grow.
        if not (
            len(values) == n + len(rows)
            and (values[:n] == self._values[:n]).all()
            and all(map(self._add, rows[believed:]))
            and (points == self.points).all()
        ):
            self.restart(self._base.with_data(points, values))
            return
        surprises = []
        for i, (row, pivot) in enumerate(self._awaited, n):
            surprises.append((values[i] - self.mean[row]) / pivot)
            self.mean = self.mean + surprises[-1] * self._solved[i + 1]
        self._values, self._awaited = values, []
        self._rescale(math.hypot(*surprises))

    def _add(self, row: int) -> bool:
        """Add the row to the design, and lower the variances. False if that cannot be trusted."""
        base, n = self._base, len(self._values)
        pivot = self._variances[row] + base.jitter
        if pivot < _LEAST_PIVOT or n + 2 > len(self._solved):
            return False
        pivot, before = math.sqrt(pivot), self._variances
        v = np.divide(self._covariance([row], slice(None))[0], pivot, out=self._solved[n + 1])
        self._variances = np.maximum(before - v * v, LEAST_VARIANCE)
        if len(self._rows):
            sds = np.sqrt(self._variances[self._rows])
            _update(self._correlation, np.sqrt(before[self._rows]) / sds, v[self._rows] / sds)
        self.points = np.concatenate([self.points, self.sample[row : row + 1]])
        self._values = np.concatenate([self._values, self.mean[row : row + 1]])
        self._awaited.append((row, pivot))
        if base.variance is None:  # ReML divides the sum of squares by n - 1
            self._prior_sd *= math.sqrt((n - 1) / n)
        return True

    def _covariance(self, rows: Indices | list[int], columns: Indices | slice) -> Array:
        """c, as a share of the prior variance."""
        solved = self._solved[: len(self._values) + 1]
        signed = solved.T[rows]
        signed[:, len(self._base.points)] *= -1  # the unknown mean adds to the covariance
        prior = self._base.correlation(self.sample[rows], self.sample[columns])
        return np.subtract(prior, signed @ solved[:, columns], out=prior)

    def _rescale(self, surprise: float) -> None:
        if self._base.variance is None:
            self._prior_sd = math.hypot(self._prior_sd, surprise / math.sqrt(len(self._values) - 1))
        self.sd = self._prior_sd * np.sqrt(self._variances)


@compiled
def _update(correlation: Array, growth: Array, v: Array) -> None:
    """c - vv' in terms of correlations: `growth` is the old sd over the new, the unit of v."""
    for i in range(len(v)):
        row, growth_i, v_i = correlation[i], growth[i], v[i]
        for j in range(len(v)):
            row[j] = row[j] * (growth_i * growth[j]) - v_i * v[j]
