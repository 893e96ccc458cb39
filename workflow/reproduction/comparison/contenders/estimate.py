"""Our own method. It stops at a cov of 5%, and leaves the rest of the budget."""

import numpy as np

from subsetsim.auto.estimator import estimate
from subsetsim.problem import Problem
from subsetsim.result import Result

_TARGET_COV = 0.05


def method(problem: Problem, budget: int, rng: np.random.Generator) -> Result:
    return estimate(problem, _TARGET_COV, budget, rng=rng)
