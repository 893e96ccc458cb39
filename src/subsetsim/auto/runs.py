"""The runs that a study has been told of, and those that a step proposes."""

import copy
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import UNKNOWN, Layout, Outputs, errors_in

Purpose: TypeAlias = Literal[
    "known",
    "design",
    "refinement",
    "exploration",
    "investigation",
    "validation",
    "sampling",
    "confirmation",
]
_Outcome = TypeVar("_Outcome")
# Yields the points to run on each model, and goes on once their outputs are in.
Course: TypeAlias = Generator[dict[int, Array], None, _Outcome]
FINE = -1  # the place of the model itself, after the coarser ones
_FARTHEST = 16.0  # sds in any one input


@dataclass(frozen=True, eq=False)
class Batch:
    """Points of standard space, to be run on one model, or on several side by side.

    `on_results` is called once all are in. `step` names the step that proposed it. A study may end
    while one that `is_optional` is out. Of those that are `in_turn`, none is read before an earlier
    one, so that no choice among them depends on which runs were quick.
    """

    purpose: Purpose
    points: dict[int, Array]
    on_results: Callable[[], None] | None = None
    is_optional: bool = False
    in_turn: bool = False
    step: str = ""

    @property
    def size(self) -> int:
        return max(map(len, self.points.values()), default=0)


class Outcomes(NamedTuple):
    """Runs that were asked for at `meant`, and made at `points`, which rounding may have moved.

    `settings` has the values of the parameters that each was asked for at.
    """

    meant: Array
    points: Array
    inputs: Array
    table: Array
    layout: Layout
    void: Mask
    settings: Array


