"""The compiled inner loops of a Metropolis-Hastings step."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from subsetsim.arguments import Array, Indices
from subsetsim.compiled import compiled

Draws: TypeAlias = NDArray[np.floating]

_CHUNK = 256  # particles that pass through several short loops while they are in the nearest cache


@compiled
def propose(
    points: Array, log_coverage: Array, normals: Draws, log_uniforms: Draws, step: float, pcn: bool
) -> tuple[Array, Indices, Array]:
    """Proposals, the rows they come from, and the log coverage that each must exceed.

    The uniform is drawn first. Since g ≤ 1, a proposal that would need log g > 0 is dropped here,
    before it costs an evaluation.
    """
    m, d = points.shape
    old, new, bars = points.ravel(), np.empty(m * d), np.empty(m)
    contraction = math.sqrt(1 - step * step) if pcn else 1.0
    for i in range(m * d):
        new[i] = contraction * old[i] + step * normals[i]
    for i in range(m):
        bars[i] = log_uniforms[i] + log_coverage[i]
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
