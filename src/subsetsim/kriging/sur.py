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
from numpy.typing import NDArray
from scipy import special

from subsetsim.arguments import Array
from subsetsim.compiled import compiled
from subsetsim.kriging.model import Blocks, whole_matrix

_CELLS = 96
_S = 1 - ((np.arange(_CELLS) + 0.5) / _CELLS) ** 2
# For τ, then ν: the factor of h² in the exponent, and the rest of the integrand times ds.
_EXPONENTS = np.array([-0.5 / _S**2, -1 / (1 + _S**2)], np.float32)
_CELL_WEIGHTS = (
    np.array([np.ones(_CELLS), _S / np.hypot(1, _S)]) * 2 / (np.pi * _CELLS * np.sqrt(1 + _S))
)

_NODES, _NODE_WEIGHTS = special.roots_hermitenorm(12)  # Q of section 3.3.3
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_SURE = 12.0
_WEAK = 0.12  # a correlation below which its square is the last power that counts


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
    squares = np.minimum(distances**2, 100).astype(np.float32)  # whose exp vectorises
    integrands = np.multiply.outer(squares, _EXPONENTS[int(of_variance)])
    np.exp(np.maximum(integrands, -80, out=integrands), out=integrands)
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
    return _sums_of_roots(matrix, distances, importance, of_variance) ** 2 @ _NODE_WEIGHTS


@compiled
def _sums_of_roots(
    correlation: Array, distances: Array, importance: Array, of_variance: bool
) -> Array:
    """For each candidate and node z. Its value, z sds off its mean, makes h (h + r·z) / √(1 - r²).

    Most pairs are weakly correlated. Then h grows by r·z + h·r² / 2, and to the second order in r
    their roots add up to a parabola in z.
    """
    m = len(distances)
    sums, parabolas = np.zeros((m, len(_NODES))), np.zeros((3, m))
    strong, scratch = np.empty(m + 1, np.uint32), np.zeros((len(_NODES) + 2, m + 8), np.float32)
    for i in range(m):
        row, h, weight = correlation[i], distances[i], importance[i]
        if abs(h) > _SURE or not weight:
            continue
        root, slope, curvature = _expansion(h, weight, of_variance)
        limit = _WEAK * min(1, 2 * abs(h))  # the root has a kink at 0
        for j in range(m):
            is_weak = abs(row[j]) < limit
            r = row[j] if is_weak else 0.0
            parabolas[0, j] += root + slope * h / 2 * r * r if is_weak else 0.0
            parabolas[1, j] += slope * r
            parabolas[2, j] += curvature / 2 * r * r
        count = np.uint64(0)
        for j in range(m):
            strong[count] = j
            count += np.uint64(not abs(row[j]) < limit)
        _add_roots(row, strong[:count], h, weight, of_variance, scratch, sums)
    for j in range(m):
        for q, z in enumerate(_NODES):
            sums[j, q] += parabolas[0, j] + z * (parabolas[1, j] + z * parabolas[2, j])
    return sums


@compiled
def _expansion(h: float, weight: float, of_variance: bool) -> tuple[float, float, float]:
    """The weight times √τ or √ν, and its first two derivatives in h."""
    tau = math.erfc(abs(h) / math.sqrt(2)) / 2
    first = -math.copysign(math.exp(-h * h / 2) / math.sqrt(2 * math.pi), h)
    value, second = tau, -h * first
    if of_variance:
        value, second = tau * (1 - tau), second * (1 - 2 * tau) - 2 * first**2
        first *= 1 - 2 * tau
    root, growth = weight * math.sqrt(value), first / (2 * value)
    return root, root * growth, root * (second / (2 * value) - growth**2)


@compiled
def _add_roots(
    row: Array,
    candidates: NDArray[np.uint32],
    h: float,
    weight: float,
    of_variance: bool,
    scratch: NDArray[np.float32],
    sums: Array,
) -> None:
    """Single precision is twice as fast, and its errors are far below those of the quadrature."""
    centres, slopes, roots, one = scratch[0], scratch[1], scratch[2:], np.float32(1)
    width = 8 * ((len(candidates) + 7) // 8)  # whole vectors
    for k, j in enumerate(candidates):
        centres[k], slopes[k] = max(1 - row[j] ** 2, 1e-16), row[j]
    for k in range(len(candidates)):
        sharpening = np.float32(2 / _SURE) / np.sqrt(centres[k])
        centres[k], slopes[k] = np.float32(h) * sharpening, slopes[k] * sharpening
    for q in range(len(_NODES)):
        z = np.float32(_NODES[q])
        for k in range(width):
            x = min(abs(centres[k] + slopes[k] * z) - one, one)
            root = _ROOT[0]
            for coefficient in _ROOT[1:]:
                root = root * x + coefficient
            for _ in range(4):
                root *= root
            roots[q, k] = root * np.sqrt(one - root * root) if of_variance else root
    for k, j in enumerate(candidates):
        for q in range(len(_NODES)):
            sums[j, q] += weight * roots[q, k]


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
