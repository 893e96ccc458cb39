"""The coverage function g(x) = P(ξ(x) > u) of (7), and sums of it over particles.

`predictions` has the posterior mean and sd as its columns. `importance` is 1 / g_{t-1}.
"""

import math

import numpy as np

from subsetsim.arguments import Array
from subsetsim.compiled import compiled

SURE = 9.0  # standard deviations beyond which the tail, 1e-19, is left out of sums


@compiled
def _tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


@compiled
def log_coverage(predictions: Array, threshold: float) -> Array:
    out = np.zeros(len(predictions))
    for i in range(len(out)):
        z = (threshold - predictions[i, 0]) / predictions[i, 1]
        if z > 30:  # erfc is about to underflow
            out[i] = -z * z / 2 - math.log(z * math.sqrt(2 * math.pi))
        elif z > -SURE:
            out[i] = math.log(_tail(z))
    return out


@compiled
def assess(predictions: Array, importance: Array, threshold: float) -> tuple[float, float, Array]:
    """The ratio (15), κ̂ of Appendix A, and each particle's τ / g_{t-1}, with τ from (11)."""
    m = len(predictions)
    tau, total, squares = np.zeros(m), 0.0, 0.0
    for i in range(m):
        z = (threshold - predictions[i, 0]) / predictions[i, 1]
        if abs(z) < SURE:
            tau[i] = _tail(abs(z)) * importance[i]
        weight = tau[i] if z > 0 else importance[i] - tau[i]
        total += weight
        squares += weight * weight
    return total / m, max(m * squares / total**2 - 1, 0.0) if total**2 > 0 else 0.0, tau


@compiled
def _ratio_and_slope(predictions: Array, importance: Array, u: float) -> tuple[float, float]:
    total, slope = 0.0, 0.0
    for i in range(len(predictions)):
        z = (u - predictions[i, 0]) / predictions[i, 1]
        total += importance[i] * (z <= -SURE)
        if abs(z) < SURE:
            total += importance[i] * _tail(z)
            slope -= importance[i] * math.exp(-z * z / 2) / predictions[i, 1]
    return total / len(predictions), slope / (len(predictions) * math.sqrt(2 * math.pi))


@compiled
def solve_threshold(predictions: Array, importance: Array, p0: float, guess: float) -> float:
    """Solve (20) by safeguarded Newton steps, or return 0 if the failure set holds p0 already.

    The tolerance is on the ratio, so the output's scale and offset play no part.
    """
    if _ratio_and_slope(predictions, importance, 0.0)[0] >= p0:
        return 0.0
    low, high = np.inf, 0.0
    for i in range(len(predictions)):
        low = min(low, predictions[i, 0] - SURE * predictions[i, 1])
    u = guess if low < guess < high else low / 2
    for _ in range(200):
        ratio, slope = _ratio_and_slope(predictions, importance, u)
        if abs(ratio - p0) <= 1e-3 * p0:
            return u
        low, high = (u, high) if ratio > p0 else (low, u)
        u = u - (ratio - p0) / slope if slope < 0 else low
        if not low < u < high:
            u = (low + high) / 2
        if not low < u < high:  # the ratio jumps over p0
            break
    return low
