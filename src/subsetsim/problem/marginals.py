"""One input as an increasing function of a standard normal variable, precise in both tails."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from subsetsim.arguments import Array
from subsetsim.problem.bounded import Bounded, is_discrete
from subsetsim.problem.discrete import Discrete
from subsetsim.problem.tails import FARTHEST, Half, Map


class BadInput(ValueError):
    """A law that cannot be used. `name` lets a problem file point to its line."""

    def __init__(self, name: str, fault: str) -> None:
        super().__init__(name, fault)
        self.name = name

    def __str__(self) -> str:
        return f"inputs: {self.args[1]}"


class Marginal:
    """Wraps a frozen distribution, such as `stats.norm(0, 1)`, or one like `stats.Normal()`."""

    def __init__(self, name: str, distribution: Any) -> None:
        self.name, self.distribution = name, (distribution := checked_law(name, distribution))
        quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
        lower_quartile, median, upper_quartile = quantile(np.array([0.25, 0.5, 0.75]))
        self.median = float(median)
        self.spread = float(upper_quartile - lower_quartile)
        if not 0 < self.spread < np.inf:
            fault = "has invalid parameters (is its scale positive and finite?)"
            raise ValueError(f"inputs: the distribution of {name!r} {fault}")
        normal = type(getattr(distribution, "dist", None)) is type(stats.norm)
        self.normal_sd = float(distribution.std()) if normal else None
        if not normal:
            self._halves  # noqa: B018 (a law that cannot be used is refused now)

    @classmethod
    def of(cls, name: str, law: Any) -> "Marginal | Discrete":
        if isinstance(law, Marginal | Discrete):
            return law
        if isinstance(law, Bounded):
            low, high = -np.inf if law.lower is None else law.lower, law.upper
            law = Bounded(checked_law(name, law.law), low, np.inf if high is None else high)
            if not (law.lower <= law.upper and law.mass > 0):
                raise BadInput(name, f"the bounds of {name!r} leave nothing of its distribution")
        law = checked_law(name, law)
        return Discrete(name, law) if is_discrete(law) else cls(name, law)

    def __getstate__(self) -> dict[str, Any]:
        """Closures cannot be pickled, so a worker process makes them again."""
        return {name: value for name, value in vars(self).items() if name != "_halves"}

    def from_standard(self, u: Array) -> Array:
        if self.normal_sd is not None:
            return self.median + self.normal_sd * u
        x = np.empty_like(u)
        for half, chosen in zip(self._halves, (u < 0, u >= 0), strict=True):
            x[chosen] = half(np.abs(u[chosen]))
        return x

    def to_standard(self, x: Array) -> Array:
        """The inverse of `from_standard`, by bisection so that it shares its precision."""
        if self.normal_sd is not None:
            return (x - self.median) / self.normal_sd
        u, step = np.zeros_like(x), FARTHEST / 2
        for _ in range(56):
            with np.errstate(all="ignore"):
                u += step * np.sign(x - self.from_standard(u))
            step /= 2
        return u

    @cached_property
    def _halves(self) -> list[Map]:
        """For each side of the median, the map from |u| to x."""
        if exact := getattr(self.distribution, "from_score", None):
            return [lambda distance: exact(-distance), exact]
        halves = []
        for side, tail in enumerate(("lower", "upper")):
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                half = Half(self.distribution, side, self.median, self.spread).checked_map()
            if half is None:
                raise BadInput(
                    self.name,
                    f"the {tail} tail of {self.name!r} cannot be computed: the quantiles, "
                    "density and cdf of its distribution disagree there. Choose a similar one.",
                )
            halves.append(half)
        return halves


def _hint(given: Any) -> str:
    if isinstance(given, stats.gaussian_kde):
        return ". A kernel density has no quantiles: fit a law to the data, or use stats.Mixture"
    return ". It has no quantiles, `ppf` or `icdf`" * is_law_like(given)


def is_law_like(given: Any) -> bool:
    """Some laws can be called, and so look like a function of other inputs."""
    return any(hasattr(given, it) for it in ("cdf", "pdf", "logpdf", "ppf"))


def checked_law(name: str, distribution: Any) -> Any:
    if isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
        if distribution.numargs:
            example = f"stats.{distribution.name}({distribution.shapes}, scale=...)"
            raise TypeError(f"inputs: {name!r} needs its parameters, as in {example}")
        distribution = distribution()
    has_quantiles = hasattr(distribution, "ppf") or hasattr(distribution, "icdf")
    if isinstance(distribution, type) or not has_quantiles:
        wanted = "a univariate SciPy distribution, such as stats.norm(0, 1)"
        raise TypeError(
            f"inputs: {name!r} must be {wanted}, not {distribution!r}{_hint(distribution)}"
        )
    with np.errstate(all="ignore"):
        if np.ndim(distribution.support()[0]):
            raise ValueError(f"inputs: {name!r} has array parameters; give each input its own law")
    return distribution
