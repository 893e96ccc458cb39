"""A law from measured values, with the doubt about its parameters in it."""

import math
from bisect import bisect
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.interpolate import CubicSpline

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.problem import posteriors
from subsetsim.problem.bounded import ByQuantiles
from subsetsim.problem.discrete import scores_of
from subsetsim.problem.posteriors import Nodes, Posterior


class _Family(NamedTuple):
    posterior: type[Posterior]
    is_logarithmic: bool
    sign: float = 1.0


FAMILIES = {
    "normal": _Family(posteriors.Normal, False),
    "lognormal": _Family(posteriors.Normal, True),
    "gumbel": _Family(posteriors.LeastExtreme, False, -1.0),
    "weibull": _Family(posteriors.LeastExtreme, True),
    "frechet": _Family(posteriors.LeastExtreme, True, -1.0),
    "gamma": _Family(posteriors.Gamma, True),
    "exponential": _Family(posteriors.Exponential, True),
}
FITS = ("predictive", "point")
FEWEST_VALUES = 3
MOST_VALUES = 100_000
_AS_GOOD = 2.0  # in the log likelihood, or 4 in Akaike's criterion
_SCORES = np.linspace(-10, 10, 241)  # of the table of quantiles, which is continued beyond them
_FIRST_STEPS = np.arange(-70, 70, 0.02)  # in asinh y: three values give tails that reach so far
_COARSER = 8  # times, are the tables that lead up to it
_LARGEST_LOG = 230.0  # of a value over the typical one: such a value is as good as infinite
_SETTLED = 0.01  # of the variance, which may lie beyond 6 sd if it is to count as finite


