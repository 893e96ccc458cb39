"""The compiled loops of kriging.

Points come scaled so that their distance is h. A function of h is given as its form: an array that
starts with one of these kinds.

    POLYNOMIAL          p(h)·exp(-h); the three coefficients of p follow
    GAUSSIAN            c·exp(-h²); c and two zeros follow
    TABLE               a cubic spline in √h; its intervals per unit, and their coefficients, follow
    TABLE_OVER_SQUARE   the same, divided by h²
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from subsetsim.arguments import Array
from subsetsim.compiled import compiled

POLYNOMIAL, GAUSSIAN, TABLE, TABLE_OVER_SQUARE = range(4)
_BLOCK = 128  # points predicted at a time, so that the work stays in cache
LEAST_VARIANCE = 1e-17  # as a share of the prior variance
_WHOLE_NUMBERS = 2.0**52  # from here on, a float's last bits are its whole part


def _exponential_series() -> tuple[float, ...]:
    """Chebyshev's economisation of exp, to sixteen digits on ±log(2) / 2, highest power first."""
    taylor = Polynomial([1 / math.factorial(k) for k in range(18)])
    series = taylor.convert(kind=Chebyshev, domain=[-math.log(2) / 2, math.log(2) / 2])
    return (*series.cutdeg(11).convert(kind=Polynomial).coef[:0:-1].tolist(), 1.0)


_SERIES = _exponential_series()


@compiled
def _decay(h: float) -> float:
    """exp(-h) for h ≥ 0. Unlike a call to the C library, this vectorises."""
    h = min(h, 300.0)
    halvings = np.rint(h * (1 / math.log(2)))
    remainder = halvings * math.log(2) - h
    series = _SERIES[0]
    for coefficient in _SERIES[1:]:
        series = series * remainder + coefficient
    exponent = np.float64(_WHOLE_NUMBERS + 1023 - halvings).view(np.int64)
    return series * np.int64(exponent << 52).view(np.float64)


@compiled
def _interpolate(form: Array, values: Array) -> None:
    """The roots have a loop of their own, which vectorises as the look-ups do not."""
    density, table, last = form[1], form[2:], (len(form) - 2) // 4 - 1.0
    starts, shares = np.empty(_BLOCK, np.uint32), np.empty(_BLOCK)
    for first in range(0, len(values), _BLOCK):
        part = values[first : first + _BLOCK]
        for j in range(len(part)):
            position = density * math.sqrt(math.sqrt(part[j]))
            position = position if position < last else last
            starts[j], shares[j] = 4 * np.int32(position), position - np.int32(position)
        for j in range(len(part)):
            at, t = np.uint64(starts[j]), shares[j]
            value = table[at] * t + table[at + np.uint64(1)]
            shares[j] = (value * t + table[at + np.uint64(2)]) * t + table[at + np.uint64(3)]
        over_square = form[0] == TABLE_OVER_SQUARE
        for j in range(len(part)):
            part[j] = shares[j] / max(part[j], 1e-30) if over_square else shares[j]


@compiled
def _apply(form: Array, values: Array) -> None:
    """Replace squared distances by the function of this form."""
    if form[0] >= TABLE:
        _interpolate(form, values)
        return
    c0, c1, c2 = form[1], form[2], form[3]
    if form[0] == GAUSSIAN:
        for j in range(len(values)):
            values[j] = c0 * _decay(values[j])
        return
    # The processor overlaps the turns of a short loop, and so two are faster than one.
    for j in range(len(values)):
        values[j] = math.sqrt(values[j])
    for j in range(len(values)):
        h = values[j]
        values[j] = (c0 + h * (c1 + h * c2)) * _decay(h)


@compiled
def _fill_correlation(form: Array, points: Array, columns: Array, out: Array) -> None:
    """out[i, j] is the correlation of points[i] and columns[:, j]."""
    d, width = columns.shape
    for i in range(len(points)):
        for j in range(width):
            out[i, j] = (columns[d - 1, j] - points[i, d - 1]) ** 2 if d % 2 else 0.0
        for k in range(0, d - 1, 2):  # two coordinates a pass halve the memory traffic
            first, second = points[i, k], points[i, k + 1]
            for j in range(width):
                out[i, j] += (columns[k, j] - first) ** 2 + (columns[k + 1, j] - second) ** 2
    _apply(form, out[: len(points)].ravel())


@compiled
def correlation(form: Array, a: Array, b: Array) -> Array:
    out = np.empty((len(a), len(b)))
    _fill_correlation(form, a, np.ascontiguousarray(b.T), out)
    return out


