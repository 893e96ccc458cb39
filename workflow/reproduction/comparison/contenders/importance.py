"""Importance sampling (section 2.3.3 of Li's thesis), from a unit normal at the design point."""

import numpy as np

from reproduction.comparison.contenders import common
from subsetsim.problem import Problem


def method(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    model = common.standard_model(problem, budget)
    centre = common.design_point(model).point
    steps = rng.standard_normal((int(model.remaining), model.dimension))
    weights = np.exp(-steps @ centre - centre @ centre / 2)
    return common.mean_and_cov(weights * (model(centre + steps) > 0))  # (2.15)
