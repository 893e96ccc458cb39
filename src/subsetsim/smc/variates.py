"""The random numbers of a Metropolis-Hastings step.

Those of NumPy would take most of a step's time. These come from a counter-based
generator (SplitMix64) and the Box-Muller transform, written without branches or library calls so
that they vectorise. Each block is seeded anew from the caller's `rng`.
"""

import math
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from subsetsim.arguments import Array
from subsetsim.compiled import compiled

Real = TypeVar("Real", float, np.float32)
Singles: TypeAlias = NDArray[np.float32]

_ATANH = tuple(2 / k for k in range(19, 0, -2))
_SINE = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(19, 0, -2))
_COSINE = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(20, -1, -2))
_SINGLE_ATANH = tuple(map(np.float32, _ATANH[-5:]))
_SINGLE_SINE = tuple(map(np.float32, _SINE[-6:]))
_SINGLE_COSINE = tuple(map(np.float32, _COSINE[-7:]))
_STRIDE = 0x9E3779B97F4A7C15  # between the states of two counters
_BITS_OF_ONE = 0x3FF0000000000000
_CHUNK = 256  # numbers that pass through several short loops while they are in the nearest cache


@compiled
def _mixed(state: np.uint64) -> np.uint64:
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def _fill_uniforms(seed: int, first: int, step: int, out: Array) -> None:
    """Those of the counters first, first + step, and so on."""
    state = np.uint64(seed) + np.uint64(first) * np.uint64(_STRIDE)
    stride = np.uint64(step) * np.uint64(_STRIDE)
    for i in range(len(out)):
        bits = _mixed(state)
        # As the mantissa of a number in [1, 2): a conversion of 64-bit integers may not vectorise.
        one_to_two = np.uint64(bits >> np.uint64(12) | np.uint64(_BITS_OF_ONE)).view(np.float64)
        out[i] = one_to_two - (1 - 2.0**-53)
        state += stride


@compiled
def _polynomial(coefficients: tuple[Real, ...], x: Real) -> Real:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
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


def double_precision_draws(seed: int, n_normals: int, n_uniforms: int) -> tuple[Array, Array]:
    """Normals and log uniforms."""
    return standard_normals(seed, n_normals), _log_uniforms(seed, n_uniforms)


@compiled
def single_precision_draws(seed: int, n_normals: int, n_uniforms: int) -> tuple[Singles, Singles]:
    """The same to seven digits, from 32 bits each, in a third of the time."""
    pairs = (n_normals + 1) // 2
    words = np.empty(pairs + (n_uniforms + 1) // 2, np.uint64)
    state = np.uint64(seed)
    for i in range(len(words)):
        words[i] = _mixed(state)
        state += np.uint64(_STRIDE)
    angles, rest = words.view(np.int32)[:pairs], words.view(np.uint32)[pairs:]
    logs = _single_precision_logs(rest)
    normals = np.empty(2 * pairs, np.float32)
    first, second, one, two = normals[:pairs], normals[pairs:], np.float32(1), np.float32(2)
    for i in range(pairs):
        half_angle = np.float32(angles[i]) * np.float32(math.pi * 2.0**-32)
        first[i] = half_angle * _polynomial(_SINGLE_SINE, half_angle * half_angle)
        second[i] = _polynomial(_SINGLE_COSINE, half_angle * half_angle)
    for i in range(pairs):
        radius, sine, cosine = np.sqrt(-two * logs[i]), first[i], second[i]
        first[i], second[i] = radius * (two * sine * cosine), radius * (one - two * sine * sine)
    return normals[:n_normals], logs[pairs : pairs + n_uniforms]


@compiled
def _single_precision_logs(words: NDArray[np.uint32]) -> Singles:
    """Of uniforms, which are the odd multiples of 2⁻³¹."""
    logs, one = np.empty(len(words), np.float32), np.float32(1)
    for i in range(len(words)):
        multiple = np.float32(np.int32(words[i] >> np.uint32(1) | np.uint32(1)))
        biased = np.int32(np.float32(multiple * np.float32(math.sqrt(2))).view(np.int32) >> 23)
        mantissa = multiple * np.int32((254 - biased) << 23).view(np.float32)
        ratio = (mantissa - one) / (mantissa + one)
        exponent = np.float32(np.int32(biased - (127 + 31)))
        series = ratio * _polynomial(_SINGLE_ATANH, ratio * ratio)
        logs[i] = exponent * np.float32(math.log(2)) + series
    return logs