@compiled
def range_gradient(slope_form: Array, points: Array, inverse: Array, a: Array, b: Array) -> Array:
    """Σ_ij (inverse - aa' - bb')_ij · ∂R_ij/∂log ρ_k. Only the upper triangle is read."""
    n, d = points.shape
    columns = np.ascontiguousarray(points.T)
    gradient, row = np.zeros(d), np.empty(n)
    for i in range(n - 1):
        rest = row[i + 1 :]
        rest[:] = 0.0
        for k in range(d):
            others = columns[k, i + 1 :]
            for j in range(len(rest)):
                rest[j] += (others[j] - points[i, k]) ** 2
        inverse_rest, a_rest, b_rest = inverse[i, i + 1 :], a[i + 1 :], b[i + 1 :]
        _apply(slope_form, rest)
        for j in range(len(rest)):
            rest[j] *= 2 * (inverse_rest[j] - a[i] * a_rest[j] - b[i] * b_rest[j])
        for k in range(d):
            others, total = columns[k, i + 1 :], 0.0
            for j in range(len(rest)):
                total += rest[j] * (others[j] - points[i, k]) ** 2
            gradient[k] += total
    return gradient


@compiled
def _substitute(factor: Array, rows: Array) -> None:
    """Solve factor · x = rows in place. The factor's size is a multiple of 4.

    A product with the inverse factor would lose half the digits of a small variance.
    """
    width = rows.shape[1]
    for i in range(0, len(factor), 4):
        a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        for k in range(0, i, 4):
            a0, a1, a2, a3 = _four(factor, i, k)
            b0, b1, b2, b3 = _four(factor, i + 1, k)
            c0, c1, c2, c3 = _four(factor, i + 2, k)
            d0, d1, d2, d3 = _four(factor, i + 3, k)
            p, q, r, s = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
            for j in range(width):
                pj, qj, rj, sj = p[j], q[j], r[j], s[j]
                a[j] = a[j] - a0 * pj - a1 * qj - a2 * rj - a3 * sj
                b[j] = b[j] - b0 * pj - b1 * qj - b2 * rj - b3 * sj
                c[j] = c[j] - c0 * pj - c1 * qj - c2 * rj - c3 * sj
                d[j] = d[j] - d0 * pj - d1 * qj - d2 * rj - d3 * sj
        a0, a1, a2, a3 = _four(factor, i, i)
        b0, b1, b2, b3 = _four(factor, i + 1, i)
        c0, c1, c2, c3 = _four(factor, i + 2, i)
        d0, d1, d2, d3 = _four(factor, i + 3, i)
        for j in range(width):
            pj = a[j] / a0
            qj = (b[j] - b0 * pj) / b1
            rj = (c[j] - c0 * pj - c1 * qj) / c2
            a[j], b[j], c[j], d[j] = pj, qj, rj, (d[j] - d0 * pj - d1 * qj - d2 * rj) / d3


@compiled
def _four(matrix: Array, i: int, k: int) -> tuple[float, float, float, float]:
    return matrix[i, k], matrix[i, k + 1], matrix[i, k + 2], matrix[i, k + 3]


@compiled
def whiten(form: Array, columns: Array, design: Array, factor: Array, out: Array) -> None:
    """Solve the kriging system for points given as columns. See `Kriging` for the factor."""
    n = len(design)
    _fill_correlation(form, design, columns, out)
    out[n] = 1.0
    out[n + 1 :] = 0.0
    _substitute(factor, out)


@compiled
def predict(
    form: Array,
    points: Array,
    scales: Array,
    design: Array,
    factor: Array,
    weights: Array,
    nugget: float,
    kept: Array,
) -> Array:
    """The posterior mean and sd, as two columns, of a process with unit variance.

    The solved system is copied to `kept`, if that has room.
    """
    m, d = points.shape
    out = np.empty((m, 2))
    columns, solved = np.zeros((d, _BLOCK)), np.empty((len(factor), _BLOCK))
    mean, variance = np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, m, _BLOCK):
        width = min(_BLOCK, m - start)
        for k in range(d):
            for j in range(width):
                columns[k, j] = points[start + j, k] * scales[k]
        whiten(form, columns, design, factor, solved)
        for i in range(len(weights) if len(kept) >= len(weights) else 0):
            target = kept[i, start : start + width]
            for j in range(width):
                target[j] = solved[i, j]
        mean[:], variance[:] = 0.0, 1.0 + nugget
        for i in range(len(weights)):
            weight, sign = weights[i], -1.0 if i < len(design) else 1.0
            for j in range(_BLOCK):
                mean[j] += weight * solved[i, j]
                variance[j] += sign * solved[i, j] * solved[i, j]
        for j in range(width):
            out[start + j, 0] = mean[j]
            out[start + j, 1] = math.sqrt(max(variance[j], LEAST_VARIANCE))
    return out
