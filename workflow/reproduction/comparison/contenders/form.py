"""The first-order reliability method (section 2.2.2 of Li's thesis)."""

import numpy as np

from subsetsim.methods.form import form
from subsetsim.problem import Problem
from subsetsim.result import Result


def method(problem: Problem, budget: int, rng: np.random.Generator) -> Result:
    return form(problem, max_evaluations=budget)
