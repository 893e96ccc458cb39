"""The first evaluations, before there is a surrogate to choose them."""

import math

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.trials import Trials
from subsetsim.kriging.designs import maximin_latin_hypercube

_FEWEST_FITTED, _MOST_REPLACED = 4, 30  # runs with a number; further runs to get so many


class TooFewRuns(Exception):
    """Nearly every run was skipped."""


def initial_size(dimension: int) -> int:
    """Enough to fit a plane, and half as many again to see it bend."""
    return dimension + max(4, dimension // 2 + 2)


def initial_design(size: int, dimension: int, n_read: int, rng: np.random.Generator) -> Array:
    """The centre, and points about as far out as those of a probability of 1e-3 lie."""
    cube = maximin_latin_hypercube(max(size - 1, 1), dimension, 1000, rng)
    reach = math.sqrt(3 + 27 / max(n_read, 1))
    return np.vstack([np.zeros(dimension), (2 * cube - 1) * reach])[:size]


def evaluate_design(trials: Trials, design: Array, rng: np.random.Generator) -> None:
    """Run what is new in it. If too few runs give a number, typical points make up for them."""
    limit_state, wanted = trials.limit_state, min(len(design), _FEWEST_FITTED)
    trials(design[trials.is_new(design)][: int(limit_state.remaining)])
    for _ in range(_MOST_REPLACED):
        if len(trials.points) < wanted and limit_state.remaining:
            trials(rng.standard_normal((1, trials.dimension)))
    if len(trials.points) < wanted and limit_state.skips.n_skipped:
        raise TooFewRuns
