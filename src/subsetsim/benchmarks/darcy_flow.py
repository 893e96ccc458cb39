"""P1 finite elements for -∇·A∇u = 0 on the unit square, with u = 0 on the left and 1 on the right.

The mesh has n by n squares, each cut from lower left to upper right. Arrays are indexed by
[sample, x2, x1].
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from subsetsim.arguments import Array
from subsetsim.benchmarks import multigrid
from subsetsim.compiled import compiled

MODES = 16  # in each direction
PATCH = ((0.4, 0.6), (0.9, 0.99))  # B of (6.4)
_TAU = 0.1
_MULTIGRID_FROM = 64  # squares a side, where it overtakes the banded solver
_NODES = 2**15  # solved at a time, so that they stay in cache

_ORDERS = np.arange(MODES)
_AMPLITUDES = 1 / np.sqrt(np.pi**2 * (_ORDERS[:, None] ** 2 + _ORDERS**2) + _TAU**2)
_AMPLITUDES[0, 0] = 0  # a constant factor in A leaves u as it is


def log_permeability(theta: Array, x1: Array, x2: Array) -> Array:
    """The Karhunen-Loève series of log A on a grid. θ_ij is at column 16·i + j.

    256 further columns are those of sin(iπx₁)·sin(jπx₂). With them, the series has the law of one
    in cos(π l·x), over all l in Z² but 0.
    """
    return _series(theta, _waves(x1), _waves(x2))


def pressure(theta: Array, n: int) -> Array:
    """u at the (n + 1)² nodes. n is a multiple of 4."""
    first, second = _centroid_waves(n)
    lower, upper = np.exp(_series(theta, second, first)), np.exp(_series(theta, first, second))
    fine = n >= _MULTIGRID_FROM and n.bit_count() == 1
    return (multigrid.solve if fine else _solve)(lower, upper)


@compiled
def _solve(lower: Array, upper: Array) -> Array:
    """u for the permeabilities of the lower and the upper triangles.

    The free nodes are numbered by rows, whose length is odd, so no two odd nodes are neighbours.
    They are eliminated first, which halves the banded system (red-black ordering).
    """
    n = lower.shape[1]
    u, size, first = np.zeros((len(lower), n + 1, n + 1)), (n + 1) * (n - 1), 2 * n
    stencil = np.empty((4, size + 2 * first))
    diagonal, east, north, load = stencil[0], stencil[1], stencil[2], stencil[3]
    # Row k is column k of the reduced matrix, from the diagonal down. Zeros pad it on all sides,
    # to a width that is no power of two, which would thrash the cache.
    band, x = np.empty((n + (size + 1) // 2, 2 * n + 8)), np.empty(len(load) // 2 + 1)
    for s in range(len(lower)):
        stencil[:], band[:] = 0.0, 0.0
        _assemble(lower[s], upper[s], diagonal, east, north, load)
        x[:] = load[::2]
        for k in range(n, len(band)):
            band[k, 0] = diagonal[2 * k]
        for odd in range(first + 1, first + size, 2):
            nodes, weights = _neighbours(odd, n, east, north)
            for a in range(4):
                if weights[a]:
                    share = weights[a] / diagonal[odd]
                    x[nodes[a]] += share * load[odd]
                    for b in range(a, 4):
                        band[nodes[a], nodes[b] - nodes[a]] -= share * weights[b]
        _solve_banded(band, x, n)
        for odd in range(first + 1, first + size, 2):
            nodes, weights = _neighbours(odd, n, east, north)
            for a in range(4):
                load[odd] += weights[a] * x[nodes[a]]
            load[odd] /= diagonal[odd]
        load[::2] = x
        u[s, :, 1:-1], u[s, :, -1] = load[first:-first].reshape(n + 1, n - 1), 1.0
    return u


@compiled
def _assemble(
    lower: Array, upper: Array, diagonal: Array, east: Array, north: Array, load: Array
) -> None:
    """In a right triangle only the two legs couple nodes, each with the weight A / 2."""
    n = len(lower)
    for j in range(n + 1):
        for i in range(n):
            along = (lower[j, i] if j < n else 0.0) + (upper[j - 1, i] if j else 0.0)
            node = 2 * n + j * (n - 1) + i - 1
            if i < n - 1:
                diagonal[node + 1] += along
            if i > 0:
                diagonal[node] += along
                if i < n - 1:
                    east[node] = along
                else:
                    load[node] = along
                if j < n:
                    north[node] = lower[j, i - 1] + upper[j, i]
                    diagonal[node] += north[node]
                    diagonal[node + n - 1] += north[node]


@compiled
def _neighbours(
    odd: int, n: int, east: Array, north: Array
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Their numbers among the even nodes, in order, and their couplings to this one."""
    below, above = odd - (n - 1), odd + (n - 1)
    nodes = below // 2, odd // 2, odd // 2 + 1, above // 2
    return nodes, (north[below], east[odd - 1], east[odd], north[odd])


