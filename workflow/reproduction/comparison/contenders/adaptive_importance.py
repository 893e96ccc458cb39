"""Parametric adaptive importance sampling (Table 2.1 of Li's thesis; Bucher, 1988).

It starts at the design point. The table leaves open when to stop: here three rounds share half of
what is left. It also lacks a guard: a round with too few failures keeps the covariance as it is.
"""

import numpy as np
from scipy import special

from reproduction.comparison.contenders import common
from subsetsim.arguments import Array
from subsetsim.problem import Problem
from subsetsim.protocol import Model

_ROUNDS = 3
_FAILURES_AN_INPUT = 10  # effective ones, for a covariance


def method(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    model = common.standard_model(problem, budget)
    mean, root = common.design_point(model).point, np.eye(model.dimension)
    size = int(model.remaining) // (2 * _ROUNDS)
    for _ in range(_ROUNDS):
        points, log_weights = _sample(model, mean, root, size, rng)
        if not np.isfinite(log_weights).any():
            continue
        weights = special.softmax(log_weights)
        mean = weights @ points  # (2.17)
        if 1 / (weights @ weights) >= _FAILURES_AN_INPUT * model.dimension:
            root = np.linalg.cholesky((weights * (points - mean).T) @ (points - mean))  # (2.18)
    _, log_weights = _sample(model, mean, root, int(model.remaining), rng)
    return common.mean_and_cov(np.exp(log_weights))  # (2.15)


def _sample(
    model: Model, mean: Array, root: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points from N(mean, root·root'), and log weights, which are -inf where a point is safe."""
    scores = rng.standard_normal((size, model.dimension))
    points = mean + scores @ root.T
    log_weights = (scores**2 - points**2).sum(axis=1) / 2 + np.log(root.diagonal()).sum()
    return points, np.where(model(points) > 0, log_weights, -np.inf)
