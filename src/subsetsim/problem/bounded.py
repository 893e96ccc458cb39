"""Any law, cut off at bounds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.problem.steps import Steps, method


def is_discrete(law: Any) -> bool:
    law = law.law if isinstance(law, Bounded) else law
    lineage = {kind.__name__ for kind in type(getattr(law, "dist", law)).__mro__}
    return bool(lineage & {"rv_discrete", "DiscreteDistribution"})


def exactly(law: Any) -> Any:
    """Its `pmf`, `cdf` and `sf` lose no value to rounding."""
    return Steps(law) if is_discrete(law) and not isinstance(law, Bounded) else law


class ByQuantiles:
    """What a law gets from a quantile function that is given both tails."""

    def _quantile(self, p: Array, q: Array) -> Array:
        raise NotImplementedError

    def ppf(self, q: Any) -> Array:
        return self._quantile(np.asarray(q), 1 - np.asarray(q))

    def isf(self, q: Any) -> Array:
        return self._quantile(1 - np.asarray(q), np.asarray(q))

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def std(self) -> float:
        return self.var() ** 0.5

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self._moments_within(8.0)

    def _moments_within(self, reach: float) -> tuple[float, float]:
        """By the trapezoid rule over the normal score."""
        u = np.linspace(-reach, reach, 8001)
        x = self._quantile(special.ndtr(u), special.ndtr(-u))
        mean = np.average(x, weights=(weights := np.exp(-u * u / 2)))
        return float(mean), float(np.average((x - mean) ** 2, weights=weights))


@dataclass(frozen=True, eq=False)
class Bounded(ByQuantiles):
    """A SciPy distribution, given that it lies between two bounds, which are included.

    Its parameters are those before the cut: `Bounded(stats.gumbel_r(2, 0.8), lower=0)`.
    """

    law: Any
    lower: Any = -np.inf
    upper: Any = np.inf

    @cached_property
    def _whole(self) -> Any:
        return exactly(self.law)

    @cached_property
    def _cut(self) -> tuple[Array, Array, Array]:
        """The probability below, between and above the bounds, each with all its digits."""
        cdf, sf = self._whole.cdf, method(self._whole, "sf")
        start = self._whole.before(self.lower) if is_discrete(self) else self.lower
        below, above = cdf(start), sf(self.upper)
        return below, np.where(below < 0.5, cdf(self.upper) - below, sf(start) - above), above

    @property
    def mass(self) -> Array:
        return self._cut[1]

    def support(self) -> tuple[Array, Array]:
        low, high = self.law.support()
        lower, upper = self.lower, self.upper
        if is_discrete(self):
            lower, upper = self._whole.inside(lower, upper)
        return np.maximum(low, lower), np.minimum(high, upper)

    def pdf(self, x: Array) -> Array:
        return np.where((self.lower <= x) & (x <= self.upper), self.law.pdf(x), 0) / self.mass

    def pmf(self, x: Array) -> Array:
        (first, last), (low, high) = self._whole.inside(x, x), self.support()
        return np.where((low <= first) & (last <= high), self._whole.pmf(x), 0) / self.mass

    def cdf(self, x: Array) -> Array:
        below, mass, above = self._cut
        from_above = mass + above - method(self._whole, "sf")(x)
        return np.clip(np.where(below < 0.5, self._whole.cdf(x) - below, from_above) / mass, 0, 1)

    def sf(self, x: Array) -> Array:
        below, mass, above = self._cut
        from_above = method(self._whole, "sf")(x) - above
        from_below = below + mass - self._whole.cdf(x)
        return np.clip(np.where(above < 0.5, from_above, from_below) / mass, 0, 1)

    def _quantile(self, p: Array, q: Array) -> Array:
        below, mass, above = self._cut
        p, q = below + mass * p, above + mass * q
        x = np.where(p < q, method(self.law, "ppf")(p), method(self.law, "isf")(q))
        return np.clip(np.where(mass > 0, x, np.nan), *self.support())
