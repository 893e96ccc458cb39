"""What the contenders share. They work in standard normal space, where failure is an excess."""

import math

import numpy as np

from subsetsim.algorithms.form import Search, most_probable_point
from subsetsim.arguments import Array
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.problem import Problem
from subsetsim.protocol import Model

Estimate = tuple[float, float]  # a probability and its cov
NO_ESTIMATE = (math.nan, math.nan)
HUGE = 1e30  # stands for an infinite excess, where that has to be interpolated
_STEP = 0.01  # sds, of a finite difference
_TOLERANCE = 0.01  # of the index; a sampler needs no more


def standard_model(problem: Problem, budget: int) -> LimitState:
    if problem.given:
        raise ValueError("this method cannot take a problem with `given`")
    return LimitState(problem, budget)


def finite(excess: Array) -> Array:
    """A skipped run is safe."""
    return np.nan_to_num(excess, nan=-HUGE, posinf=HUGE, neginf=-HUGE)


def design_point(model: Model) -> Search:
    return most_probable_point(model, _STEP, _TOLERANCE)


def mean_and_cov(terms: Array) -> Estimate:
    """Of independent terms."""
    if len(terms) < 2:
        return NO_ESTIMATE
    mean = float(terms.mean())
    if not mean:
        return 0.0, math.inf
    return mean, float((terms / mean).std(ddof=1) / math.sqrt(len(terms)))
