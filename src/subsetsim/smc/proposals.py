"""The compiled inner loops of a Metropolis-Hastings step.

Random numbers from NumPy would take most of a step's time. These come from a counter-based
generator (SplitMix64) and the Box-Muller transform, written without branches or library calls so
that they vectorise. Each block is seeded anew from the caller's `rng`.
"""

import math

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.compiled import compiled

_ATANH = tuple(2 / k for k in range(19, 0, -2))
_SINE = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(19, 0, -2))
_COSINE = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(20, -1, -2))


@compiled
def _uniform(seed: int, counter: int) -> float:
    bits = np.uint64(seed) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@compiled
def _log(x: float) -> float:
    exponent = (np.float64(x * math.sqrt(2)).view(np.int64) >> 52) - 1023
    mantissa = x * np.int64((1023 - exponent) << 52).view(np.float64)
    ratio = float((mantissa - 1) / (mantissa + 1))
    return float(exponent) * math.log(2) + ratio * _polynomial(_ATANH, ratio * ratio)


@compiled
def standard_normals(seed: int, n: int) -> Array:
    pairs = (n + 1) // 2
    normals = np.empty((2, pairs))
    for i in range(pairs):
        radius = math.sqrt(-2 * _log(_uniform(seed, 2 * i)))
        half_angle = math.pi * (_uniform(seed, 2 * i + 1) - 0.5)
        sine = half_angle * _polynomial(_SINE, half_angle * half_angle)
        cosine = _polynomial(_COSINE, half_angle * half_angle)
        normals[0, i], normals[1, i] = radius * (2 * sine * cosine), radius * (1 - 2 * sine * sine)
    return normals.ravel()[:n]


@compiled
def propose(
    points: Array, log_coverage: Array, step: float, pcn: bool, seed: int
) -> tuple[Array, Indices, Array]:
    """Proposals, the rows they come from, and the log coverage that each must exceed.

    The uniform is drawn first. Since g ≤ 1, a proposal that would need log g > 0 is dropped here,
    before it costs an evaluation.
    """
    m, d = points.shape
    old, new, bars = points.ravel(), standard_normals(seed, m * d), np.empty(m)
    contraction = math.sqrt(1 - step * step) if pcn else 1.0
    for i in range(m * d):
        new[i] = contraction * old[i] + step * new[i]
    for i in range(m):
        bars[i] = log_coverage[i] + _log(_uniform(seed, -1 - i))
    proposals = new.reshape(m, d)
    if pcn:  # it leaves the normal density invariant, which drops out of the ratio
        return proposals, np.arange(m), bars
    growth = np.empty(m * d)
    for i in range(m * d):
        growth[i] = (new[i] - old[i]) * (new[i] + old[i]) / 2
    # Rows are short, so the long loop goes inside; unsigned indices spare it a test for wrapping.
    for k in range(d):
        at = np.uint64(k)
        for i in range(m):
            bars[i] += growth[at]
            at += np.uint64(d)
    rows, kept = np.empty(m, np.int64), np.uint64(0)
    for i in range(m):
        bar = bars[i]
        rows[kept], bars[kept] = i, bar
        kept += np.uint64(bar < 0)
    for k in range(d):
        at = np.uint64(k)
        for row in rows[:kept]:
            new[at] = new[np.uint64(row * d + k)]
            at += np.uint64(d)
    return proposals[:kept], rows[:kept], bars[:kept]


@compiled
def accept(
    state: tuple[Array, Array, Array],
    proposed: tuple[Array, Array, Array],
    rows: Indices,
    bars: Array,
) -> int:
    """Move the particles whose proposals clear their bars, and count them.

    Each triple holds points, responses and log coverage.
    """
    chosen, count = np.empty(len(rows) + 1, np.uint64), np.uint64(0)
    for i in range(len(rows)):
        chosen[count] = i
        count += np.uint64(proposed[2][i] > bars[i])
    for i in chosen[:count]:
        row = np.uint64(rows[i])
        state[2][row] = proposed[2][i]
        for k in range(state[0].shape[1]):
            state[0][row, k] = proposed[0][i, k]
        for k in range(state[1].shape[1]):
            state[1][row, k] = proposed[1][i, k]
    return int(count)
