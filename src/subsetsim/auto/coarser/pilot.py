"""Runs every model at a few points, and says how well each follows the model itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.attempt import has_many_inputs
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import Layout

POINTS = 6
DEAREST = 0.2  # the cost of a model that a surrogate is learned on
_FEWEST_PAIRS = 4  # at which both gave a number
# The sd of one term of a guided sample, for each unit of misfit: 1.6·β, and half as much again,
# since meshes differ more at failure than at typical points.
_DOUBT = 9.0
_GUIDE_VARIANCE = 0.5  # of one term, as is usual with many inputs
_OVERHEAD, _FINE_CHECKS = 150, 40  # runs beside a gradient; runs of the model itself in any case
_WORTH_IT = 0.8  # of the cost without coarser models


class Calibrated(Margin):
    """A coarse model's margin, on the straight line that best matches the fine one's."""

    def __init__(self, problem: Problem, fine: Margin) -> None:
        super().__init__(problem)
        self.scales, self.offset, self.slope = fine.scales, 0.0, 1.0

    def __call__(self, x: Array, table: Array, layout: Layout) -> Array:
        return self.offset + self.slope * super().__call__(x, table, layout)


@dataclass(frozen=True)
class Candidate:
    """`misfit` is the sd that it leaves unexplained, over that of the model itself."""

    state: LimitState
    misfit: float


def cheap_enough(fine: LimitState) -> list[LimitState]:
    return [it for it in fine.coarser if has_many_inputs(fine.problem) or it.price <= DEAREST]


def pilot(fine: LimitState, coarser: Sequence[LimitState], points: Array) -> list[Candidate]:
    """Those that could be compared, cheapest first. Their margins are calibrated."""
    fine.announce("comparing the models")
    truth, found = fine(points), []
    for state in coarser:
        if state.remaining < len(points):
            continue
        state.margin = margin = Calibrated(state.problem, fine.margin)
        values = state.tolerantly(points)
        known = np.isfinite(truth) & np.isfinite(values)
        x, y = values[known], truth[known]
        if len(x) < _FEWEST_PAIRS or not (np.ptp(x) and np.ptp(y)):
            continue
        line = np.polynomial.Polynomial.fit(x, y, 1).convert()
        if len(line.coef) == 2 and line.coef[1] > 0:
            margin.offset, margin.slope = map(float, line.coef.real)
            misfit = math.sqrt(np.square(y - line(x)).sum() / (len(x) - 2)) / y.std(ddof=1)
            found.append(Candidate(state, float(misfit)))
    return found


def cheapest_chain(found: list[Candidate], dimension: int, target: float) -> list[LimitState]:
    """For many inputs: the models that a sample should pass through, if any would pay."""

    def cost(chain: Sequence[Candidate]) -> float:
        prices = [it.state.price for it in chain] + [1.0]
        # A guide is no better than the model that it learns from.
        doubts = [(_DOUBT * it.misfit) ** 2 for it in chain]
        variances = [_GUIDE_VARIANCE + sum(doubts[:1]), *doubts]
        sampling = np.sqrt(np.multiply(variances, prices)).sum() ** 2 / target**2
        return float(sampling + (dimension + _OVERHEAD) * prices[0] + _FINE_CHECKS * bool(chain))

    chains = (it for k in range(1, min(len(found), 4) + 1) for it in combinations(found, k))
    sharpening = (it for it in chains if all(b.misfit < a.misfit / 2 for a, b in pairwise(it)))
    best = min(sharpening, key=cost, default=())
    return [it.state for it in best] if cost(best) < _WORTH_IT * cost(()) else []
