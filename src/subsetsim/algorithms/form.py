"""FORM and SORM, as in section 2.2.2 of Li's thesis (2012)."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy import linalg, special

from subsetsim.arguments import Array
from subsetsim.protocol import BudgetExhausted, Model

_MOST_ITERATIONS = 100
_MOST_HALVINGS = 8  # of a step
_ARMIJO = 0.1  # of the fall in merit that the slope promises
_LONGEST_STEP = 10.0  # sds: a nearly flat output would lead far beyond what a solver can take
_CURVATURE_STEP = 0.3  # sds: long enough for a rounded output to show a bend

Ending = Literal["reached", "max_evaluations", "flat", "stalled", "no_number"]


@dataclass
class Search:
    """The latest point, with the excess there, and the latest gradient of that."""

    point: Array
    gradient: Array
    excess: float = np.nan
    ending: Ending = "stalled"

    @property
    def normal(self) -> Array:
        return self.gradient / np.linalg.norm(self.gradient)

    @property
    def index(self) -> float:
        """The distance of the tangent plane. It is negative if the origin fails."""
        return float((self.gradient @ self.point - self.excess) / np.linalg.norm(self.gradient))


def most_probable_point(model: Model, step: float, tolerance: float) -> Search:
    """Solves (2.5) by HL-RF steps, with the line search of Zhang and Der Kiureghian (1995).

    It ends once the point is within `tolerance` of the limit, and the index as near to its last.
    """
    search = Search(np.zeros(model.dimension), np.zeros(model.dimension))
    try:
        search.ending = _iterate(model, search, step, tolerance)
    except BudgetExhausted:
        search.ending = "max_evaluations"
    return search


def _iterate(model: Model, search: Search, step: float, tolerance: float) -> Ending:
    steps = step * np.eye(model.dimension)
    first = model(np.vstack([search.point, steps]))
    search.excess, beside = first[0], first[1:]
    for _ in range(_MOST_ITERATIONS):
        if not np.isfinite([search.excess, *beside]).all():
            return "no_number"
        if (beside == search.excess).all():
            return "flat"
        search.gradient = (beside - search.excess) / step
        start, slope = search.point, np.linalg.norm(search.gradient)
        aside = start - (start @ search.normal) * search.normal
        # To second order, the index is off by the square of that.
        is_aligned = aside @ aside < tolerance * abs(search.index) + tolerance**2
        if is_aligned and abs(search.excess) < tolerance * slope:
            return "reached"
        if not _advance(model, search):
            return "stalled"
        if is_aligned and abs(search.excess) < tolerance * slope and start.any():
            return "reached"
        beside = model(search.point + steps)
    return "stalled"


def _advance(model: Model, search: Search) -> bool:
    """Towards the nearest point of the tangent plane, as far as the merit falls."""
    point, aim = search.point, search.index * search.normal
    penalty = 2 * max(np.linalg.norm(point), np.linalg.norm(aim)) / np.linalg.norm(search.gradient)
    direction = aim - point
    merit = point @ point / 2 + penalty * abs(search.excess)
    promise = point @ direction - penalty * abs(search.excess)
    share = min(1.0, _LONGEST_STEP / (np.linalg.norm(direction) or 1.0))
    for _ in range(_MOST_HALVINGS):
        trial = point + share * direction
        excess = float(model(trial[None])[0])
        if trial @ trial / 2 + penalty * abs(excess) <= merit + _ARMIJO * share * promise:
            search.point, search.excess = trial, excess
            return True
        share /= 2
    return False


def curvatures(model: Model, search: Search) -> Array:
    """The principal ones, positive where the failure region is convex. They take d(d − 1) runs."""
    tangents = linalg.null_space(search.normal[None]).T
    pairs = list(combinations(range(len(tangents)), 2))
    moves = _CURVATURE_STEP * np.array([*tangents, *(tangents[i] + tangents[j] for i, j in pairs)])
    if not len(moves):
        return np.empty(0)
    there, back = model(search.point + np.vstack([moves, -moves])).reshape(2, -1)
    bends = (there + back - 2 * search.excess) / _CURVATURE_STEP**2
    if not np.isfinite(bends).all():
        return np.full(len(tangents), np.nan)
    hessian = np.diag(bends[: len(tangents)])
    for (i, j), both in zip(pairs, bends[len(tangents) :], strict=True):
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
    return -np.linalg.eigvalsh(hessian) / np.linalg.norm(search.gradient)


def breitung(index: float, curvatures: Array) -> float:
    """NaN if the limit bends so far that the point is not the nearest one."""
    factors = 1 + index * curvatures
    if not (factors > 0).all():
        return np.nan
    rare = float(special.ndtr(-abs(index)) / np.sqrt(factors).prod())
    return np.nan if rare > 1 else rare if index >= 0 else 1 - rare
