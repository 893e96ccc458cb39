"""A population of particles, its resampling, and the variance read from its genealogy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subsetsim.arguments import Array, Indices

MAX_KEPT_POINTS = 2000


@dataclass
class Particles:
    """An equally weighted sample of the density g·π, with π standard normal.

    Steps update it in place: at m = 1e7 a second copy would not fit in 2 GB.
    """

    points: Array  # (m, d)
    responses: Array  # (m, k): what g is computed from, such as a value, or a mean and an sd
    log_coverage: Array  # (m,): log g
    ancestors: Indices  # (m,): the initial particle from which each descends
    copies: Indices | None = None  # of each survivor of the last resampling; they lie side by side

    @classmethod
    def initial(cls, points: Array, respond: Callable[[Array], Array]) -> "Particles":
        """Points whose runs were skipped are left out, unless there are no others."""
        responses = respond(points)
        if (skipped := np.isnan(responses[:, 0])).any() and not skipped.all():
            points, responses = points[~skipped], responses[~skipped]
        m = len(points)
        return cls(points, responses, np.zeros(m), np.arange(m, dtype=np.int32))

    def __len__(self) -> int:
        return len(self.points)

    def resample(self, weights: Array, rng: np.random.Generator, scheme: str) -> None:
        alive = np.flatnonzero(weights)
        self.copies = copies = RESAMPLING[scheme](weights[alive], len(self), rng)
        for name in ("points", "responses", "log_coverage", "ancestors"):
            setattr(self, name, getattr(self, name)[alive])
            setattr(self, name, np.repeat(getattr(self, name), copies, axis=0))


def thinned(points: NDArray[Any], limit: int = MAX_KEPT_POINTS) -> NDArray[Any]:
    """At most `limit` rows, evenly spaced."""
    return points if len(points) <= limit else points[np.arange(limit) * len(points) // limit]


def residual_copies(weights: Array, m: int, rng: np.random.Generator) -> Indices:
    """Residual resampling (section 2.3): how many of the m new particles copy each old one."""
    expected = weights * (m / weights.sum())
    copies: Indices = (expected + 1e-9).astype(np.int64)  # 9.999... stands for 10
    missing = m - copies.sum()
    if missing:
        residuals = np.maximum(expected - copies, 0)
        copies += rng.multinomial(missing, residuals / residuals.sum())
    return copies


def multinomial_copies(weights: Array, m: int, rng: np.random.Generator) -> Indices:
    return rng.multinomial(m, weights / weights.sum())


RESAMPLING = {"residual": residual_copies, "multinomial": multinomial_copies}


def effective_ancestors(ancestors: Indices, weights: Array) -> float:
    """One over the sum of the squared shares of weight that descend from each initial particle.

    The relative variance of the estimate is 1 / this - 1 / m (Chan and Lai, 2013).
    """
    shares = np.bincount(ancestors, weights) / weights.sum()
    return float(1 / np.square(shares).sum())
