"""Subset simulation with the chains of Au and Beck (2001)."""

import numpy as np

from subsetsim.methods.subset import subset_simulation
from subsetsim.problem import Problem
from subsetsim.result import Result

STAGES = 9  # that the budget must pay for, since the probability is not known beforehand
_FEWEST_PARTICLES = 10


def method(problem: Problem, budget: int, rng: np.random.Generator) -> Result:
    m = max(budget // STAGES, _FEWEST_PARTICLES)
    return subset_simulation(problem, m, move="au_beck", max_evaluations=budget, rng=rng)
