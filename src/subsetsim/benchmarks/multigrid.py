"""Darcy flow on fine meshes, by conjugate gradients with a multigrid V-cycle.

The work is proportional to the number of nodes, where that of a banded solver is its square.

Row j of the mesh is row j + 1 of an array, between two rows of zeros. Columns 0 and n are fixed by
the boundary condition. `east` and `north` couple a node to its next neighbours. A stack holds one
array for each grid, the finest first.
"""

import numpy as np

from subsetsim.arguments import Array
from subsetsim.compiled import compiled

_DAMPING, _SWEEPS = 0.8, 2  # of Jacobi's smoother
_TOLERANCE = 1e-10  # on the error's energy norm, relative to the first
_MAX_ITERATIONS = 200


@compiled
def solve(lower: Array, upper: Array) -> Array:
    """u for the permeabilities of the lower and the upper triangles. n is a power of 2."""
    n = lower.shape[1]
    east, north, relaxation, loads, corrections = np.zeros((5, int(np.log2(n)), n + 3, n + 1))
    u, (direction, spare) = np.zeros((len(lower), n + 3, n + 1)), np.zeros((2, n + 3, n + 1))
    residual, preconditioned, nothing = loads[0], corrections[0], np.zeros((n + 3, n + 1))
    for s in range(len(lower)):
        _couple(lower[s], upper[s], east, north, relaxation)
        u[s, 1:-1] = np.arange(n + 1) / n
        _residual(east[0], north[0], u[s], nothing, residual, n)
        first = previous = np.inf
        for iteration in range(_MAX_ITERATIONS):
            _v_cycle(east, north, relaxation, loads, corrections, spare, n)
            energy = np.dot(residual.ravel(), preconditioned.ravel())
            first = first if iteration else energy
            if energy <= _TOLERANCE**2 * first:
                break
            _combine(direction, energy / previous, preconditioned, 1.0)
            _residual(east[0], north[0], direction, nothing, spare, n)
            step = -energy / np.dot(direction.ravel(), spare.ravel())
            _combine(u[s], 1.0, direction, step)
            _combine(residual, 1.0, spare, step)
            previous = energy
    return u[:, 1:-1].copy()


@compiled
def _couple(lower: Array, upper: Array, east: Array, north: Array, relaxation: Array) -> None:
    """The couplings of the mesh, and their averages on each coarser grid."""
    n = len(lower)
    for j in range(n + 1):
        for i in range(n):
            east[0, j + 1, i] = (lower[j, i] if j < n else 0.0) + (upper[j - 1, i] if j else 0.0)
            if i and j < n:
                north[0, j + 1, i] = lower[j, i - 1] + upper[j, i]
    for grid in range(len(east)):
        e, t = east[grid], north[grid]
        for j in range(1, n + 2):
            for i in range(1, n):
                relaxation[grid, j, i] = _DAMPING / (e[j, i - 1] + e[j, i] + t[j - 1, i] + t[j, i])
        n //= 2
        for j in range(n + 1 if grid + 1 < len(east) else 0):
            for i in range(n):
                along = across = 0.0
                for k, weight in ((-1, 0.125), (0, 0.25), (1, 0.125)):
                    along += weight * (e[2 * j + 1 + k, 2 * i] + e[2 * j + 1 + k, 2 * i + 1])
                    if i and j < n:
                        across += weight * (t[2 * j + 1, 2 * i + k] + t[2 * j + 2, 2 * i + k])
                east[grid + 1, j + 1, i], north[grid + 1, j + 1, i] = along, across


@compiled
def _v_cycle(
    east: Array, north: Array, relaxation: Array, loads: Array, x: Array, spare: Array, n: int
) -> None:
    """A symmetric approximation of the solution for loads[0], which is left in x[0]."""
    for grid in range(len(x)):
        size = n >> grid
        x[grid, : size + 3, : size + 1] = 0.0
        _relax(x[grid], relaxation[grid], loads[grid], size)
        for sweep in range(_SWEEPS):
            _residual(east[grid], north[grid], x[grid], loads[grid], spare, size)
            if sweep < _SWEEPS - 1:
                _relax(x[grid], relaxation[grid], spare, size)
        if grid + 1 < len(x):
            _restrict(spare, loads[grid + 1], size // 2)
    for grid in range(len(x) - 1, -1, -1):
        size = n >> grid
        if grid + 1 < len(x):
            _interpolate(x[grid + 1], x[grid], size // 2)
        for _ in range(_SWEEPS):
            _residual(east[grid], north[grid], x[grid], loads[grid], spare, size)
            _relax(x[grid], relaxation[grid], spare, size)


@compiled
def _residual(east: Array, north: Array, x: Array, load: Array, out: Array, n: int) -> None:
    for j in range(1, n + 2):
        for i in range(n - 1):
            here = x[j, i + 1]
            along = east[j, i] * (x[j, i] - here) + east[j, i + 1] * (x[j, i + 2] - here)
            below = north[j - 1, i + 1] * (x[j - 1, i + 1] - here)
            above = north[j, i + 1] * (x[j + 1, i + 1] - here)
            out[j, i + 1] = load[j, i + 1] + along + below + above
    out[n + 2] = 0.0  # a finer grid may have written here


@compiled
def _relax(x: Array, relaxation: Array, residual: Array, n: int) -> None:
    for j in range(1, n + 2):
        for i in range(n):
            x[j, i] += relaxation[j, i] * residual[j, i]


@compiled
def _restrict(fine: Array, coarse: Array, n: int) -> None:
    """The transpose of `_interpolate`."""
    for j in range(n + 1):
        below, row, above = fine[2 * j], fine[2 * j + 1], fine[2 * j + 2]
        for i in range(n - 1):
            left = row[2 * i + 1] + (below[2 * i + 1] + above[2 * i + 1]) / 2
            middle = row[2 * i + 2] + (below[2 * i + 2] + above[2 * i + 2]) / 2
            right = row[2 * i + 3] + (below[2 * i + 3] + above[2 * i + 3]) / 2
            coarse[j + 1, i + 1] = middle + (left + right) / 2


@compiled
def _interpolate(coarse: Array, fine: Array, n: int) -> None:
    """Add the bilinear interpolant of a coarse correction."""
    for j in range(2 * n + 1):
        below, above, row = coarse[j // 2 + 1], coarse[(j + 1) // 2 + 1], fine[j + 1]
        for i in range(n):
            left, right = (below[i] + above[i]) / 2, (below[i + 1] + above[i + 1]) / 2
            row[2 * i] += left
            row[2 * i + 1] += (left + right) / 2


@compiled
def _combine(x: Array, keep: float, y: Array, add: float) -> None:
    for j in range(len(x)):
        for i in range(x.shape[1]):
            x[j, i] = keep * x[j, i] + add * y[j, i]
