"""Directional sampling (section 2.3.2 A of Li's thesis; Ditlevsen and Bjerager, 1989).

The thesis leaves the search for roots open. Three radii bracket them, for Brent's method.
"""

from itertools import pairwise

import numpy as np
from scipy import optimize, stats

from reproduction.comparison.contenders import common
from subsetsim.arguments import Array
from subsetsim.problem import Problem
from subsetsim.protocol import Model

_TAILS = (1e-3, 1e-7, 1e-14)  # the probability beyond each radius
_MOST_STEPS = 12  # for one root
_SEARCH = {"xtol": 0.005, "maxiter": _MOST_STEPS, "disp": False}


def method(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    model = common.standard_model(problem, budget)
    radius = stats.chi(model.dimension)
    radii = [0.0, *radius.isf(_TAILS)]
    at_origin = common.finite(model(np.zeros((1, model.dimension))))[0]
    shares = []
    while model.remaining >= len(_TAILS) * (1 + _MOST_STEPS):
        direction = rng.standard_normal(model.dimension)
        direction /= np.linalg.norm(direction)
        crossings = _crossings(model, direction, radii, at_origin)
        shares.append((at_origin > 0) + sum(sign * radius.sf(root) for root, sign in crossings))
    return common.mean_and_cov(np.array(shares, dtype=float))  # (2.10)


def _crossings(
    model: Model, direction: Array, radii: list[float], at_origin: float
) -> list[tuple[float, int]]:
    """Each root, with 1 if failure begins there, and -1 if it ends."""
    beyond = common.finite(model(np.outer(radii[1:], direction)))
    known = dict(zip(radii, [at_origin, *beyond], strict=True))

    def excess(r: float) -> float:
        return known[r] if r in known else common.finite(model(r * direction[None]))[0]

    crossings = []
    for near, far in pairwise(radii):
        if sign := int(known[far] > 0) - int(known[near] > 0):
            crossings.append((optimize.brentq(excess, near, far, **_SEARCH), sign))
    return crossings
