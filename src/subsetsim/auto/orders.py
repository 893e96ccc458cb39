"""The batches that a plan has proposed, from then until their runs are learned from."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.runs import Batch, Outcomes, Runs
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import UNKNOWN, Layout, errors_in

_ROUNDING = 1e-9  # of a run, which prices leave


@dataclass(frozen=True)
class Request:
    """One run to make.

    Attributes:
        id: Names it when its outputs are told.
        inputs: In the user's units, by name. A row is an array.
        purpose: "design", "refinement", "exploration", "investigation", "validation", "sampling"
            or "confirmation".
        model: Which to run: a place in `Problem.coarser`, or its length for the model itself.
    """

    id: int
    inputs: dict[str, Any]
    purpose: str
    model: int

    @property
    def x(self) -> Array:
        """The inputs as a row of the model's array."""
        return np.hstack(list(self.inputs.values()), dtype=float)


def affordable(budget: float, price: float) -> int:
    return max(math.floor(budget / price + _ROUNDING), 0)


def may_break(purpose: str) -> bool:
    """Whether a run without a number ends nothing, since it lies far out or is only a check."""
    return purpose in ("exploration", "investigation", "confirmation")


class Order:
    """The runs of one batch on one model. The first `n_asked` have been handed out.

    One that `is_closed` has been told, or is `void`.
    """

    def __init__(self, batch: Batch, level: int, runs: Runs, points: Array) -> None:
        self.batch, self.level, self.runs = batch, level, runs
        self.meant, self.points = points, points.copy()
        self.space, self._setting = runs.problem.space, runs.setting
        self.inputs = self.space.from_standard(points)
        self.layout = runs.layout
        self.table = np.full((len(points), len(self.layout.columns)), np.nan)
        self.is_closed, self.void, self.is_learned = np.zeros((3, len(points)), dtype=bool)
        self.n_asked = 0

    def __len__(self) -> int:
        return len(self.meant)

    @property
    def n_out(self) -> int:
        return int((~self.is_closed[: self.n_asked]).sum())

    def move(self, row: int, x: Array) -> None:
        """The run was made at these inputs, which rounding has changed."""
        before, after = self.space.to_standard(np.array([self.inputs[row], x]), is_strict=False)
        self.points[row] += after - before
        self.inputs[row] = x

    def set_inputs(self, x: Array) -> None:
        """Of requests that an earlier study made, perhaps at other values of the parameters."""
        self.inputs, self._setting = x, x[0, list(self.space.parameters)]

    def fill(self, rows: Indices, table: Array, layout: Layout, cost: int) -> None:
        if layout is not UNKNOWN:
            self.table = layout.aligned(self.table, self.layout)
            self.layout = layout
        self.table[rows] = self.layout.aligned(table, layout)
        self.is_closed[rows] = True
        self.runs.n_evaluations += cost

    def check(self, x: Array, table: Array, layout: Layout) -> None:
        """Raises ModelError if the condition gives NaN for sound outputs."""
        if not may_break(self.batch.purpose) and not errors_in(table).all():
            Margin(self.runs.problem)(x, table, layout)

    def give_up(self, row: int) -> None:
        self.is_closed[row] = self.void[row] = True

    def outcomes(self, rows: Mask) -> Outcomes:
        columns = (self.meant, self.points, self.inputs, self.table)
        meant, points, x, table = (it[rows] for it in columns)
        settings = np.tile(self._setting, (len(x), 1))
        return Outcomes(meant, points, x, table, self.layout, self.void[rows], settings)


class Orders:
    """In the order in which they were proposed. `runs` has those of each model."""

    def __init__(self, runs: list[Runs]) -> None:
        self._runs = runs
        self._of: dict[Batch, list[Order]] = {}

    @property
    def batches(self) -> list[Batch]:
        return list(self._of)

    @property
    def all(self) -> list[Order]:
        return [it for orders in self._of.values() for it in orders]

    @property
    def unasked(self) -> list[Order]:
        """An investigation goes first, since it takes many steps in turn."""
        orders = [it for it in self.all if it.n_asked < len(it)]
        return sorted(orders, key=lambda it: it.batch.purpose != "investigation")

    @property
    def n_new(self) -> int:
        return sum(int((it.is_closed & ~it.is_learned).sum()) for it in self.all)

    @property
    def promised(self) -> float:
        """The cost of all runs that are made, or are out."""
        spent = sum(it.price * it.n_evaluations for it in self._runs)
        return spent + sum(it.runs.price * it.n_out for it in self.all)

    def unlearned(self) -> Array:
        points = [it.meant[~it.is_learned] for it in self.all]
        return np.vstack([self._runs[0].points[:0], *points])

    def open(self, batch: Batch) -> list[Order]:
        """The cheapest model first, so that no run of the model itself lacks its partner."""
        by_level = {level % len(self._runs): it for level, it in batch.points.items()}
        self._of[batch] = [
            Order(batch, level, self._runs[level], by_level[level])
            for level in sorted(by_level)
            if len(by_level[level])
        ]
        return self._of[batch]

    def complete(self) -> list[Batch]:
        """Those whose runs are all in, and whose turn it is."""
        complete, is_turn = [], True
        for batch, orders in self._of.items():
            is_in = all(it.is_closed.all() for it in orders)
            is_turn &= is_in or not batch.in_turn
            if is_in and (is_turn or not batch.in_turn):
                complete.append(batch)
        return complete

    def learn(self, is_last: bool = False) -> None:
        """Hands over the runs that are in. If this `is_last`, no batch waits for the rest."""
        complete = self.batches if is_last else self.complete()
        for batch, orders in self._of.items():
            out = {point.tobytes() for it in orders for point in it.meant[~it.is_closed]}
            for order in orders:
                rows = order.is_closed & ~order.is_learned
                if not is_last:  # a run waits for its partner on another model
                    rows &= [point.tobytes() not in out for point in order.meant]
                if rows.any():
                    order.runs.add(order.outcomes(rows), batch.purpose)
                    order.is_learned |= rows
        for batch in complete:
            orders = self._of.pop(batch)
            is_cut = any(it.n_out for it in orders) or not any(it.is_closed.any() for it in orders)
            if batch.on_results and not (is_last and is_cut):
                batch.on_results()
