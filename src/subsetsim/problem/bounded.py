"""Any law, cut off at bounds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from subsetsim.arguments import Array

_OTHER_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf", "var": "variance"}


def method(law: Any, name: str) -> Any:
    """By the name that frozen distributions give it. Those like `stats.Normal()` have others."""
    return getattr(law, name, None) or getattr(law, _OTHER_NAMES[name])


def is_discrete(law: Any) -> bool:
    law = law.law if isinstance(law, Bounded) else law
    lineage = {kind.__name__ for kind in type(getattr(law, "dist", law)).__mro__}
    return bool(lineage & {"rv_discrete", "DiscreteDistribution"})


@dataclass(frozen=True, eq=False)
class Bounded:
    """A SciPy distribution, given that it lies between two bounds, which are included.

    Its parameters are those before the cut: `Bounded(stats.gumbel_r(2, 0.8), lower=0)`.
    """

    law: Any
    lower: Any = -np.inf
    upper: Any = np.inf

    @cached_property
    def _cut(self) -> tuple[Array, Array, Array]:
        """The probability below, between and above the bounds, each with all its digits."""
        cdf, sf, start = self.law.cdf, method(self.law, "sf"), self.lower
        if is_discrete(self.law):  # step below the bound, by enough to outlast a shift by `loc`
            start = start - 1e-9 * np.clip(np.abs(start), 1 if self._counts else 1e-9, 1e8)
        below, above = cdf(start), sf(self.upper)
        return below, np.where(below < 0.5, cdf(self.upper) - below, sf(start) - above), above

    @property
    def mass(self) -> Array:
        return self._cut[1]

    def support(self) -> tuple[Array, Array]:
        low, high = self.law.support()
        return np.maximum(low, self.lower), np.minimum(high, self.upper)

    def pdf(self, x: Array) -> Array:
        return np.where((self.lower <= x) & (x <= self.upper), self.law.pdf(x), 0) / self.mass

    def pmf(self, x: Array) -> Array:
        return np.where((self.lower <= x) & (x <= self.upper), self.law.pmf(x), 0) / self.mass

    def cdf(self, x: Array) -> Array:
        below, mass, above = self._cut
        from_above = mass + above - method(self.law, "sf")(x)
        return np.clip(np.where(below < 0.5, self.law.cdf(x) - below, from_above) / mass, 0, 1)

    def sf(self, x: Array) -> Array:
        below, mass, above = self._cut
        from_above, from_below = method(self.law, "sf")(x) - above, below + mass - self.law.cdf(x)
        return np.clip(np.where(above < 0.5, from_above, from_below) / mass, 0, 1)

    def ppf(self, q: Any) -> Array:
        return self._quantile(np.asarray(q), 1 - np.asarray(q))

    def isf(self, q: Any) -> Array:
        return self._quantile(1 - np.asarray(q), np.asarray(q))

    def _quantile(self, p: Array, q: Array) -> Array:
        below, mass, above = self._cut
        p, q = below + mass * p, above + mass * q
        x = np.where(p < q, method(self.law, "ppf")(p), method(self.law, "isf")(q))
        x, (low, high) = np.where(mass > 0, x, np.nan), self.support()
        return np.clip(x, *((np.ceil(low), np.floor(high)) if self._counts else (low, high)))

    @property
    def _counts(self) -> bool:
        return is_discrete(self) and not hasattr(getattr(self.law, "dist", self.law), "xk")

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def std(self) -> float:
        return self.var() ** 0.5

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """By the trapezoid rule over the normal score."""
        u = np.linspace(-8, 8, 8001)
        x = self._quantile(special.ndtr(u), special.ndtr(-u))
        mean = np.average(x, weights=(weights := np.exp(-u * u / 2)))
        return float(mean), float(np.average((x - mean) ** 2, weights=weights))
