"""Measures the noise of a model, such as remeshing and rounding give, on a very short line."""

import math

import numpy as np

from subsetsim.arguments import Array
from subsetsim.evaluation.limit_state import LimitState

STEP = 0.002  # in each coordinate: a smooth model is a parabola over a dozen of these
_GLANCE, _POINTS = 3, 12


def measure_noise(
    limit_state: LimitState, point: Array, least: float, rng: np.random.Generator
) -> float | None:
    """The sd of the excess about a smooth curve near this point, or 0 if that is below `least`.

    Three evaluations clear a smooth model. None if they are all equal.
    """
    if limit_state.remaining < _GLANCE:
        return 0.0
    limit_state.announce("measuring noise")
    places = np.arange(1.0, _POINTS + 1)
    line = point + np.outer(places, STEP * rng.choice([-1, 1], len(point)))
    values = limit_state(line[:_GLANCE])
    if np.isfinite(values).all():
        if np.ptp(values) == 0:
            return None
        if abs(np.diff(values, 2)[0]) < least:
            return 0.0
    if limit_state.remaining < _POINTS - _GLANCE:
        return 0.0
    values = np.append(values, limit_state(line[_GLANCE:]))
    places, values = places[np.isfinite(values)], values[np.isfinite(values)]
    bends = np.abs(np.diff(np.diff(values) / np.diff(places)))
    if len(values) < _POINTS / 2 or np.median(bends) < least:  # a jump spoils only two of them
        return 0.0
    residuals = values - np.polynomial.Polynomial.fit(places, values, 2)(places)
    noise = math.sqrt(residuals @ residuals / (len(values) - 3))
    return noise if noise > least / 2 else 0.0
