"""Criteria for the next evaluation. Equation numbers are those of Li's thesis (2012)."""

import math
from dataclasses import dataclass

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Indices, Mask
from subsetsim.compiled import compiled
from subsetsim.kriging import sur
from subsetsim.kriging.designs import distances_to_nearest
from subsetsim.kriging.model import Blocks, Kriging

MAX_CANDIDATES = 1000  # m0_max of section SM1 of the 2016 paper
KEPT_DOUBT = 0.99  # its ρ

_FAR = 30.0  # standard deviations from the threshold, beyond which G is about to underflow
_INTEGRALS = ("sur1", "sur2", "sur3", "sur4", "timse")
_NAMES = (*_INTEGRALS, "egl", "bichon", "ranjan", "maximin")
_PARAMETERS = {"kappa": ("bichon", "ranjan"), "window": ("timse",)}


@dataclass(frozen=True)
class Criterion:
    """A criterion with its parameter. Where the default will do, its name alone serves.

    Attributes:
        name: "sur1" to "sur4" (Table 3.1), "timse" (3.28), "egl" (3.30, the U function of AK-MCS),
            "bichon" and "ranjan" ((3.31) with δ = 1 and 2), or "maximin", which only fills space.
        kappa: κ of (3.31); by default 2.
        window: σ_ε² of (3.29), in the output's units squared; by default 0.
    """

    name: str
    kappa: float | None = None
    window: float | None = None

    def __post_init__(self) -> None:
        arguments.one_of("criterion", self.name, _NAMES)
        for parameter, owners in _PARAMETERS.items():
            if getattr(self, parameter) is not None:
                arguments.positive(parameter, getattr(self, parameter))
                if self.name not in owners:
                    raise ValueError(f"{parameter} has no effect on the criterion {self.name!r}")

    @classmethod
    def of(cls, criterion: "str | Criterion") -> "Criterion":
        return criterion if isinstance(criterion, Criterion) else cls(criterion)

    @property
    def is_integral(self) -> bool:
        """Such a criterion costs the square of the number of points, so those are pruned."""
        return self.name in _INTEGRALS

    def merits(
        self, model: Kriging, points: Array, distances: Array, sd: Array, importance: Array
    ) -> Array:
        """Higher is better. `distances` is (mean - threshold) / sd, and sums run over `points`."""
        if self.is_integral:
            correlation = model.posterior_correlation(points)
            return self.integral_merits(correlation, distances, sd, importance)
        return self.pointwise_merits(model.points, points, distances, sd)

    def integral_merits(
        self, correlation: Blocks, distances: Array, sd: Array, importance: Array
    ) -> Array:
        match self.name:
            case "sur1" | "sur2":
                return -sur.expected_square(correlation, distances, importance, self.name == "sur2")
            case "sur3" | "sur4":
                return sur.gains(correlation, distances, importance, self.name == "sur4")
        spread = np.hypot(math.sqrt(self.window or 0), sd)
        weights = importance * _density(distances * sd / spread) / spread  # (3.29)
        weights, totals = weights * sd * sd, np.zeros(len(sd))
        for start, block in correlation:
            _add_squares(block, start, weights, totals)  # what (3.28) falls by
        return totals

    def pointwise_merits(self, design: Array, points: Array, distances: Array, sd: Array) -> Array:
        match self.name:
            case "egl":
                return -np.abs(distances)
            case "maximin":
                return distances_to_nearest(points, design)
        power = 1 if self.name == "bichon" else 2
        return sd**power * _feasibility(distances, float(self.kappa or 2), power)  # (3.32)

    def choose(
        self,
        model: Kriging,
        points: Array,
        importance: Array,
        allowed: Mask,
        size: int,
        threshold: float = 0.0,
        caution: float = 1.0,
    ) -> list[int]:
        """Up to `size` of the allowed points, to be evaluated together.

        Each is the best given the ones before it, as if those had given what is predicted.
        `caution` multiplies the predicted sd.
        """
        chosen: list[int] = []
        allowed = allowed.copy()
        while len(chosen) < size and allowed.any():
            if chosen:
                model = model.believing(points[chosen[-1]])
            mean, sd = (model.predict(points) * [1, caution]).T
            merits = self.merits(model, points, (mean - threshold) / sd, sd, importance)
            chosen.append(int(np.flatnonzero(allowed)[merits[allowed].argmax()]))
            allowed &= (points != points[chosen[-1]]).any(axis=1)  # particles repeat
        return chosen


def prune(tau: Array) -> Indices:
    """The few particles that carry nearly all of the weighted misclassification."""
    order = tau.nonzero()[0]
    if len(order) > MAX_CANDIDATES:
        order = order[np.argpartition(-tau[order], MAX_CANDIDATES)[:MAX_CANDIDATES]]
    order = order[np.argsort(-tau[order])]
    return order[: np.searchsorted(np.cumsum(tau[order]), KEPT_DOUBT * tau.sum()) + 1]


def _density(t: Array) -> Array:
    return np.exp(-np.minimum(t * t, 1400) / 2) / math.sqrt(2 * math.pi)


@compiled
def _add_squares(correlation: Array, start: int, weights: Array, totals: Array) -> None:
    """Add Σ_j weights_j · r_ij² to each total, from the entries up to the diagonal."""
    for i in range(start, start + len(correlation)):
        row, weight = correlation[i - start], weights[i]
        total = weight * min(row[i] ** 2, 1.0)
        for j in range(i):
            square = min(row[j] ** 2, 1.0)
            totals[j] += weight * square
            total += weights[j] * square
        totals[i] += total


@compiled
def _feasibility(distances: Array, kappa: float, power: int) -> Array:
    """G of (3.33) and (3.34). It is even, and the negative side keeps the tails' precision."""
    out, floor = np.empty(len(distances)), _g(-_FAR, kappa, power)
    for i, distance in enumerate(distances):
        out[i] = _g(-abs(distance), kappa, power) if abs(distance) < _FAR else floor
    return out


@compiled
def _g(t: float, kappa: float, power: int) -> float:
    above, below = t + kappa, t - kappa
    (cdf_above, pdf_above), (cdf_below, pdf_below) = _normal(above), _normal(below)
    if power == 1:
        cdf, pdf = _normal(t)
        return (
            kappa * (cdf_above - cdf_below)
            - t * (2 * cdf - cdf_above - cdf_below)
            - (2 * pdf - pdf_above - pdf_below)
        )
    return (
        (kappa**2 - 1 - t * t) * (cdf_above - cdf_below)
        - 2 * t * (pdf_above - pdf_below)
        + above * pdf_above
        - below * pdf_below
    )


@compiled
def _normal(t: float) -> tuple[float, float]:
    """Φ(t) and φ(t)."""
    return math.erfc(-t / math.sqrt(2)) / 2, math.exp(-t * t / 2) / math.sqrt(2 * math.pi)
