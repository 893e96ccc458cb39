"""The one road to a hierarchy: it solves each state once a level, counts, and checks the bound."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Indices
from subsetsim.compiled import compiled
from subsetsim.errors import ModelError
from subsetsim.evaluation.calls import checked_outputs
from subsetsim.evaluation.limit_state import BudgetExhausted
from subsetsim.methods.multilevel.subsets import Subset
from subsetsim.problem.hierarchy import MeshHierarchy, MultilevelProblem, Solve


@dataclass
class States:
    """Points with all that has been solved at them. NaN stands for not solved."""

    points: Array  # (n, d)
    solved: Array  # (n, k): a column for each level, then one for each mesh of a MeshHierarchy

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Indices | slice) -> "States":
        return States(self.points[rows], self.solved[rows])

    @classmethod
    def joined(cls, parts: list["States"]) -> "States":
        return cls(np.vstack([p.points for p in parts]), np.vstack([p.solved for p in parts]))


class Solver:
    """`solves` counts by level, or by mesh for a `MeshHierarchy`."""

    def __init__(
        self,
        problem: MultilevelProblem,
        finest: int,
        selective: bool,
        max_evaluations: int,
        max_cost: float,
    ) -> None:
        self.problem, self.finest, self.selective = problem, finest, selective
        self.max_evaluations, self.max_cost = max_evaluations, max_cost
        meshes = problem.meshes if isinstance(problem, MeshHierarchy) else 0
        self._columns = finest + meshes
        self.prices = [
            arguments.positive(f"cost({k})", problem.cost(k))
            for k in range(1, (meshes or finest) + 1)
        ]
        self._bounds = np.array([problem.error_bound(k) for k in range(1, finest + 1)])
        self.solves = np.zeros(len(self.prices), dtype=np.int64)
        self.n_evaluations, self.cost = 0, 0.0
        self.checks: Counter[int] = Counter()  # by the finer of the two levels
        self.violations: Counter[int] = Counter()
        self.worst_violation = 1.0  # as a multiple of the bound
        self.out_of_meshes = 0
        self._remembered: dict[bytes, Array] = {}

    def new_states(self, points: Array) -> States:
        return States(points, np.full((len(points), self._columns), np.nan))

    def members(self, states: States, rows: Indices, subset: Subset) -> Indices:
        """Those of the rows that lie in the subset."""
        if subset.within:
            rows = self.members(states, rows, subset.within)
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
        if isinstance(self.problem, MeshHierarchy):
            values, unresolved = self.problem.refine(partial(self._on_mesh, states), rows, level)
            self.out_of_meshes += unresolved
        else:
            values = self._call(self.problem.g, states.points, rows, level)
        checked, broken, worst = _store(states.solved, rows, level, values, self._bounds)
        self.checks[level] += checked
        self.violations[level] += broken
        self.worst_violation = max(self.worst_violation, worst)

    def revisit(self, states: States, work: Callable[[States, Indices], object]) -> None:
        """Do `work` once for each distinct state, with what any copy of it has had solved."""
        keys = [
            hashlib.blake2b(point.tobytes(), digest_size=16).digest() for point in states.points
        ]
        for key, solved in zip(keys, states.solved, strict=True):
            self._remembered[key] = np.fmax(solved, self._remembered.get(key, solved))
        distinct = {key: row for row, key in enumerate(keys)}
        states.solved[:] = [self._remembered[key] for key in keys]
        work(states, np.array(list(distinct.values())))
        self._remembered.update((key, states.solved[row].copy()) for key, row in distinct.items())
        states.solved[:] = [self._remembered[key] for key in keys]

    def _on_mesh(self, states: States, rows: Indices, mesh: int) -> Array:
        assert isinstance(self.problem, MeshHierarchy)
        column = states.solved[:, self.finest + mesh - 1]
        missing = rows[np.isnan(column[rows])]
        if len(missing):
            column[missing] = self._call(self.problem.solve, states.points, missing, mesh)
        return column[rows]

    def _call(self, function: Solve, points: Array, rows: Indices, level: int) -> Array:
        n, price = len(rows), self.prices[level - 1]
        if self.n_evaluations + n > self.max_evaluations or self.cost + n * price > self.max_cost:
            raise BudgetExhausted
        self.solves[level - 1] += n
        self.n_evaluations += n
        self.cost += n * price
        try:
            returned = function(points.take(rows, axis=0), level)
        except Exception as exception:
            raise ModelError(
                f"The model raised {type(exception).__name__} ({exception}) at level {level}, "
                f"on an array of shape {(n, points.shape[1])}."
            ) from exception
        values = checked_outputs(returned, n)
        if math.isnan(values.min()):
            point = points[rows[np.isnan(values).argmax()]]
            shown = np.array2string(point, threshold=10, separator=", ")
            error = ModelError(f"The model returned NaN at level {level} and theta = {shown}.")
            error.point = point
            raise error
        return values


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
