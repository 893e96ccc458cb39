"""The stepwise uncertainty reduction (SUR) criterion, (8) to (11) and section SM1.

Let h = (mean - u) / sd at a point, and r its absolute posterior correlation with a candidate.
Evaluating the candidate lowers the point's expected misclassification (SM2) from τ by

    (1 / π) ∫ exp(-h² / (2 sin² φ)) dφ,  over 0 ≤ φ ≤ arcsin r.

This is smooth in w = √(1 - r), so it is tabulated once for each point and interpolated.
"""

import math

import numpy as np
from numpy.typing import NDArray

from subsetsim.arguments import Array, Indices
from subsetsim.compiled import compiled
from subsetsim.kriging.model import Kriging

MAX_CANDIDATES = 1000  # m0_max of section SM1
KEPT_DOUBT = 0.99  # ρ of section SM1

_CELLS = 96
_MIDPOINTS = (np.arange(_CELLS) + 0.5) / _CELLS
_EXPONENTS = -0.5 / (1 - _MIDPOINTS**2) ** 2
_CELL_WEIGHTS = 2 / (np.pi * _CELLS * np.sqrt(2 - _MIDPOINTS**2))


def prune(doubts: Array) -> Indices:
    """The few particles that carry nearly all of the weighted misclassification."""
    order = doubts.nonzero()[0]
    if len(order) > MAX_CANDIDATES:
        order = order[np.argpartition(-doubts[order], MAX_CANDIDATES)[:MAX_CANDIDATES]]
    order = order[np.argsort(-doubts[order])]
    return order[: np.searchsorted(np.cumsum(doubts[order]), KEPT_DOUBT * doubts.sum()) + 1]


def choose_batch(
    model: Kriging,
    points: Array,
    importance: Array,
    allowed: NDArray[np.bool_],
    size: int,
    threshold: float = 0.0,
    caution: float = 1.0,
) -> list[int]:
    """Up to `size` of the allowed points, to be evaluated together (Remark 8).

    Each is the best given the ones before it, as if those had given what is predicted.
    """
    chosen: list[int] = []
    allowed = allowed.copy()
    while len(chosen) < size and allowed.any():
        if chosen:
            model = model.believing(points[chosen[-1]])
        mean, sd = model.predict(points).T
        gains = sur_gains(model, points, (mean - threshold) / (caution * sd), importance)
        chosen.append(int(np.where(allowed, gains, -np.inf).argmax()))
        allowed &= (points != points[chosen[-1]]).any(axis=1)  # particles repeat
    return chosen


def sur_gains(model: Kriging, points: Array, distances: Array, importance: Array) -> Array:
    """How much evaluating each point would lower (SM1), summed over the same points.

    `distances` is h at each point.
    """
    integrands = np.multiply.outer(np.minimum(distances**2, 100), _EXPONENTS)
    tables = _integrate(np.exp(np.maximum(integrands, -200, out=integrands), out=integrands))
    gains = np.zeros(len(points))
    for start, correlation in model.posterior_correlation(points):
        _add_gains(correlation, start, tables, importance, gains)
    return gains


@compiled
def _integrate(integrands: Array) -> Array:
    tables = np.zeros((len(integrands), _CELLS + 2))
    for i in range(len(integrands)):
        total = 0.0
        for cell in range(_CELLS - 1, -1, -1):
            total += _CELL_WEIGHTS[cell] * integrands[i, cell]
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