@dataclass(frozen=True, eq=False)
class Fitted(ByQuantiles):
    """The law of the next value, given a sample.

    Args:
        family: "normal", "lognormal", "gumbel", "weibull", "frechet", "gamma" or "exponential".
        data: Three values or more.
        fit: "predictive" averages over the doubt about the parameters. "point" takes the mean and
            sd of a normal law or of its logarithm, and for the others the maximum likelihood.
        lower: The bound of the families that have one.
        copies: Set by `maximum_of`, and negative for `minimum_of`.
    """

    family: str
    data: Any
    fit: str = "predictive"
    lower: float = 0.0
    copies: float = 1.0

    def __post_init__(self) -> None:
        arguments.one_of("family", self.family, FAMILIES)
        arguments.one_of("fit", self.fit, FITS)
        object.__setattr__(self, "data", _checked_values(self.data))
        if arguments.real("lower", self.lower) and not self._family.is_logarithmic:
            raise ValueError(f"a {self.family} law has no lower bound")
        if self._family.is_logarithmic and (least := self.data.min()) <= self.lower:
            fault = f"a {self.family} law lies above {self.lower:g}, but the data hold {least:g}"
            raise ValueError(f"{fault}. Choose another family, or a bound under 'lower'.")

    def __repr__(self) -> str:
        return f"<Fitted {self.family}: {self.fit}, from {len(self.data):,} values>"

    @property
    def log_likelihood(self) -> float:
        """At its maximum."""
        logs = np.log(self.data - self.lower).sum() if self._family.is_logarithmic else 0.0
        return float(self._posterior.log_likelihood - logs)

    def rivals(self) -> list["Fitted"]:
        """The other families that fit about as well, or better; the best first."""
        found = []
        for name, family in FAMILIES.items():
            lower = self.lower if family.is_logarithmic else 0.0
            if name != self.family and (not family.is_logarithmic or self.data.min() > lower):
                found.append(replace(self, family=name, lower=lower))
        found = [it for it in found if it.log_likelihood > self.log_likelihood - _AS_GOOD]
        return sorted(found, key=lambda it: -it.log_likelihood)

    def from_score(self, z: Array) -> Array:
        y = self._y_at(_continued(self._splines[0], z)[0])
        if not self._family.is_logarithmic:
            return y
        return self.lower + np.exp(y.clip(*self._y_at(0.0) + _LARGEST_LOG * np.array([-1, 1])))

    def to_score(self, x: ArrayLike) -> Array:
        return self._score_and_slope(np.asarray(x, dtype=float))[0]

    def support(self) -> tuple[float, float]:
        return self.lower if self._family.is_logarithmic else -math.inf, math.inf

    def cdf(self, x: ArrayLike) -> Array:
        return special.ndtr(self.to_score(x))

    def sf(self, x: ArrayLike) -> Array:
        return special.ndtr(-self.to_score(x))

    def pdf(self, x: ArrayLike) -> Array:
        score, slope = self._score_and_slope(np.asarray(x, dtype=float))
        return np.where(np.isfinite(score), stats.norm.pdf(score) * np.nan_to_num(slope), 0.0)

    def var(self) -> float:
        """Infinite if it lies largely in the far tails, as it does with few values."""
        near = self._moments_within(6.0)[1]
        return variance if (variance := super().var()) <= (1 + _SETTLED) * near else math.inf

    def mean(self) -> float:
        return super().mean() if math.isfinite(self.var()) else math.nan

    def _quantile(self, p: Array, q: Array) -> Array:
        scores = scores_of(p, q)
        inside = self.from_score(scores.clip(-40, 40))
        return np.select([scores == -np.inf, scores == np.inf], self.support(), inside)

    @property
    def _family(self) -> _Family:
        return FAMILIES[self.family]

    @cached_property
    def _y(self) -> Array:
        return np.log(self.data - self.lower) if self._family.is_logarithmic else self.data

    @cached_property
    def _posterior(self) -> Posterior:
        return self._family.posterior(self._family.sign * self._y)

    @cached_property
    def _origin(self) -> tuple[float, float]:
        """The centre and the unit of y. The table is in asinh of y so measured."""
        is_fixed = self.family == "exponential"  # its spread is not that of the data
        return float(self._y.mean()), 1.0 if is_fixed else float(self._y.std())

    def _y_at(self, steps: Array | float) -> Array:
        return self._origin[0] + self._origin[1] * np.sinh(np.clip(steps, -200, 200))

    def _score_and_slope(self, x: Array) -> tuple[Array, Array]:
        centre, unit = self._origin
        with np.errstate(all="ignore"):
            above = np.maximum(x - self.lower, 0.0)
            y, dy = (np.log(above), 1 / above) if self._family.is_logarithmic else (x, 1.0)
            score, slope = _continued(self._splines[1], np.arcsinh((y - centre) / unit))
            return score, slope * dy / np.hypot(unit, y - centre)

    @cached_property
    def _splines(self) -> tuple[CubicSpline, CubicSpline]:
        """From the score to asinh y, and back."""
        nodes = self._posterior.nodes() if self.fit == "predictive" else self._posterior.point()
        steps = self._first_steps(nodes)
        scores = self._scores_at(steps, nodes)
        for wanted in (_SCORES[::_COARSER], _SCORES):  # each pass evens the scores out
            steps = np.unique(np.interp(wanted, scores, steps))
            scores = self._scores_at(steps, nodes)
        return CubicSpline(scores, steps), CubicSpline(steps, scores)

    def _first_steps(self, nodes: Nodes) -> Array:
        """From the last below the table's scores to the first above them."""

        def score_at(step: float) -> float:
            return float(self._scores_at(np.array([step]), nodes)[0])

        low, high = (bisect(_FIRST_STEPS[1:-1], it, key=score_at) for it in _SCORES[[0, -1]])
        return np.linspace(_FIRST_STEPS[low], _FIRST_STEPS[high + 1], len(_SCORES) // _COARSER)

    def _scores_at(self, steps: Array, nodes: Nodes) -> Array:
        sign, weights, scores = self._family.sign, np.exp(nodes.log_weights), []
        for y in self._y_at(steps):
            below, above = self._posterior.tails(sign * y, nodes)[:: int(sign)]
            if self.copies > 1:
                below, above = of_largest(below, above, self.copies)
            elif self.copies < 0:
                above, below = of_largest(above, below, -self.copies)
            scores.append(scores_of(weights @ below, weights @ above))
        return np.clip(scores, -40, 40)


def _continued(spline: CubicSpline, at: Array) -> tuple[Array, Array]:
    """Its value and its slope, with a straight line beyond its ends."""
    inside, ends = (
        np.clip(at, spline.x[0], spline.x[-1]),
        spline.x[[0, _COARSER, -1 - _COARSER, -1]],
    )
    first, _, last = np.diff(spline(ends)) / np.diff(ends)
    slope = np.select([at < inside, at > inside], [first, last], spline(inside, 1))
    return spline(inside) + slope * (at - inside), slope


def of_largest(below: Array, above: Array, n: Any) -> tuple[Array, Array]:
    """The two tails of the largest of n values, from those of one, each with its digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(n == 0, 0.0, n * np.where(below < above, np.log(below), np.log1p(-above)))
    return np.exp(logs), -np.expm1(logs)


def fit_in(law: Any) -> Fitted | None:
    """The law from data that this one is, or is made of."""
    while law is not None and not isinstance(law, Fitted):
        law = getattr(law, "law", getattr(law, "distribution", None))
    return law


def _checked_values(data: Any) -> Array:
    try:
        values = np.array(data, dtype=float).squeeze()
    except (TypeError, ValueError):
        raise TypeError(f"data must be numbers, not {data!r:.80}") from None
    if values.ndim > 1 or not np.isfinite(values).all():
        raise ValueError("data must be one column of finite numbers")
    if not FEWEST_VALUES <= values.size <= MOST_VALUES:
        raise ValueError(
            f"a fit takes {FEWEST_VALUES} to {MOST_VALUES:,} values, not {values.size}"
        )
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        raise ValueError(f"the data are all {values[0]:g}, and so show no spread")
    return values
