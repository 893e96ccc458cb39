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
from subsetsim.kriging.model import Blocks, whole_matrix

_CELLS = 96
_S = 1 - ((np.arange(_CELLS) + 0.5) / _CELLS) ** 2
# For τ, then ν: the factor of h² in the exponent, and the rest of the integrand times ds.
_EXPONENTS = (-0.5 / _S**2, -1 / (1 + _S**2))
_CELL_WEIGHTS = (
    np.array([np.ones(_CELLS), _S / np.hypot(1, _S)]) * 2 / (np.pi * _CELLS * np.sqrt(1 + _S))
)

_NODES, _NODE_WEIGHTS = special.roots_hermitenorm(12)  # Q of section 3.3.3
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_SURE = 12.0


def _root_polynomial() -> tuple[np.float32, ...]:
    """The p for which p(|h| / 6 - 1)¹⁶ is √τ, to five digits. Look-ups would not vectorise."""
    x = np.cos(np.linspace(0, np.pi, 200))
    target = special.ndtr(-(x + 1) * _SURE / 2) ** (1 / 32)
    return tuple(np.polyfit(x, target, 11, w=target**2).astype(np.float32))


_ROOT = _root_polynomial()


def gains(
    correlation: Blocks, distances: Array, importance: Array, of_variance: bool = False
) -> Array:
    """How much evaluating each point would lower J3 (SM1) or J4. `distances` is h."""
    integrands = np.multiply.outer(np.minimum(distances**2, 100), _EXPONENTS[of_variance])
    np.exp(np.maximum(integrands, -200, out=integrands), out=integrands)
    tables = _integrate(integrands, _CELL_WEIGHTS[int(of_variance)])
    totals = np.zeros(len(distances))
    for start, block in correlation:
        _add_gains(block, start, tables, importance, totals)
    return totals


def expected_square(
    correlation: Blocks, distances: Array, importance: Array, of_variance: bool
) -> Array:
    """J1 or J2 for each point as the candidate, by Gauss-Hermite quadrature over its value."""
    matrix = whole_matrix(correlation, len(distances))
    return _NODE_WEIGHTS @ _sums_of_roots(matrix, distances, importance, of_variance) ** 2


@compiled
def _sums_of_roots(
    correlation: Array, distances: Array, importance: Array, of_variance: bool
) -> Array:
    """If the candidate's value is z sds off its mean, h becomes (h + r·z) / √(1 - r²).

    Single precision is twice as fast, and its errors are far below those of the quadrature.
    """
    m, one, unit = len(distances), np.float32(1), importance.max()
    width = 64 * ((m + 63) // 64)
    sums = np.zeros((len(_NODES), width), np.float32)
    centres, slopes = np.zeros(width, np.float32), np.zeros(width, np.float32)
    for i in range(m):
        if abs(distances[i]) > _SURE or not importance[i]:
            continue
        row, h, weight = correlation[i], distances[i], np.float32(importance[i] / unit)
        for j in range(m):
            sharpening = np.float32(2 / _SURE) / np.sqrt(np.float32(max(1 - row[j] ** 2, 1e-16)))
            centres[j], slopes[j] = np.float32(h) * sharpening, np.float32(row[j]) * sharpening
        for q in range(len(_NODES)):
            z = np.float32(_NODES[q])
            for j in range(width):
                x = min(abs(centres[j] + slopes[j] * z) - one, one)
                root = np.float32(0)
                for coefficient in _ROOT:
                    root = root * x + coefficient
                for _ in range(4):
                    root *= root
                if of_variance:
                    root *= np.sqrt(one - root * root)
                sums[q, j] += weight * root
    return unit * sums[:, :m].astype(np.float64)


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
