"""Turns the outputs of one run of a method into one margin, for which larger is worse."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.errors import ModelError
from subsetsim.problem.condition import Condition
from subsetsim.problem.definition import Problem
from subsetsim.problem.outputs import UNKNOWN, Layout, errors_in

_FEWEST_FOR_SCALES = 5  # points
_TINY = 1e-150  # a margin that has a sign but no size, and whose square is still above 0
_MOST_REMEMBERED = 2 * 10**7  # failing points
_ODD = np.uint64(0x9E3779B97F4A7C15)  # its powers spread bits well


def spread_of(differences: Array) -> float:
    """A unit for one comparison, so that a stress in Pa does not outweigh a sag in m."""
    finite = differences[np.isfinite(differences).all(axis=1)]
    if not len(finite):
        return 1.0
    middle = np.median(finite, axis=0)
    return float(np.abs(finite - middle).mean()) or float(np.abs(middle).mean()) or 1.0


def is_met(condition: Condition, x: Array, outputs: Mapping[str, Array]) -> Mask:
    values = condition.values(x, outputs)
    margins = [it.margin(condition.difference(it, values)) for it in condition.comparisons]
    return condition.combine(margins) > 0


class Margin:
    """Each comparison is measured in its spread over the first points, which then stays fixed."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.scales = [1.0] if problem.condition and problem.condition.limit else None

    def __call__(self, x: Array, table: Array, layout: Layout) -> Array:
        """A model error gives +inf if it counts as a failure, -inf if safe, and NaN if skipped."""
        problem = self.problem
        if problem.condition is None:
            excess = problem.excess(table[:, 0])
        elif layout is UNKNOWN:  # no run has given outputs yet
            excess = np.full(len(x), np.nan)
        else:
            margins = self.of_comparisons(x, table, layout)
            excess = problem.condition.combine(margins)
            if problem.on_error == "stop" and np.isnan(excess).any():
                self._refuse(x, margins, int(np.isnan(excess).argmax()))
            if table.shape[1]:
                excess[errors_in(table)] = np.nan
        if problem.on_error in ("fail", "safe"):
            rows = np.flatnonzero(np.isnan(excess))
            fails = np.full(len(rows), problem.on_error == "fail")
            if problem.evidence:  # a crash is no failure at inputs that are ruled out
                fails &= is_met(problem.evidence, x[rows], {})
            excess[rows] = np.where(fails, np.inf, -np.inf)
        return excess

    def of_comparisons(self, x: Array, table: Array, layout: Layout) -> list[Array]:
        condition = self.problem.condition
        assert condition
        values = condition.values(x, layout.blocks(table))
        differences = [condition.difference(it, values) for it in condition.comparisons]
        scales = self.scales or list(map(spread_of, differences))
        if len(x) >= _FEWEST_FOR_SCALES:
            self.scales = scales
        parts = zip(condition.comparisons, differences, scales, strict=True)
        tie = _TINY if condition.limit else 1.0  # a lone limit keeps the unit of its output
        return [it.margin(difference / scale, tie) for it, difference, scale in parts]

    def _refuse(self, x: Array, margins: list[Array], row: int) -> None:
        assert self.problem.condition
        pairs = zip(self.problem.condition.comparisons, margins, strict=True)
        text = next(it.text for it, margin in pairs if np.isnan(margin[row]).any())
        inputs = zip(self.problem.space.names, x[row].tolist(), strict=True)
        place = ", ".join(f"{name}={value!r}" for name, value in inputs)[:600]
        error = ModelError(f"The comparison {text!r} gives NaN at {place}.")
        error.point = x[row]
        raise error


class Holding:
    """Which comparisons held at the latest failing points, each known by a hash of its bits."""

    def __init__(self) -> None:
        self._parts: deque[tuple[Indices, Mask]] = deque()
        self._size = 0

    def add(self, points: Array, margins: list[Array]) -> None:
        self._parts.append((_keys(points), holds(margins)))
        self._size += len(points)
        while self._size > _MOST_REMEMBERED and len(self._parts) > 1:
            self._size -= len(self._parts.popleft()[0])

    def at(self, points: Array) -> Mask:
        if not self._parts:
            return np.empty((0, 0), dtype=bool)
        keys, held = map(np.concatenate, zip(*self._parts, strict=True))
        order, wanted = np.argsort(keys), _keys(points)
        rows = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        return held[rows[keys[rows] == wanted]]


def holds(margins: list[Array]) -> Mask:
    """A column for each comparison. One of a row holds if any of its members does."""
    return np.column_stack([(margin > 0).any(axis=1) for margin in margins])


def _keys(points: Array) -> Indices:
    """A plain sum would confuse points whose discrete inputs are swapped or mirrored."""
    bits = np.ascontiguousarray(points).view(np.uint64)
    factors = np.full(bits.shape[1], _ODD).cumprod()
    return (bits ^ (bits >> np.uint64(32))) @ factors
