"""Restricted maximum likelihood estimation of the ranges (section 4.2.1)."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

import numpy as np
from scipy import optimize

from subsetsim.arguments import Array
from subsetsim.kriging.model import Kriging

# In standard deviations of the inputs. On smooth functions the ranges run to the upper bound.
RANGE_BOUNDS = (0.05, 500.0)
_FRESH_RANGES = (2.0, 8.0, 30.0, 120.0)
_MAX_STEPS = 60
_DEVIANCE = attrgetter("deviance")


def fit(
    points: Array,
    values: Array,
    previous: Kriging | None = None,
    nu: float = 2.5,
    variance: float | None = None,
) -> Kriging:
    """Start from the previous ranges and, each time the design has grown by a quarter, afresh."""
    build = partial(Kriging, points, values, nu=nu, variance=variance)
    starts = [] if previous is None else [previous.ranges]
    if previous is None or has_outgrown(previous, len(values)):
        starts.append(fresh_ranges(build, points.shape[1]))
    return min((descend(build, start) for start in starts), key=_DEVIANCE)


def has_outgrown(previous: Kriging, n: int) -> bool:
    """Whether a fit to n points is due a fresh start, since a descent cannot leave a plateau."""
    return _epoch(n) > _epoch(previous.n_fitted)


def _epoch(n: int) -> int:
    return int(np.log(n) / np.log(1.25))


def fresh_ranges(build: Callable[[Array], Kriging], dimension: int) -> Array:
    """The best of a few isotropic guesses."""
    return min((build(np.full(dimension, r)) for r in _FRESH_RANGES), key=_DEVIANCE).ranges


def descend(
    build: Callable[[Array], Kriging],
    ranges: Array,
    bounds: tuple[float, float] = RANGE_BOUNDS,
) -> Kriging:
    """The model, made by `build` from its ranges, at the nearest minimum of the deviance."""
    tried: list[Kriging] = []
    first = build(np.clip(ranges, *bounds))
    # L-BFGS-B first steps by the gradient itself, so scale the curvature to about 1.
    weight = 0.5 / len(first.values)

    def objective(log_ranges: Array) -> tuple[float, Array]:
        model = build(np.exp(log_ranges)) if tried else first
        tried.append(model)
        return weight * (model.deviance - first.deviance), weight * model.deviance_gradient()

    optimize.fmin_l_bfgs_b(
        objective,
        np.log(first.ranges),
        bounds=[np.log(bounds)] * len(ranges),
        factr=weight * 0.01 / np.finfo(float).eps,
        pgtol=weight * 0.2,
        maxfun=_MAX_STEPS,
        maxls=4,
    )
    return min(tried, key=_DEVIANCE)
