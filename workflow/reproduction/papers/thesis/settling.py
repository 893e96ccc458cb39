"""How soon a sequential design's estimate settles: n_γ of section 3.5.2."""

import numpy as np

import subsetsim as ss
from subsetsim.arguments import Array


def errors_by_step(problem: ss.Problem, result: ss.Result) -> tuple[float, list[float]]:
    """The share of the run's own sample that fails, and each estimate's error relative to that."""
    target = float(np.mean(problem.excess(problem.model(result.history[0].particles)) > 0))
    return target, [estimate / target - 1 for _, estimate, _ in result.trace]


def settled_at(errors: Array, gamma: float) -> Array:
    """For each row, the step from which all errors are below γ, or NaN if the last is not."""
    outside = ~(np.abs(errors) < gamma)
    steps = (outside * np.arange(1, outside.shape[1] + 1)).max(axis=1)
    return np.where(outside[:, -1], np.nan, steps)
