"""Passes a sample from a coarse model to finer ones, mostly where they might disagree.

With g_k the chance of true failure given model k, a point's outcome is estimated by
g_0 + Σ (g_{k+1} - g_k)·[it reached model k + 1] / (the chance of that). The last g is the outcome
on the model itself, so this is unbiased wherever a point may go on. One that a coarse model calls
clearly safe all but never does: failure there is for the wide points to find.
"""

import math

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.evaluation.limit_state import LimitState

_FIRST_PAIRS = 8  # points that go all the way, to show how the models differ near failure
_LEAST_DOUBT = 0.002  # that a point which clearly fails on one model also does on the next
_REMEMBERED = 200  # differences


class OutOfBudget(Exception):
    """A model could not be paid for, so the round or the comparison is void."""


class Cascade:
    """`states` go from the coarsest that is used to the model itself."""

    def __init__(self, states: list[LimitState], rng: np.random.Generator) -> None:
        self.states, self.rng = states, rng
        self.differences = [np.empty(0) for _ in states[1:]]  # each model less the one before

    def __call__(
        self, points: Array, excess: Array, weights: Array, variance: float
    ) -> tuple[Array, float]:
        """The outcomes, and what they add to `variance`, which is that of one term."""
        n, laws = len(points), [self.law(k) for k in range(len(self.states))]
        first = np.arange(n) < _FIRST_PAIRS - len(self.differences[-1])
        chance = _chance(excess, *laws[0])
        outcomes, reach, added = chance.copy(), np.ones(n), 0.0
        rows, luck = np.arange(n), self.rng.random(n)
        for k, state in enumerate(self.states[1:]):
            (_, sd), (_, rest) = laws[k : k + 2]
            spread = chance * (1 - chance) * (1 - (rest / sd) ** 2 if sd < math.inf else 1)
            spread = weights[rows] ** 2 * (spread + _LEAST_DOUBT * chance)
            # Neyman's allocation: in proportion to the sd, over the root of the cost.
            wanted = np.sqrt(spread / variance * self.states[0].price / state.price)
            further = np.where(first[rows] | np.isnan(excess), reach, np.minimum(wanted, reach))
            added += float((spread * (1 / further.clip(1e-300) - 1 / reach) / reach).sum()) / n
            goes = luck[rows] < further
            rows, reach, chance, coarse = rows[goes], further[goes], chance[goes], excess[goes]
            if len(rows) > state.remaining:
                raise OutOfBudget
            run = state if state is self.states[-1] else state.tolerantly
            excess = run(points[rows]) if len(rows) else coarse
            with np.errstate(invalid="ignore"):
                new = (excess - coarse)[np.isfinite(excess) & np.isfinite(coarse)]
            self.differences[k] = np.append(self.differences[k], new)[-_REMEMBERED:]
            finer = np.where(np.isnan(excess), chance, _chance(excess, *laws[k + 1]))
            outcomes[rows] += (finer - chance) / reach
            chance = finer
        return outcomes, added

    def law(self, k: int) -> tuple[float, float]:
        """The mean and sd of the true excess less that of model k. Few runs widen the sd."""
        parts = self.differences[k:]
        if any(len(it) < 3 for it in parts):
            return 0.0, math.inf
        variance = sum(it.var(ddof=1) * (1 + 6 / len(it)) + 1e-300 for it in parts)
        return float(sum(it.mean() for it in parts)), math.sqrt(variance)


def _chance(excess: Array, mean: float, sd: float) -> Array:
    if sd == 0:
        return np.asarray(excess > 0, dtype=float)
    with np.errstate(all="ignore"):
        return np.nan_to_num(special.ndtr((excess + mean) / sd), nan=0.5)