@compiled
def _solve_banded(band: Array, x: Array, n: int) -> None:
    """Cholesky, in place. The padding keeps every loop at length n, a multiple of 4.

    That makes it over twice as fast as LAPACK's dpbsv at n = 32.
    """
    column = np.empty(n)
    for row in range(n, len(band)):
        for i in range(n):
            column[i] = band[row, i]
        for k in range(1, n, 4):
            a, b = band[row - k, k:], band[row - k - 1, k + 1 :]
            c, d = band[row - k - 2, k + 2 :], band[row - k - 3, k + 3 :]
            fa, fb, fc, fd = a[0], b[0], c[0], d[0]
            for i in range(n):
                column[i] -= fa * a[i] + fb * b[i] + fc * c[i] + fd * d[i]
        scale, rest = 1 / math.sqrt(column[0]), x[row:]
        solved = x[row] * scale
        for i in range(n):
            band[row, i] = column[i] * scale
            rest[i] -= solved * scale * column[i]
        x[row] = solved
    for row in range(len(band) - 1, n - 1, -1):
        total, known, rest = x[row], 0.0, x[row:]
        rest[0] = 0.0
        for i in range(n):
            known += band[row, i] * rest[i]
        x[row] = (total - known) / band[row, 0]


def mean_pressure(theta: Array, n: int) -> Array:
    """The mean of u over the patch."""
    means, size = np.empty(len(theta)), max(1, _NODES // n**2)
    for start in range(0, len(theta), size):
        u = pressure(theta[start : start + size], n)
        means[start : start + size] = u.reshape(len(u), -1) @ patch_weights(n).ravel()
    return means


@cache
def patch_weights(n: int) -> Array:
    """The mean of each node's hat function over the patch, whose edges are off the grid."""
    box = n * np.array(PATCH)
    weights = np.zeros((n + 1, n + 1))
    for i in range(int(box[0, 0]), int(np.ceil(box[0, 1]))):
        for j in range(int(box[1, 0]), int(np.ceil(box[1, 1]))):
            for corner in ((i + 1, j), (i, j + 1)):
                vertices = np.array([(i, j), corner, (i + 1, j + 1)])
                polygon = _clipped(vertices.astype(float), box)
                to_barycentric = np.linalg.inv(np.vstack([vertices.T, np.ones(3)]))
                for b, c in pairwise(polygon[1:]):
                    a = polygon[0]
                    area = abs(np.linalg.det([b - a, c - a])) / 2
                    hats = to_barycentric @ [*(a + b + c) / 3, 1]
                    weights[vertices[:, 1], vertices[:, 0]] += area * hats
    return weights / np.prod(np.diff(box))


def _clipped(vertices: Array, box: Array) -> list[Array]:
    """The part of a convex polygon inside a box (Sutherland-Hodgman)."""
    polygon = list(vertices)
    for axis, side in np.ndindex(2, 2):
        depths = [(1 - 2 * side) * (point[axis] - box[axis, side]) for point in polygon]
        kept = []
        for k, point in enumerate(polygon):
            if depths[k - 1] * depths[k] < 0:
                drop = depths[k] - depths[k - 1]
                kept.append(point + (polygon[k - 1] - point) * depths[k] / drop)
            if depths[k] >= 0:
                kept.append(point)
        polygon = kept
    return polygon


def _waves(x: Array) -> Array:
    """The cosines of each order at these places, then the sines."""
    angles = np.pi * np.outer(x, _ORDERS)
    return np.where(_ORDERS, np.sqrt(2), 1) * np.array([np.cos(angles), np.sin(angles)])


@cache
def _centroid_waves(n: int) -> tuple[Array, Array]:
    return _waves((np.arange(n) + 1 / 3) / n), _waves((np.arange(n) + 2 / 3) / n)


def _series(theta: Array, waves1: Array, waves2: Array) -> Array:
    of_cosines = _products(theta[:, : MODES**2], waves1[0], waves2[0])
    if theta.shape[1] == MODES**2:
        return of_cosines
    return of_cosines + _products(theta[:, MODES**2 :], waves1[1], waves2[1])


def _products(theta: Array, waves1: Array, waves2: Array) -> Array:
    coefficients = (theta * _AMPLITUDES.ravel()).reshape(-1, MODES)
    summed_over_j = (coefficients @ waves2.T).reshape(len(theta), MODES, -1)
    return summed_over_j.transpose(0, 2, 1) @ waves1.T
