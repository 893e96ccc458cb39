"""The user's choice of covariance: which parameters are fixed, and which estimated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.kriging import regularity, reml
from subsetsim.kriging.model import Kriging

_NU_LIMITS = (0.25, 20.0)


@dataclass(frozen=True)
class Matern:
    """An anisotropic Matérn covariance. Whatever is None is estimated by ReML.

    Attributes:
        nu: The regularity, from 0.25 to 20, or infinite. It is estimated to within 9%.
        ranges: One for all inputs, or one for each, in standard normal space.
        variance: In the output's units, squared.
    """

    nu: float | None = 2.5
    ranges: float | Sequence[float] | None = None
    variance: float | None = None

    def __post_init__(self) -> None:
        least, most = _NU_LIMITS
        if self.nu not in (None, math.inf) and not least <= arguments.real("nu", self.nu) <= most:
            raise ValueError(f"nu must lie between 0.25 and 20, or be infinite, not {self.nu!r}")
        for value in () if self.ranges is None else np.ravel(self.ranges).tolist():
            arguments.positive("ranges", value)
        if self.variance is not None:
            arguments.positive("variance", self.variance)

    @property
    def is_known(self) -> bool:
        """Whether `fit` has no more to estimate than `keep`."""
        return self.nu is not None and self.ranges is not None

    def fit(self, points: Array, values: Array, previous: Kriging | None = None) -> Kriging:
        fit_ranges = partial(self._fit_ranges, points, values)
        if self.nu is not None:
            return fit_ranges(self.nu, previous)
        starts = [] if previous is None else [fit_ranges(previous.nu, previous)]
        if previous is None or reml.has_outgrown(previous, len(values)):
            starts.append(fit_ranges(2.5, None))
        return regularity.climb(min(starts, key=lambda it: it.deviance), fit_ranges, previous)

    def keep(self, points: Array, values: Array, previous: Kriging) -> Kriging:
        """Take in new data without estimating the regularity or the ranges again."""
        return previous.with_data(points, values)

    def _fit_ranges(
        self, points: Array, values: Array, nu: float, previous: Kriging | None
    ) -> Kriging:
        if self.ranges is None:
            return reml.fit(points, values, previous, nu, self.variance)
        ranges = np.array(np.broadcast_to(self.ranges, points.shape[1]), dtype=float)
        return Kriging(points, values, ranges, nu, variance=self.variance)


def checked_covariance(covariance: Matern, dimension: int) -> Matern:
    if not isinstance(covariance, Matern):
        raise TypeError(f"covariance must be a subsetsim.Matern, not {covariance!r}")
    if covariance.ranges is not None and np.size(covariance.ranges) not in (1, dimension):
        raise ValueError(f"covariance must have one range, or one for each of {dimension} inputs")
    return covariance
