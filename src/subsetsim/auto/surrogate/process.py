"""A Gaussian process that is conditioned on the runs of one smooth output, or of a row of them."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.surrogate.features import Points, Scale
from subsetsim.auto.surrogate.inequalities import propagate
from subsetsim.auto.surrogate.kernel import Kernel, cholesky, profiled
from subsetsim.auto.surrogate.likelihood import NOISE, REMOTE_NOISE
from subsetsim.auto.surrogate.warp import Warp

_FITTED_WARP_COST = 12.0  # in deviance, for its three parameters
_DIRECTION_COST = 1.0  # in deviance, for each input: linearised, the evidence overrates a ridge
_CLOSE_BOUND = 4.0  # sds: a bound that is farther from the prediction says nothing new
_FEWEST_REMOTE = 4  # runs, for their errors to have quartiles
_MOST_BOUNDS = 150  # each costs as much as a run in every prediction
_LEAST_PRECISION = 1e-2  # beside the posterior's, for a bound to be kept
FIRST_RUNS = 10  # and one for each input: they show how much an output varies
_MOST_SLOPE = 3.0  # prior sds: a larger common variance comes from bends, not from the slope
_SHRINKAGE = 1e-3  # keeps a least-squares slope defined with fewer runs than inputs


@dataclass(frozen=True)
class Data:
    """`values` has a column for each member, and `rows` are those of the study's runs.

    `middle` and `quartiles` describe the whole output, and so are the same for each piece of it.
    """

    points: Points
    values: Array
    remote: Mask
    rows: Indices
    middle: Array
    quartiles: Array

    @classmethod
    def of(cls, points: Points, values: Array, remote: Mask, rows: Indices) -> "Data":
        near = values[~remote] if (~remote).sum() > 2 else values
        # Later runs gather at the threshold, and say little of how much the output varies.
        near = near[: FIRST_RUNS + points.u.shape[1]]
        quartiles = np.quantile(near, [0.25, 0.75], axis=0)
        half = np.maximum(np.ptp(values, axis=0), 1e-12 * np.abs(values).max(axis=0) + 1e-100) / 2
        flat = quartiles[1] - quartiles[0] < 1e-12 * half
        quartiles[:, flat] += np.outer([-1, 1], half[flat])
        return cls(points, values, remote, rows, np.median(near, axis=0), quartiles)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Indices | Mask) -> "Data":
        parts = (self.points[chosen], self.values[chosen], self.remote[chosen], self.rows[chosen])
        return Data(*parts, self.middle, self.quartiles)

    def members(self, columns: Indices) -> "Data":
        shared = (self.middle[columns], self.quartiles[:, columns])
        return Data(self.points, self.values[:, columns], self.remote, self.rows, *shared)

    @property
    def near_values(self) -> Array:
        return self.values if self.remote.all() else self.values[~self.remote]

    @cached_property
    def unit(self) -> float:
        return float(np.median(self.quartiles[1] - self.quartiles[0]))

    def standardised(self, warp: Warp) -> tuple[Array, Array, Array]:
        """The warped values in units of their prior sd, and the origin and that unit."""
        warped = warp(self.values)
        origin = warped.mean(axis=0) if len(self) > 2 else warp(self.middle)
        unit = np.maximum(np.diff(warp(self.quartiles), axis=0)[0] / 2, 1e-150)
        return ((warped - origin) / unit).clip(-1e50, 1e50), origin, unit


@dataclass(frozen=True)
class Form:
    scale: Scale
    warp: Warp
    kernel: Kernel


class Prediction(NamedTuple):
    """Of warped values, with a column for each member. The sd includes the noise."""

    mean: Array
    sd: Array


class _Embedded(NamedTuple):
    """Weighted features, and the slopes of the ridge part along its directions."""

    x: Array
    slopes: Array


class Process:
    """`deviance` is minus twice the log evidence, and compares forms of the same data.

    The directions of the ridge are uncertain too. That enters as one more part of the covariance,
    by linearising the mean in them.
    """

    def __init__(self, data: Data, form: Form) -> None:
        self.data, self.form, self.warp = data, form, form.warp
        kernel = form.kernel
        values, self._origin, unit = data.standardised(form.warp)
        self._own = x = data.points.features(form.scale) * kernel.weights
        self._values, self._noise = values, kernel.noise(data.remote)
        if kernel.rank:
            factor = cholesky(kernel.between(x, x)[0], self._noise)
            self._ridge_weights = profiled(factor, values)[2][:, 0]
        self._known = known = self._embedded(x)
        self._factor = cholesky(self._between(known, known), self._noise)
        deviance, variances, self._solved = profiled(self._factor, values)
        if kernel.rank:  # the prior of the directions is about 0, not about those that were found
            shift = (known.slopes * (x @ kernel.projection / np.exp(kernel.rates))).sum(axis=1)
            deviance = profiled(self._factor, values + shift[:, None])[0]
        self._unit, self._sd = unit, np.sqrt(variances)
        jacobian = form.warp.log_slope(data.values).sum(axis=0) - len(data) * np.log(unit)
        self.deviances = deviance - 2 * jacobian
        self.deviance = float(self.deviances.mean()) + kernel.prior
        self.deviance += _DIRECTION_COST * kernel.directions.size
        self.deviance += _FITTED_WARP_COST * form.warp.is_fitted / math.sqrt(len(unit))

    @property
    def typical_slope(self) -> Array:
        """Of the warped output, for one standard deviation of the inputs."""
        return self._unit * np.minimum(self._sd, _MOST_SLOPE)

    @property
    def remote_sd(self) -> Array:
        return self._unit * self._sd * math.exp(self.form.kernel.logs[REMOTE_NOISE] / 2)

    @property
    def noise_sd(self) -> Array:
        return self._unit * self._sd * math.exp(self.form.kernel.logs[NOISE] / 2)

    def mean(self, points: Points) -> Array:
        if self.form.kernel.is_linear:
            offset, slopes = self._plane
            return offset + points.features(self.form.scale) @ slopes
        cross = self._between(self._at(points), self._known)
        return self._origin + cross @ (self._solved * self._unit)

    def predict(self, points: Points) -> Prediction:
        at = self._at(points)
        cross = self._between(at, self._known)
        mean = self._origin + cross @ (self._solved * self._unit)
        whitened = self._whitened(cross)
        variance = self._variances(at) - np.einsum("ij,ij->j", whitened, whitened)
        variance = np.maximum(variance, 0) + math.exp(self.form.kernel.logs[NOISE])
        return Prediction(mean, np.outer(np.sqrt(variance), self._unit * self._sd))

    def covariance(self, points: Points) -> tuple[Array, float]:
        """Of the posterior without noise, and the noise's variance, both up to a common factor."""
        at = self._at(points)
        whitened = self._whitened(self._between(at, self._known))
        return self._between(at, at) - whitened.T @ whitened, math.exp(self.form.kernel.logs[NOISE])

    @cached_property
    def left_out(self) -> Prediction:
        """Each of its own runs, predicted from the others (Dubrule 1983)."""
        n = len(self.data)
        precisions = np.square(linalg.lapack.dtrtri(self._factor, lower=1)[0][:, :n]).sum(axis=0)
        mean = self._values[:n] - self._solved[:n] / precisions[:, None]
        sd = np.outer(precisions**-0.5, self._unit * self._sd)
        return Prediction(self._origin + mean * self._unit, sd)

    @cached_property
    def usual_remote_error(self) -> Array:
        """An sd, from the side on which it is less: another mode would make one side's large."""
        errors = (self.warp(self.data.values) - self.left_out.mean)[self.data.remote]
        if len(errors) < _FEWEST_REMOTE:
            return np.zeros(errors.shape[1])
        low, high = np.quantile(errors, [0.25, 0.75], axis=0)
        return np.minimum(-low, high).clip(0) / special.ndtri(0.75)

    def curvature_directions(self) -> list[Array]:
        """Where a ridge may help: the principal Hessian direction (Li 1992), and the slope."""
        x, weights = self._own, self._solved[: len(self.data), 0]
        plane = np.column_stack([np.ones(len(x)), x])[~self.data.remote]
        gram = plane.T @ plane + _SHRINKAGE * np.eye(plane.shape[1])
        slope = np.linalg.solve(gram, plane.T @ self._values[: len(x)][~self.data.remote, 0])[1:]
        sizes, axes = np.linalg.eigh(x.T * weights @ x)
        return [it for it in (axes[:, np.abs(sizes).argmax()], slope) if it.any()]

    def bounded(self, data: Data, sides: Array) -> tuple["Process", float]:
        """Given that it lies above these values where `sides` is 1, and below them where -1.

        Also minus twice the log probability of that.
        """
        mean, sd = self.predict(data.points)
        bounds = self.warp(data.values)
        room = sides * ((mean - bounds) / np.hypot(sd, data.remote[:, None] * self.remote_sd))[:, 0]
        close = np.sort(np.argsort(room)[: min((room < _CLOSE_BOUND).sum(), _MOST_BOUNDS)])
        if not len(close):
            return self, 0.0
        points, scale = data.points[close], self._unit[0] * self._sd[0]
        covariance = self.covariance(points)[0]
        noise = self.form.kernel.noise(data.remote[close])
        gaps = (mean - bounds)[close, 0] / scale
        precisions, shifts, cost = propagate(gaps, covariance, sides[close], noise)
        kept = precisions * (covariance.diagonal() + noise) > _LEAST_PRECISION
        pseudo = bounds[close, 0][kept] + scale * shifts[kept] / precisions[kept]
        return self._given(points[kept], pseudo, 1 / precisions[kept]), cost

    def _given(self, points: Points, warped: Array, noise: Array) -> "Process":
        new, at = copy.copy(self), self._at(points)
        for cached in ("_plane", "left_out", "usual_remote_error"):
            vars(new).pop(cached, None)
        new._known = _Embedded(*map(np.vstack, zip(self._known, at, strict=True)))
        new._values = np.vstack([self._values, (warped[:, None] - self._origin) / self._unit])
        new._noise = np.append(self._noise, noise)
        new._factor = cholesky(self._between(new._known, new._known), new._noise)
        new._solved = profiled(new._factor, new._values)[2]
        return new

    @cached_property
    def _plane(self) -> tuple[Array, Array]:
        solved, kernel = self._solved * self._unit, self.form.kernel
        zero = np.zeros((1, len(kernel.weights)))
        offset = self._origin + kernel.between(zero, self._known.x)[0] @ solved
        return offset, kernel.weights[:, None] * (self._known.x.T @ solved)

    def _at(self, points: Points) -> _Embedded:
        return self._embedded(points.features(self.form.scale) * self.form.kernel.weights)

    def _embedded(self, x: Array) -> _Embedded:
        kernel = self.form.kernel
        if not kernel.rank:
            return _Embedded(x, x[:, :0])
        along, own = x @ kernel.projection, self._own @ kernel.projection
        weighted = np.column_stack([own, np.ones(len(own))]) * self._ridge_weights[:, None]
        sums = kernel.ridge(x, self._own)[1] @ weighted
        return _Embedded(x, (sums[:, :-1] - sums[:, -1:] * along) * np.exp(kernel.rates))

    def _between(self, a: _Embedded, b: _Embedded) -> Array:
        total, inner = self.form.kernel.between(a.x, b.x)
        if self.form.kernel.rank:
            total += inner * (a.slopes @ b.slopes.T)
        return total

    def _variances(self, a: _Embedded) -> Array:
        turning = np.square(a.x).sum(axis=1) * np.square(a.slopes).sum(axis=1)
        return self.form.kernel.variances(a.x) + turning

    def _whitened(self, cross: Array) -> Array:
        return linalg.solve_triangular(self._factor, cross.T, lower=True, check_finite=False)


class Constant:
    """An output, or a piece of one, that has had the same value in all its runs."""

    _RESOLUTION = 1e-4  # of the output's spread: a tie counts as a prediction this precise

    def __init__(self, data: Data, form: Form) -> None:
        self.data, self.warp = data, Warp()
        self.form = replace(form, warp=self.warp)
        self.typical_slope = self.remote_sd = self.noise_sd = np.zeros(data.values.shape[1])
        self.usual_remote_error = self.remote_sd
        self.deviance = 2 * len(data) * math.log(self._RESOLUTION * data.unit)
        self.deviance -= 2 * math.log(self._RESOLUTION / 10)
        self.left_out = self.predict(data.points)

    def mean(self, points: Points) -> Array:
        return np.tile(self.data.values[0], (len(points), 1))

    def predict(self, points: Points) -> Prediction:
        return Prediction(mean := self.mean(points), np.zeros_like(mean))

    def bounded(self, data: Data, sides: Array) -> tuple["Constant", float]:
        broken = sides * (self.data.values[0] - data.values)[:, 0] < 0
        return self, -2 * math.log(self._RESOLUTION) * float(broken.sum())
