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
_STRIDE = 0x9E3779B97F4A7C15  # between the states of two counters
_BITS_OF_ONE = 0x3FF0000000000000
_CHUNK = 256  # numbers that pass through several short loops while they are in the nearest cache


@compiled
def _fill_uniforms(seed: int, first: int, step: int, out: Array) -> None:
    """Those of the counters first, first + step, and so on."""
    state = np.uint64(seed) + np.uint64(first) * np.uint64(_STRIDE)
    stride = np.uint64(step) * np.uint64(_STRIDE)
    for i in range(len(out)):
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        # As the mantissa of a number in [1, 2): a conversion of 64-bit integers may not vectorise.
        one_to_two = np.uint64(bits >> np.uint64(12) | np.uint64(_BITS_OF_ONE)).view(np.float64)
        out[i] = one_to_two - (1 - 2.0**-53)
        state += stride


@compiled
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@compiled
def _take_logs(values: Array, scratch: Array) -> None:
    for i in range(len(values)):
        biased = np.float64(values[i] * math.sqrt(2)).view(np.uint64) >> np.uint64(52)
        scale = np.uint64((np.uint64(2046) - biased) << np.uint64(52)).view(np.float64)
        mantissa = values[i] * scale
        values[i] = (mantissa - 1) / (mantissa + 1)
        scratch[i] = np.int32(biased) - np.int32(1023)
    for i in range(len(values)):
        ratio = values[i]
        values[i] = scratch[i] * math.log(2) + ratio * _polynomial(_ATANH, ratio * ratio)


@compiled
def standard_normals(seed: int, n: int) -> Array:
    """The processor overlaps the turns of a short loop, and so several are faster than one."""
    pairs = (n + 1) // 2
    normals = np.empty(2 * pairs)
    logs, scratch = np.empty(_CHUNK), np.empty(_CHUNK)
    for start in range(0, pairs, _CHUNK):
        size = min(_CHUNK, pairs - start)
        first, second = normals[start : start + size], normals[pairs + start : pairs + start + size]
        _fill_uniforms(seed, 2 * start, 2, logs[:size])
        _take_logs(logs[:size], scratch)
        _fill_uniforms(seed, 2 * start + 1, 2, scratch[:size])
        for i in range(size):
            half_angle = math.pi * (scratch[i] - 0.5)
            first[i] = half_angle * _polynomial(_SINE, half_angle * half_angle)
            second[i] = _polynomial(_COSINE, half_angle * half_angle)
        for i in range(size):
            radius, sine, cosine = math.sqrt(-2 * logs[i]), first[i], second[i]
            first[i], second[i] = radius * (2 * sine * cosine), radius * (1 - 2 * sine * sine)
    return normals[:n]


@compiled
def _log_uniforms(seed: int, n: int) -> Array:
    """Their counters are negative, and so apart from those of the normals."""
    logs, scratch = np.empty(n), np.empty(_CHUNK)
    for start in range(0, n, _CHUNK):
        chunk = logs[start : start + _CHUNK]
        _fill_uniforms(seed, -1 - start, -1, chunk)
        _take_logs(chunk, scratch)
    return logs


@compiled
def propose(
    points: Array, log_coverage: Array, step: float, pcn: bool, seed: int
) -> tuple[Array, Indices, Array]:
    """Proposals, the rows they come from, and the log coverage that each must exceed.

    The uniform is drawn first. Since g ≤ 1, a proposal that would need log g > 0 is dropped here,
    before it costs an evaluation.
    """
    m, d = points.shape
    old, new, bars = points.ravel(), standard_normals(seed, m * d), _log_uniforms(seed, m)
    contraction = math.sqrt(1 - step * step) if pcn else 1.0
    for i in range(m * d):
        new[i] = contraction * old[i] + step * new[i]
    for i in range(m):
        bars[i] += log_coverage[i]
    proposals = new.reshape(m, d)
    if pcn:  # it leaves the normal density invariant, which drops out of the ratio
        return proposals, np.arange(m), bars
    rows, kept = np.empty(m, np.int64), np.uint64(0)
    growth = np.empty(_CHUNK * d)
    for start in range(0, m, _CHUNK):
        own, first = bars[start : start + _CHUNK], kept
        moved, was = new[start * d :], old[start * d :]
        for i in range(len(own) * d):
            growth[i] = (moved[i] - was[i]) * (moved[i] + was[i]) / 2
        # Rows are short, so the long loop goes inside. Unsigned indices need no test for wrapping.
        for k in range(d):
            at = np.uint64(k)
            for i in range(len(own)):
                own[i] += growth[at]
                at += np.uint64(d)
        for i in range(len(own)):
            bar = own[i]
            rows[kept], bars[kept] = start + i, bar
            kept += np.uint64(bar < 0)
        for k in range(d):
            at = np.uint64(first * np.uint64(d) + np.uint64(k))
            for row in rows[first:kept]:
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
