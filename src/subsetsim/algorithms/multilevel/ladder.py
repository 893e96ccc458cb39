"""A set of chains for each subset, and the sizes of their samples (Algorithms A.1 and A.2)."""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from subsetsim.algorithms.multilevel.chains import Chains
from subsetsim.algorithms.multilevel.subsets import Subset
from subsetsim.arguments import Array

_PILOT_SAMPLES, _PILOT_HITS = 200, 20
_RARE_SAMPLES = 8000  # a pilot that has too few hits by now gets subsets inserted before it
_SURVEY_SAMPLES, _INSERTED_SHARE = 500, 0.15  # an inserted subset keeps this share of a survey
MAX_INSERTED = 50
# A sample that must grow more than this is first taken to a share of its size, to plan better.
_MAX_GROWTH, _PLANNING_SHARE = 8, 0.2
_NEAR_MISS = 1.4  # times the target, up to which a variance is accepted
_MAX_ROUNDS = 60


Obstacle: TypeAlias = Literal["levels_off", "flat", "flat_or_unnested", "out_of_subsets"]


class NotReached(Exception):
    """The descent met an obstacle at this threshold, on its way to a subset of this level."""

    def __init__(self, obstacle: Obstacle, level: int, threshold: float) -> None:
        super().__init__(obstacle, level, threshold)
        self.obstacle = obstacle
        self.level = level
        self.threshold = threshold


def descend(ladder: list[Chains], goal: Subset, new_chains: Callable[..., Chains]) -> None:
    """Add chains until they reach the goal, with a pilot sample from each."""
    outer = ladder[-1].target if ladder else None
    ladder.append(new_chains(goal, ladder[-1] if ladder else None))
    if _pilot(ladder[-1]):
        return
    # Subsets of one level nest whatever their gap, even under Algorithm 2.1.
    previous = first_gain = math.inf
    for _ in range(MAX_INSERTED):
        chains = ladder[-1]
        values = chains.survey(_SURVEY_SAMPLES)
        threshold = _quantile_below_plateau(values, chains)
        if threshold <= goal.threshold and _pilot(chains):
            return
        first_gain = first_gain if math.isfinite(first_gain) else previous - threshold
        if not previous - threshold > 1e-7 * min(threshold - goal.threshold, 1e4 * first_gain):
            raise NotReached("levels_off", goal.level, threshold)
        chains.aim_at(Subset(goal.level, max(threshold, goal.threshold), within=outer))
        if not _pilot(chains):
            raise NotReached("flat_or_unnested", goal.level, threshold)
        ladder.append(new_chains(goal, chains))
        previous = threshold
    raise NotReached("out_of_subsets", goal.level, goal.threshold)


def _quantile_below_plateau(values: Array, chains: Chains) -> float:
    threshold = np.quantile(values, _INSERTED_SHARE, method="inverted_cdf")
    if threshold == values.max():  # it would keep every state, so look harder for lower values
        values = np.append(values, chains.survey(_RARE_SAMPLES))
        lower = values[values < threshold]
        if not len(lower):
            raise NotReached("flat", chains.target.level, threshold)
        threshold = lower.max()
    return float(threshold)


def _pilot(chains: Chains) -> bool:
    """Sample until the target has been hit often enough to seed chains in it."""
    limit = chains.n_samples + _RARE_SAMPLES
    while chains.n_hits < _PILOT_HITS and chains.n_samples < limit:
        chains.extend(min(max(_PILOT_SAMPLES, chains.n_samples // 2), limit - chains.n_samples))
    return chains.n_hits >= _PILOT_HITS / 4


def _optimal_sizes(variances: Array, costs: Array, target: float) -> Array:
    """The sizes that minimise Σ N·c under Σ V / N = target, by Lagrange's method."""
    return np.sqrt(variances / costs) * np.sqrt(variances * costs).sum() / target


def _equal_sizes(variances: Array, costs: Array, target: float) -> Array:
    return variances * len(variances) / target  # (5.8)


ALLOCATIONS = {"optimal": _optimal_sizes, "equal": _equal_sizes}


def reach_variance(ladder: list[Chains], sizes: Callable[..., Array], target: float) -> bool:
    """Sizes are fixed early, and a near miss is accepted.

    Stopping just as the estimated variance meets its target would favour lucky samples, and bias
    the estimate upwards by about that variance.
    """
    for chains in ladder:
        chains.end_pilot()
    for _ in range(_MAX_ROUNDS):
        variances = np.array([chains.variance()[0] for chains in ladder])
        counts = np.array([chains.n_samples - chains.pilot_samples for chains in ladder])
        if counts.all() and (variances / counts).sum() <= _NEAR_MISS * target:
            return True
        wanted = sizes(variances, np.array([c.cost_per_sample for c in ladder]), target)
        if (wanted / [chains.n_samples for chains in ladder]).max() > _MAX_GROWTH:
            wanted *= _PLANNING_SHARE
        for chains, count, size in zip(ladder, counts, wanted, strict=True):
            if size > count:
                chains.extend(max(int(size - count), _PILOT_SAMPLES))
    return False
