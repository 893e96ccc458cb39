"""Solves each state of a hierarchy once a level (Algorithm 2.1), and checks the error bound."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from subsetsim.algorithms.multilevel.levels import Levels, Refinement
from subsetsim.algorithms.multilevel.subsets import Subset
from subsetsim.arguments import Array, Indices
from subsetsim.compiled import compiled


@dataclass
class States:
    """Points with all that has been solved at them. NaN stands for not solved."""

    points: Array  # (n, d)
    solved: Array  # (n, k): a column for each level, then one for each mesh, if any

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Indices | slice) -> "States":
        return States(self.points[rows], self.solved[rows])

    @classmethod
    def joined(cls, parts: list["States"]) -> "States":
        return cls(np.vstack([p.points for p in parts]), np.vstack([p.solved for p in parts]))


class Solver:
    """`bounds` has the error bound of each level, up to the finest that is to be used."""

    def __init__(
        self,
        levels: Levels,
        bounds: Sequence[float],
        selective: bool,
        refinement: Refinement | None = None,
    ) -> None:
        self.levels = levels
        self.finest = len(bounds)
        self.selective = selective
        self._refinement = refinement
        self._columns = self.finest + (refinement.meshes if refinement else 0)
        self._bounds = np.array(bounds)
        self.checks: Counter[int] = Counter()  # by the finer of the two levels
        self.violations: Counter[int] = Counter()
        self.worst_violation = 1.0  # as a multiple of the bound
        self.out_of_meshes, self.failure_seen = 0, False
        self._remembered: dict[bytes, Array] = {}

    def new_states(self, points: Array) -> States:
        return States(points, np.full((len(points), self._columns), np.nan))

    def members(self, states: States, rows: Indices, subset: Subset) -> Indices:
        """Those of the rows that lie in the subset."""
        if subset.within:
            rows = self.members(states, rows, subset.within)
        if self.selective and self._refinement and self._refinement.leaves_early:
            return self._members_as_printed(self._refinement, states, rows, subset)
        inside = []
        for level in range(1 if self.selective else subset.level, subset.level + 1):
            self.solve(states, rows, level)
            doubt = self._bounds[level - 1] if level < subset.level else 0.0
            sure, rows = _sort_out(states.solved, rows, level, subset.threshold, doubt)
            inside.append(sure)
            if not len(rows):
                break
        return np.concatenate(inside)

    def solve(self, states: States, rows: Indices, level: int) -> None:
        rows = _unsolved(states.solved, rows, level)
        if not len(rows):
            return
        if self._refinement:
            values, unresolved = self._refinement.refine(
                partial(self._on_mesh, states), rows, level
            )
            self.out_of_meshes += unresolved
        else:
            values = self.levels.evaluate(states.points.take(rows, axis=0), level - 1)[:, 0]
        self.failure_seen |= level == self.finest and bool(values.min() <= 0)
        checked, broken, worst = _store(states.solved, rows, level, values, self._bounds)
        self.checks[level] += checked
        self.violations[level] += broken
        self.worst_violation = max(self.worst_violation, worst)

    def revisit(self, states: States, work: Callable[[States, Indices], object]) -> None:
        """Do `work` once for each distinct state, with what any copy of it has had solved."""
        keys = [hashlib.blake2b(x.tobytes(), digest_size=16).digest() for x in states.points]
        for key, solved in zip(keys, states.solved, strict=True):
            self._remembered[key] = np.fmax(solved, self._remembered.get(key, solved))
        distinct = {key: row for row, key in enumerate(keys)}
        states.solved[:] = [self._remembered[key] for key in keys]
        work(states, np.array(list(distinct.values())))
        self._remembered.update((key, states.solved[row].copy()) for key, row in distinct.items())
        states.solved[:] = [self._remembered[key] for key in keys]

    def _members_as_printed(
        self, refinement: Refinement, states: States, rows: Indices, subset: Subset
    ) -> Indices:
        """Section 6.3: a state is left once it is γ^k from the threshold, while its error may still
        be above γ^k. That need not give (2.6), so the error estimate checks it.
        """
        bounds, inside = self._bounds[: subset.level], []
        met = np.zeros(len(rows), int)  # how many of the bounds a mesh has met so far
        for mesh in range(1, refinement.meshes):
            coarser, finer = (self._on_mesh(states, rows, it) for it in (mesh, mesh + 1))
            errors = refinement.error_estimate(coarser, finer)
            values = finer if refinement.keeps_finer else coarser
            met = np.maximum(met, (errors[:, None] <= bounds).sum(axis=1))
            distances = np.abs(values - subset.threshold)
            left = distances >= np.append(bounds, 0.0)[met]
            if mesh == refinement.meshes - 1:
                self.out_of_meshes += int(np.count_nonzero(~left))
                left[:] = True
            overruns = errors[left] / np.maximum(bounds[-1], distances[left])
            self.checks[subset.level] += len(overruns)
            self.violations[subset.level] += int(np.count_nonzero(overruns > 1))
            self.worst_violation = float(np.max(overruns, initial=self.worst_violation))
            self.failure_seen |= subset.level == self.finest and bool((values[left] <= 0).any())
            inside.append(rows[left & (values <= subset.threshold)])
            rows, met = rows[~left], met[~left]
            if not len(rows):
                break
        return np.concatenate(inside)

    def _on_mesh(self, states: States, rows: Indices, mesh: int) -> Array:
        column = states.solved[:, self.finest + mesh - 1]
        missing = rows[np.isnan(column[rows])]
        if len(missing):
            column[missing] = self.levels.evaluate(states.points[missing], mesh - 1)[:, 0]
        return column[rows]


@compiled
def _unsolved(solved: Array, rows: Indices, level: int) -> Indices:
    return rows[np.isnan(solved[rows, level - 1])]


@compiled
def _sort_out(
    solved: Array, rows: Indices, level: int, threshold: float, doubt: float
) -> tuple[Indices, Indices]:
    """A step of Algorithm 2.1: the rows that are surely inside, and those to be refined."""
    distances = solved[rows, level - 1] - threshold
    return rows[distances <= -doubt], rows[np.abs(distances) < doubt]


@compiled
def _store(
    solved: Array, rows: Indices, level: int, values: Array, bounds: Array
) -> tuple[int, int, float]:
    """Keep the values and check (3.18): two levels differ by at most the sum of their bounds.

    Returns how many states could be checked, how many failed, and the worst ratio to the bound.
    """
    checked, broken, worst = 0, 0, 0.0
    for i, row in enumerate(rows):
        largest = -1.0
        for k in range(level - 1):
            ratio = abs(solved[row, k] - values[i]) / (bounds[k] + bounds[level - 1])
            largest = ratio if ratio > largest else largest  # NaN, for unsolved, is passed over
        solved[row, level - 1] = values[i]
        checked += largest >= 0
        broken += largest > 1 + 1e-9
        worst = max(worst, largest)
    return checked, broken, worst
