"""Plain Monte Carlo."""

import numpy as np

from subsetsim.methods.crude import monte_carlo
from subsetsim.problem import Problem
from subsetsim.result import Result


def method(problem: Problem, budget: int, rng: np.random.Generator) -> Result:
    return monte_carlo(problem, budget, max_evaluations=budget, rng=rng)