class Runs:
    """Those of one model, in the order in which they were learned from.

    `points` are in standard space, and `inputs` as the model got them. Runs of different models at
    one point have the same `places`. A margin is positive at failure; without a number it is
    infinite if `on_error` counts the run as failed or safe, and otherwise NaN. A request that was
    given up is `void`: it says nothing, but is not asked for again.

    A run at another value of a parameter that the model depends on is `foreign`: it teaches the
    surrogate, but has no place and no margin. Any other is moved to the present values, and
    `as_made` keeps its inputs. The model has been seen to ignore the `inert` columns.
    """

    def __init__(self, problem: Problem, price: float, places: dict[bytes, int]) -> None:
        self.price, self.simulator = price, problem.simulator
        self.layout, self._place_of = self.simulator.layout, places
        self.points = np.empty((0, problem.dimension))
        self.inputs = np.empty((0, len(problem.space.names)))
        self.table = np.empty((0, len(self.layout.columns)))
        self.places, self.purposes = np.empty(0, dtype=int), np.empty(0, dtype=str)
        self.void = self.foreign = self.safe_elsewhere = np.empty(0, dtype=bool)
        self.as_made, self.inert = self.inputs, set[int]()
        self._settings = np.empty((0, len(problem.space.parameters)))
        self.n_evaluations = 0
        self.seconds = 0.0  # a study never waits for a model
        self.judge_by(problem)

    @classmethod
    def of_each_model(cls, problem: Problem) -> list["Runs"]:
        """The coarser ones, cheapest first, and then the model itself."""
        places = dict[bytes, int]()
        coarser = ((problem.with_model(it, "skip"), price) for it, price in problem.coarser)
        return [cls(*it, places) for it in (*coarser, (problem, 1.0))]

    def judge_by(self, problem: Problem) -> None:
        """From here on, the margins are those of its condition. Its model must be this one."""
        self.problem, lenient = problem, "skip" if problem.on_error == "stop" else problem.on_error
        self.margin, self.margins = Margin(problem.with_model(problem.model, lenient)), np.empty(0)
        self.setting = np.array([it.value for it in problem.space.parameters.values()])
        if len(self):
            self._judge()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def n_points(self) -> int:
        return len(self.table)

    @property
    def n_errors(self) -> int:
        return int(errors_in(self.table[~self.void]).sum()) if self.problem.model is not None else 0

    @property
    def outputs(self) -> Outputs:
        if self.layout is UNKNOWN:
            return np.full(len(self), np.nan)
        return self.layout.shown(self.table)

    @property
    def crashed(self) -> Mask:
        return errors_in(self.table) & ~self.void & ~self.foreign

    @property
    def placed(self) -> Mask:
        """An earlier run that today's laws cannot give has no place in standard space."""
        return self._possible & ~self.foreign

    @property
    def _possible(self) -> Mask:
        return (np.abs(self.points).max(axis=1, initial=0) < _FARTHEST) & ~self.void

    @property
    def sound(self) -> Mask:
        return self.instructive & ~self.foreign

    @property
    def instructive(self) -> Mask:
        """Those that a process can learn from."""
        return self._possible & ~errors_in(self.table) & np.isfinite(self.table).all(axis=1)

    def add(self, new: Outcomes, purpose: Purpose | Sequence[Purpose]) -> None:
        self.keep(new, purpose)
        known, points = self._place_of, new.points
        places = [known.setdefault(it, len(known)) for it in map(_key, new.meant, new.settings)]
        for key, place in zip(map(_key, points, new.settings), places, strict=True):
            known.setdefault(key, place)
        self.places = np.append(self.places, np.array(places, dtype=int))
        self._judge()

    def _judge(self) -> None:
        if len(self.setting):
            self._move()
        margins = self.margin(self.inputs, self.table, self.layout)
        self.margins = np.where(self.void | self.foreign, np.nan, margins)
        self.safe_elsewhere = self.foreign & self.instructive & (margins <= 0)

    def _move(self) -> None:
        """To the present values of the parameters."""
        space = self.problem.space
        columns = np.array(list(space.parameters))
        centre = space.from_standard(np.zeros((1, space.dimension)))
        rounded = self.simulator.as_given(self.problem.model, centre)[0, columns]
        differs = (self._settings != self.setting) & (self._settings != rounded)
        matters = np.isin(columns, list(set(self.simulator.columns) - self.inert))
        self.foreign = differs[:, matters].any(axis=1)
        rows = np.flatnonzero(differs.any(axis=1) & ~self.foreign)
        self.inputs, self.points = self.inputs.copy(), self.points.copy()
        self.inputs[rows] = space.with_own_parameters(self.inputs[rows])
        if len(rows) and space.shapes_a_law(columns.tolist()):
            self.points[rows] = space.to_standard(self.inputs[rows])
        self._settings[rows] = self.setting
        for row in np.flatnonzero(~self.foreign):
            self._place_of.setdefault(_key(self.points[row], self.setting), self.places[row])

    def keep(self, new: Outcomes, purpose: Purpose | Sequence[Purpose]) -> None:
        """Only as much of them as a result shows."""
        _, points, x, table, layout, void, settings = new
        self.void = np.append(self.void, void)
        self.foreign = np.append(self.foreign, np.zeros_like(void))
        self.purposes = np.append(self.purposes, np.broadcast_to(purpose, len(points)))
        self._settings = np.vstack([self._settings, settings])
        if layout is not UNKNOWN:
            self.table = layout.aligned(self.table, self.layout)
            self.layout = layout
        self.points = np.vstack([self.points, points])
        self.inputs = np.vstack([self.inputs, x])
        self.as_made = np.vstack([self.as_made, x]) if len(self.setting) else self.inputs
        self.table = np.vstack([self.table, self.layout.aligned(table, layout)])

    def without_void(self) -> "Runs":
        """A copy that is fit only for a result."""
        runs = copy.copy(self)
        for name in ("points", "inputs", "table", "void", "foreign", "purposes"):
            setattr(runs, name, getattr(self, "as_made" if name == "inputs" else name)[~self.void])
        return runs

    def rows_at(self, points: Array) -> Indices:
        """-1 for a point that was not run."""
        return self.rows_of([self._place_of.get(_key(it, self.setting), -1) for it in points])

    def rows_of(self, places: Iterable[int]) -> Indices:
        row_of = {place: row for row, place in enumerate(self.places.tolist())}
        return np.array([row_of.get(place, -1) for place in places], dtype=int)

    def places_at(self, points: Array) -> Indices:
        """Of those that were run."""
        rows = self.rows_at(points)
        return self.places[rows[rows >= 0]]

    def margins_at(self, points: Array) -> Array:
        return np.append(self.margins, np.nan)[self.rows_at(points)]


def _key(point: Array, setting: Array) -> bytes:
    return point.tobytes() + setting.tobytes()
