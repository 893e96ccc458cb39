"""The largest or the least of many independent values with one law."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.problem.bounded import ByQuantiles, is_discrete
from subsetsim.problem.discrete import Discrete
from subsetsim.problem.fitted import Fitted, fit_in, of_largest
from subsetsim.problem.marginals import checked_law
from subsetsim.problem.steps import method


def maximum_of(law: Any, n: float) -> Any:
    """The law of the largest of n independent values, such as the worst truck in fifty years."""
    return _extreme(law, n, is_largest=True)


def minimum_of(law: Any, n: float) -> Any:
    """The law of the least of n independent values, such as the weakest link of a chain."""
    return _extreme(law, n, is_largest=False)


def _extreme(law: Any, n: Any, is_largest: bool) -> Any:
    what = "maximum_of" if is_largest else "minimum_of"
    if not np.ndim(n) and arguments.real(what, n) < 1:
        raise ValueError(f"{what} needs at least 1 value, not {n!r}")
    if isinstance(law, Fitted) and law.copies == 1:  # the values share the doubt about the fit
        if np.ndim(n):
            raise ValueError(f"with data, {what} must be a fixed number")
        return replace(law, copies=n if is_largest else -n)
    if (fitted := fit_in(law)) and fitted.fit == "predictive":
        raise ValueError(
            f"{what} takes a law from data only as it is, or with fit 'point', since the values "
            "would share the doubt about the fit"
        )
    if isinstance(law, stats.rv_continuous | stats.rv_discrete) or not hasattr(law, "support"):
        law = checked_law(what, law)
    if not is_discrete(law):
        return Extreme(law, np.where(np.asarray(n) >= 1, n, np.nan)[()], is_largest)
    if np.ndim(n) or np.ndim(law.support()[0]):
        raise ValueError(f"{what} cannot take a discrete law that depends on other inputs")
    return _of_values(Discrete(what, law), n, is_largest)


def _of_values(law: Discrete, n: float, is_largest: bool) -> Any:
    masses = law.masses if is_largest else law.masses[::-1]
    beyond = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    within, beyond = of_largest(np.append(0.0, np.cumsum(masses)), beyond, n)
    masses = np.where(within[1:] < 0.5, np.diff(within), -np.diff(beyond))
    masses = masses if is_largest else masses[::-1]
    return stats.rv_discrete(name="discrete", values=(law.values, masses))()


@dataclass(frozen=True, eq=False)
class Extreme(ByQuantiles):
    """Of a continuous `law`. That and `n` may have arrays as parameters."""

    law: Any
    n: Any
    is_largest: bool

    def support(self) -> tuple[Array, Array]:
        low, high = self.law.support()
        return low, high

    def pdf(self, x: Array) -> Array:
        others, _ = of_largest(
            *self._turned(self.law.cdf(x), method(self.law, "sf")(x)), self.n - 1
        )
        return self.n * others * self.law.pdf(x)

    def cdf(self, x: Array) -> Array:
        return self._tails(x)[0]

    def sf(self, x: Array) -> Array:
        return self._tails(x)[1]

    def _tails(self, x: Array) -> tuple[Array, Array]:
        return self._raised(self.law.cdf(x), method(self.law, "sf")(x), self.n)

    def _quantile(self, p: Array, q: Array) -> Array:
        p, q = self._raised(p, q, 1 / self.n)
        return np.where(p < q, method(self.law, "ppf")(p), method(self.law, "isf")(q))

    def _raised(self, below: Array, above: Array, power: Any) -> tuple[Array, Array]:
        return self._turned(*of_largest(*self._turned(below, above), power))

    def _turned(self, below: Array, above: Array) -> tuple[Array, Array]:
        return (below, above) if self.is_largest else (above, below)
