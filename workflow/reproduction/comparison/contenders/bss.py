"""Bayesian subset simulation (Bect, Li and Vazquez, 2016), with the paper's settings."""

import numpy as np

from subsetsim.methods.bss import bayesian_subset_simulation
from subsetsim.problem import Problem
from subsetsim.result import Result

_PARTICLES = 8000  # for a cov of about 10%
_MOST_EVALUATIONS = 400  # its default: a step costs the cube of their number


def method(problem: Problem, budget: int, rng: np.random.Generator) -> Result:
    limit = min(budget, _MOST_EVALUATIONS)
    return bayesian_subset_simulation(problem, _PARTICLES, max_evaluations=limit, rng=rng)
