"""Telescopes the correction over two meshes, where a surrogate of the coarser one stays rough.

Validation then samples the coarser model, with the discrepancy held as it is. Pairs of runs near
the boundary give the factor from that probability to the model's own: each shifts the boundary by
what the held discrepancy misses there.
"""

import math

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.integral import Pool, draw
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import FINE, Batch, Purpose

_FEWEST_PAIRS = 8  # for a variance
_SHARE = 0.45  # of the variance that the target allows
_BAND = 0.15  # of the failing points, by their margin: so near to the boundary are the pairs
_TRUSTED_VARIANCE = 0.5  # of a factor: beyond it the shift is no small one
_PRIOR_PAIRS = 2.0  # added to the count, for the doubt about a variance from so few
_DEPTHS = 1000  # failing points, for the quantiles of their margins
_LARGEST_LOG = 20.0  # of a factor, so that its variance stays finite


class Transfer:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self.factors = np.empty(0)
        self._has_learned = False

    @property
    def factor(self) -> float:
        return float(self.factors.mean()) if len(self.factors) else 1.0

    @property
    def variance(self) -> float:
        """Of the factor, relative."""
        n = len(self.factors)
        return (
            float(self.factors.var(ddof=1) / self.factor**2 * (n + _PRIOR_PAIRS) / n**2)
            if n > 1
            else math.inf
        )

    @property
    def is_trusted(self) -> bool:
        return (
            len(self.factors) < _FEWEST_PAIRS
            or self.variance * len(self.factors) < _TRUSTED_VARIANCE
        )

    def propose(self, size: int) -> Batch | None:
        knowledge, n = self._knowledge, len(self.factors)
        allowed = _SHARE * knowledge.target**2
        if knowledge.pool is None or (n >= _FEWEST_PAIRS and self.variance <= allowed):
            return None
        if not self._has_learned:  # so far the discrepancy may have seen only typical points
            self._has_learned = True
            return self._pairs("refinement", knowledge.pool, _FEWEST_PAIRS)
        if not knowledge.learner.holds_discrepancy:
            knowledge.hold_discrepancy()
        wanted = (
            _FEWEST_PAIRS - n if n < _FEWEST_PAIRS else min(n * (self.variance / allowed - 1), n)
        )
        return self._pairs("validation", knowledge.pool, knowledge.batch_size(wanted, size))

    def _pairs(self, purpose: Purpose, pool: Pool, count: int) -> Batch | None:
        knowledge, event = self._knowledge, pool.event
        margins = event.margin(pool.points)
        weights = pool.weights[: len(pool.points)]
        if not (margins > 0).any():
            return None
        depths = margins[margins > 0][draw(weights[margins > 0], _DEPTHS, knowledge.rng)]
        near, half = np.quantile(depths, [_BAND, 0.5])
        rows = np.unique(draw(weights * (np.abs(margins) <= near), count, knowledge.rng))
        points = pool.points[rows]
        # The logarithm of the probability is nearly linear in a shift of the margin.
        rate = math.log((weights @ (margins > -half)) / (weights @ (margins >= half))) / (2 * half)

        def read() -> None:
            shifts = self._margins(points, FINE) - self._margins(points, knowledge.level)
            self.factors = np.append(
                self.factors,
                np.exp((rate * shifts[~np.isnan(shifts)]).clip(-_LARGEST_LOG, _LARGEST_LOG)),
            )

        return Batch(purpose, knowledge.on_both(points), read if purpose == "validation" else None)

    def _margins(self, points: Array, level: int) -> Array:
        knowledge = self._knowledge
        sound, x, table = knowledge.outcomes(knowledge.event, points, knowledge.runs[level])
        margins = np.full(len(points), np.nan)
        margins[sound] = knowledge.event.observed(x, table)
        return margins
