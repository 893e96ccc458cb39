"""Criteria for the next evaluation. Equation numbers are those of Li's thesis (2012)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.spatial import KDTree

from subsetsim import arguments
from subsetsim.arguments import Array, Indices
from subsetsim.kriging import sur
from subsetsim.kriging.model import Kriging

MAX_CANDIDATES = 1000  # m0_max of section SM1 of the 2016 paper
KEPT_DOUBT = 0.99  # its ρ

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
        match self.name:
            case "sur1" | "sur2":
                return -sur.expected_square(
                    model, points, distances, importance, self.name == "sur2"
                )
            case "sur3" | "sur4":
                return sur.gains(model, points, distances, importance, self.name == "sur4")
            case "timse":
                spread = np.hypot(math.sqrt(self.window or 0), sd)
                weights = importance * _density(distances * sd / spread) / spread  # (3.29)
                return (weights * sd * sd) @ sur.correlation_matrix(model, points) ** 2
            case "egl":
                return -np.abs(distances)
            case "maximin":
                return KDTree(model.points).query(points)[0]
        power = 1 if self.name == "bichon" else 2
        return sd**power * _feasibility(
            np.minimum(np.abs(distances), 30), self.kappa or 2, power
        )  # (3.32)

    def choose(
        self,
        model: Kriging,
        points: Array,
        importance: Array,
        allowed: NDArray[np.bool_],
        size: int,
        threshold: float = 0.0,
        caution: float = 1.0,
    ) -> list[int]:
        """Up to `size` of the allowed points, to be evaluated together.

        Each is the best given the ones before it, as if those had given what is predicted.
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


def prune(doubts: Array) -> Indices:
    """The few particles that carry nearly all of the weighted misclassification."""
    order = doubts.nonzero()[0]
    if len(order) > MAX_CANDIDATES:
        order = order[np.argpartition(-doubts[order], MAX_CANDIDATES)[:MAX_CANDIDATES]]
    order = order[np.argsort(-doubts[order])]
    return order[: np.searchsorted(np.cumsum(doubts[order]), KEPT_DOUBT * doubts.sum()) + 1]


def _density(t: Array) -> Array:
    return np.exp(-np.minimum(t * t, 1400) / 2) / math.sqrt(2 * math.pi)


def _feasibility(distance: Array, kappa: float, power: int) -> Array:
    """G of (3.33) and (3.34). It is even, and the negative side keeps the tails' precision."""
    t = -distance
    above, below = t + kappa, t - kappa
    cdf, pdf = special.ndtr(np.array([t, above, below])), _density(np.array([t, above, below]))
    if power == 1:
        return (
            kappa * (cdf[1] - cdf[2])
            - t * (2 * cdf[0] - cdf[1] - cdf[2])
            - (2 * pdf[0] - pdf[1] - pdf[2])
        )
    return (
        (kappa**2 - 1 - t * t) * (cdf[1] - cdf[2])
        - 2 * t * (pdf[1] - pdf[2])
        + above * pdf[1]
        - below * pdf[2]
    )
