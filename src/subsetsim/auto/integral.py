"""Integrates the surrogate by importance sampling, from Gaussians about its design points."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Indices
from subsetsim.auto.event import SURE, Event
from subsetsim.smc.variates import standard_normals

_DEFENSIVE_SHARE = 0.1  # goes to one broad component about the centre, which bounds the weights
_POOL = 3000  # points, for a probability good to 5% at each fit
_ADAPTATIONS = 4  # at most: each draws a new pool
_GOOD_EFFICIENCY = 1 / 15  # a plane gives about 1 / 7
_KEPT_SHARE = 0.3  # of the old shares at each adaptation, since the new ones are noisy
_MOST_NUMBERS = 2 * 10**7  # in the points of a pool
_TEMPERING = 3.0  # divides the squared distances in the shares, where 2 would give each its due
_PRIOR_POINTS = 3.0  # what a component's old shape is worth in an adaptation
_WIDEST_SPREAD = 2.0  # of the log of a probability: more says no more
_NUMBERS_IN_A_PART = 2e6  # of a pool that is being enlarged


@dataclass(frozen=True)
class Mixture:
    centres: Array
    sds: Array
    shares: Array

    @classmethod
    def about(cls, design_points: Array) -> "Mixture":
        k, d = design_points.shape
        squares = np.square(design_points).sum(axis=1)
        # Remote modes get more than their due: the surrogate may underrate them.
        shares = (1 - _DEFENSIVE_SHARE) * special.softmax(-squares / _TEMPERING)
        broad = math.sqrt(max((squares.min() + 2) / d, 1))
        centres = np.vstack([design_points, np.zeros(d)])
        return cls(centres, np.append(np.ones(k), broad), np.append(shares, _DEFENSIVE_SHARE))

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        d = self.centres.shape[1]
        labels = rng.permutation(draw(self.shares, n, rng))
        points = standard_normals(int(rng.integers(2**63)), n * d).reshape(n, d)
        points *= self.sds[labels, None]
        points += self.centres[labels]
        return points

    def weights(self, points: Array) -> Array:
        """The inputs' density over the mixture's."""
        return 1 / self._ratios(points).sum(axis=1)

    def adapted(self, points: Array, masses: Array) -> "Mixture":
        """One step of weighted EM (Cappé et al. 2008).

        Among many inputs a mean is mostly noise, so its move is shrunk as by James and Stein.
        """
        rows, d = np.flatnonzero(masses > 1e-6 * masses.max()), points.shape[1]
        points, ratios = points[rows], self._ratios(points[rows])
        parts = ratios * (masses[rows] / masses.sum() / ratios.sum(axis=1))[:, None] + 1e-100
        totals = parts.sum(axis=0)
        parts /= totals
        sizes = 1 / np.square(parts).sum(axis=0)
        moves = parts.T @ points - self.centres
        trust = 1 - (d + 2 * math.sqrt(d)) * self.sds**2 / sizes / (
            np.square(moves).sum(axis=1) + 1e-12
        )
        centres = self.centres + moves * (trust.clip(0) * (sizes > _PRIOR_POINTS))[:, None]
        centres[-1] = 0
        squares = parts.T @ np.square(points).sum(axis=1) + np.square(centres).sum(axis=1)
        squares -= 2 * (centres * (moves + self.centres)).sum(axis=1)
        variances = (sizes * squares / d + _PRIOR_POINTS * self.sds**2) / (sizes + _PRIOR_POINTS)
        shares = _KEPT_SHARE * self.shares + (1 - _KEPT_SHARE) * totals
        shares[-1] = max(shares[-1], _DEFENSIVE_SHARE)
        return Mixture(centres, np.sqrt(variances.clip(1)), shares / shares.sum())

    def _ratios(self, points: Array) -> Array:
        precisions, d = self.sds**-2, points.shape[1]
        logs = points @ (self.centres * precisions[:, None]).T
        logs += np.outer(np.einsum("ij,ij->i", points, points), (1 - precisions) / 2)
        logs += np.log(self.shares) - d * np.log(self.sds)
        logs -= np.square(self.centres).sum(axis=1) * precisions / 2
        return np.exp(logs.clip(-600, 600))


@dataclass(frozen=True)
class Pool:
    """A weighted sample of the inputs, with the surrogate's score at each point.

    `points` may have only the first of them. `gates` is as `Event.scores` gives it.
    """

    event: Event
    mixture: Mixture
    points: Array
    weights: Array
    scores: Array
    gates: Indices

    @classmethod
    def drawn(cls, event: Event, mixture: Mixture, n: int, rng: np.random.Generator) -> "Pool":
        points = mixture.sample(n, rng)
        return cls(event, mixture, points, mixture.weights(points), *event.scores(points))

    @classmethod
    def about(cls, event: Event, design_points: Array, rng: np.random.Generator) -> "Pool":
        pool = cls.drawn(event, Mixture.about(design_points), _POOL, rng)
        for _ in range(_ADAPTATIONS):
            if pool.efficiency >= _GOOD_EFFICIENCY or not pool.interest.any():
                break
            pool = cls.drawn(event, pool.mixture.adapted(pool.points, pool.interest), _POOL, rng)
        return pool

    def __len__(self) -> int:
        return len(self.weights)

    def enlarged(self, size: float, rng: np.random.Generator, keep_points: bool = True) -> "Pool":
        d, parts, total = self.points.shape[1], [self], len(self)
        while total < size:
            most = _NUMBERS_IN_A_PART / max(d, len(self.mixture.sds))
            n = int(min(max(size - total, _POOL), most))
            part, total = Pool.drawn(self.event, self.mixture, n, rng), total + n
            keeps = keep_points and len(self.points) == len(self) and total * d <= _MOST_NUMBERS
            parts.append(part if keeps else replace(part, points=part.points[:0].copy()))
        fields = zip(*((it.points, it.weights, it.scores, it.gates) for it in parts), strict=True)
        return Pool(self.event, self.mixture, *map(np.concatenate, fields)) if parts[1:] else self

    @cached_property
    def chances(self) -> Array:
        return special.ndtr(self.scores)

    @cached_property
    def doubts(self) -> Array:
        """The weight times the sd of each point's outcome, which is how best to spread a sample."""
        return self.weights * np.sqrt(self.chances * special.ndtr(-self.scores))

    @cached_property
    def interest(self) -> Array:
        return self.weights * self.chances + self.doubts

    @property
    def efficiency(self) -> float:
        return effective_size(self.interest) / len(self)

    @property
    def probability(self) -> float:
        """Of the region that is predicted to fail."""
        return float(self.shifted(np.zeros(1))[0])

    def shifted(self, residuals: Array) -> Array:
        """The probability if the surrogate were off by each of these, in sds, everywhere."""
        scores, beyond = self._sorted
        return beyond[np.searchsorted(scores, -residuals.clip(-SURE, SURE), side="right")]

    @property
    def relative_variance(self) -> float:
        """Of its probability, if that were lognormal and the surrogate off by one sd everywhere."""
        low, high = self.shifted(np.array([-1.0, 1.0])).tolist()
        spread = min(math.log(high / low) / 2 if low else math.inf, _WIDEST_SPREAD)
        return math.expm1(spread**2)

    def failing(self, n: int, rng: np.random.Generator) -> Array:
        masses = (self.weights * (self.scores > 0))[: len(self.points)]
        return self.points[draw(masses, n, rng)] if masses.any() else self.points[:0]

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        order = np.argsort(self.scores, kind="stable")
        beyond = np.cumsum(self.weights[order][::-1])[::-1] / len(self)
        return self.scores[order], np.append(beyond, 0.0)


def effective_size(weights: Array) -> float:
    return float(1 / np.square(weights / weights.sum()).sum()) if weights.any() else 0.0


def draw(weights: Array, n: int, rng: np.random.Generator) -> Indices:
    """Systematic resampling."""
    totals = np.cumsum(weights)
    positions = (np.arange(n) + rng.random()) * (totals[-1] / n)
    return np.minimum(np.searchsorted(totals, positions, side="right"), len(weights) - 1)
