"""The four stepwise uncertainty reduction (SUR) criteria: Table 3.1 of Li's thesis.

J3 is (8) to (11) of the BSS paper. Let h = (mean - u) / sd at a point, and r its absolute posterior
correlation with a candidate. Evaluating the candidate lowers the point's expected
misclassification τ, which is (SM2), and the expected variance ν = τ(1 - τ) of its indicator, by

    τ:  (1 / π) ∫ exp(-h² / 2s²) / √(1 - s²) ds
    ν:  (1 / π) ∫ exp(-h² / (1 + s²)) · s / √(1 - s⁴) ds,   over 0 ≤ s ≤ r.

Both are smooth in w = √(1 - r), so they are tabulated once for each point and interpolated.
"""

import math

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.compiled import compiled
from subsetsim.kriging.model import Kriging

_CELLS = 96
_S = 1 - ((np.arange(_CELLS) + 0.5) / _CELLS) ** 2
# For τ, then ν: the factor of h² in the exponent, and the rest of the integrand times ds.
_EXPONENTS = (-0.5 / _S**2, -1 / (1 + _S**2))
_CELL_WEIGHTS = (
    np.array([np.ones(_CELLS), _S / np.hypot(1, _S)]) * 2 / (np.pi * _CELLS * np.sqrt(1 + _S))
)

_NODES, _NODE_WEIGHTS = special.roots_hermitenorm(12)  # Q of section 3.3.3
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_SURE, _PER_SD = 12, 128
_TAU = special.ndtr(-np.arange(_SURE * _PER_SD + 2) / _PER_SD)
_ROOTS = (np.sqrt(_TAU), np.sqrt(_TAU * (1 - _TAU)))


def gains(
    model: Kriging, points: Array, distances: Array, importance: Array, of_variance: bool = False
) -> Array:
    """How much evaluating each point would lower J3 (SM1) or J4. `distances` is h."""
    integrands = np.multiply.outer(np.minimum(distances**2, 100), _EXPONENTS[of_variance])
    np.exp(np.maximum(integrands, -200, out=integrands), out=integrands)
    tables, totals = _integrate(integrands, _CELL_WEIGHTS[int(of_variance)]), np.zeros(len(points))
    for start, correlation in model.posterior_correlation(points):
        _add_gains(correlation, start, tables, importance, totals)
    return totals


def expected_square(
    model: Kriging, points: Array, distances: Array, importance: Array, of_variance: bool
) -> Array:
    """J1 or J2 for each point as the candidate, by Gauss-Hermite quadrature over its value."""
    correlation = correlation_matrix(model, points)
    return (
        _NODE_WEIGHTS @ _sums_of_roots(correlation, distances, importance, _ROOTS[of_variance]) ** 2
    )


def correlation_matrix(model: Kriging, points: Array) -> Array:
    matrix = np.empty((len(points), len(points)))
    for start, block in model.posterior_correlation(points):
        stop = start + len(block)
        matrix[start:stop, :stop], matrix[:stop, start:stop] = block, block.T
    return np.clip(matrix, -1, 1, out=matrix)


@compiled
def _sums_of_roots(correlation: Array, distances: Array, importance: Array, roots: Array) -> Array:
    """If the candidate's value is z sds off its mean, h becomes (h + r·z) / √(1 - r²)."""
    m = len(distances)
    sums, sharpening = np.zeros((len(_NODES), m)), np.empty(m)
    for i in range(m):
        if abs(distances[i]) > _SURE:
            continue
        for j in range(m):
            sharpening[j] = _PER_SD / math.sqrt(max(1 - correlation[i, j] ** 2, 1e-16))
        for q in range(len(_NODES)):
            for j in range(m):
                position = abs(distances[i] + correlation[i, j] * _NODES[q]) * sharpening[j]
                position = min(position, _SURE * _PER_SD)
                node = np.uint64(position)
                below, above = roots[node], roots[node + np.uint64(1)]
                sums[q, j] += importance[i] * (below + (position - node) * (above - below))
    return sums


@compiled
def _integrate(integrands: Array, cell_weights: Array) -> Array:
    tables = np.zeros((len(integrands), _CELLS + 2))
    for i in range(len(integrands)):
        total = 0.0
        for cell in range(_CELLS - 1, -1, -1):
            total += cell_weights[cell] * integrands[i, cell]
            tables[i, cell] = total
    return tables


@compiled
def _add_gains(
    correlation: Array, start: int, tables: Array, importance: Array, gains: Array
) -> None:
    """Each entry below the diagonal serves twice: either of its points may be the candidate."""
    cells, remainders = np.empty(len(gains), np.uint32), np.empty(len(gains))
    for row in range(len(correlation)):
        i = start + row
        for j in range(i):
            position = _CELLS * math.sqrt(max(1 - abs(correlation[row, j]), 0.0))
            cells[j] = np.int32(position)
            remainders[j] = position - np.int32(position)
        total = importance[i] * tables[i, 0]
        for j in range(i):
            cell, above, share = cells[j], cells[j] + np.uint32(1), remainders[j]
            gains[j] += importance[i] * (
                tables[i, cell] + share * (tables[i, above] - tables[i, cell])
            )
            total += importance[j] * (
                tables[j, cell] + share * (tables[j, above] - tables[j, cell])
            )
        gains[i] += total
