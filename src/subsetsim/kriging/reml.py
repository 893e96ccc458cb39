"""Restricted maximum likelihood estimation of the ranges (section 4.2.1)."""

from operator import attrgetter

import numpy as np
from scipy import optimize

from subsetsim.arguments import Array
from subsetsim.kriging.model import Kriging

# In standard deviations of the inputs. On smooth functions the ranges run to the upper bound.
RANGE_BOUNDS = (0.05, 500.0)
_FRESH_RANGES = (2.0, 8.0, 30.0, 120.0)
_DEVIANCE = attrgetter("deviance")


def fit(points: Array, values: Array, previous: Kriging | None = None) -> Kriging:
    """Start from the previous ranges and, each time the design has grown by a quarter, afresh."""
    starts = [] if previous is None else [previous.ranges]
    if previous is None or _epoch(len(values)) > _epoch(len(previous.values)):
        isotropic = (Kriging(points, values, np.full(points.shape[1], r)) for r in _FRESH_RANGES)
        starts.append(min(isotropic, key=_DEVIANCE).ranges)
    return min((_descend(points, values, start) for start in starts), key=_DEVIANCE)


def _epoch(n: int) -> int:
    return int(np.log(n) / np.log(1.25))


def _descend(points: Array, values: Array, ranges: Array) -> Kriging:
    tried: list[Kriging] = []
    # L-BFGS-B first steps by the gradient itself, so scale the curvature to about 1.
    weight = 0.5 / len(values)

    def objective(log_ranges: Array) -> tuple[float, Array]:
        model = Kriging(points, values, np.exp(log_ranges))
        tried.append(model)
        return weight * (model.deviance - tried[0].deviance), weight * model.deviance_gradient()

    optimize.fmin_l_bfgs_b(
        objective,
        np.log(ranges),
        bounds=[np.log(RANGE_BOUNDS)] * len(ranges),
        factr=weight * 0.01 / np.finfo(float).eps,
        pgtol=weight * 0.2,
        maxfun=60,
        maxls=4,
    )
    return min(tried, key=_DEVIANCE)
