"""A design point as an engineer reads it: in units, by its α, and by partial factors."""

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.problem import Problem
from subsetsim.problem.dependence.joint import Joint
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.parents import columns_at
from subsetsim.result.parts import FailureMode

_STEP = 1e-4  # of a finite difference


def mode_at(problem: Problem, u: Array, share: float, confirmed: bool = False) -> FailureMode:
    space, index = problem.space, float(np.linalg.norm(u))
    x = space.from_standard(u[None])[0]
    slopes, own = in_scores(space.joint, u), space.joint.coordinate_of
    alpha = {space.names[k]: float(slopes[own[k]]) for k in np.flatnonzero(own >= 0)}
    point = dict(zip(space.names, x.tolist(), strict=True))
    factors = _partial_factors(problem, x, alpha) if index else {}
    return FailureMode(point, index, share, tuple(u.tolist()), alpha, factors, confirmed)


def in_scores(joint: Joint, u: Array) -> Array:
    """The unit normal of the limit at a design point, by the inputs' own normal scores.

    That is α if they are independent, and otherwise Der Kiureghian's γ.
    """
    slopes = u
    if joint.has_ties:
        moved = joint.tied(u[None]) + _STEP * np.eye(len(u))
        slopes = (joint.untied(moved) - u) @ u / _STEP
    return slopes / (np.linalg.norm(slopes) or 1.0)


def _partial_factors(problem: Problem, x: Array, alpha: dict[str, float]) -> dict[str, float]:
    """Design value over characteristic value for a load, and the inverse for a resistance."""
    space, factors = problem.space, {}
    for name, quantile in problem.characteristic.items():
        for column in columns_at(space.places[name]):
            if (member := space.names[column]) not in alpha:
                continue
            value = _quantile(space, column, quantile)
            if value * x[column] > 0:
                ratio = float(x[column] / value)
                is_load = (quantile - 0.5 or alpha[member]) * value >= 0
                factors[member] = ratio if is_load else 1 / ratio
    return factors


def _quantile(space: InputSpace, column: int, share: float) -> float:
    """A law that depends on others is taken where they are at their medians."""
    marginal, score = space.marginals[column], special.ndtri([share])
    if column not in space.dependent:
        return float(marginal.from_standard(score)[0])
    parents = space.values(np.zeros((1, space.dimension)), marginal.parents.columns)
    return float(marginal.from_standard(score, parents)[0])
