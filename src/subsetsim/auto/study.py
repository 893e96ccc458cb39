"""`Study`: the one loop behind `estimate`. It asks for runs and is told their outputs."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Indices, Seed
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.plan import Plan
from subsetsim.auto.report.result import result_of
from subsetsim.auto.runs import FINE, Batch, Runs
from subsetsim.errors import ModelError
from subsetsim.evaluation.known_runs import KnownRuns, checked_runs, worth_keeping
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import UNKNOWN, Layout, errors_in, read_outputs
from subsetsim.result.record import Result

_ROUNDING = 1e-9  # of the budget, which prices leave
_MOST_FREE_RUNS = 2000  # that repeat earlier ones, as with discrete inputs, and so cost nothing


@dataclass(frozen=True)
class Request:
    """One run to make.

    Attributes:
        id: Names it when its outputs are told.
        inputs: In the user's units, by name.
        purpose: "design", "refinement", "exploration", "investigation", "validation" or "sampling".
        model: Which to run: a place in `Problem.coarser`, or its length for the model itself.
    """

    id: int
    inputs: dict[str, float]
    purpose: str
    model: int


class Order:
    """The runs of one batch on one model. They are learned from together, in this order."""

    def __init__(self, batch: Batch, level: int, runs: Runs, points: Array, first_id: int) -> None:
        self.batch, self.level, self.runs, self.points = batch, level, runs, points
        self.ids = range(first_id, first_id + len(points))
        self.inputs = runs.problem.space.from_standard(points)
        self.layout = runs.layout
        self.table = np.full((len(points), len(self.layout.columns)), np.nan)
        self.is_told, self.n_asked = np.zeros(len(points), dtype=bool), 0

    @property
    def may_break(self) -> bool:
        """Whether they lie so far out that a run without a number ends nothing."""
        return self.batch.purpose in ("exploration", "investigation")

    def request(self, row: int) -> Request:
        inputs = dict(zip(self.runs.problem.space.names, self.inputs[row].tolist(), strict=True))
        return Request(self.ids[row], inputs, self.batch.purpose, self.level)

    def fill(self, rows: Indices, table: Array, layout: Layout, cost: int) -> None:
        if layout is not UNKNOWN:
            self.table = layout.aligned(self.table, self.layout)
            self.layout = layout
        self.table[rows] = self.layout.aligned(table, layout)
        self.is_told[rows] = True
        self.runs.n_evaluations += cost


class Study:
    """Estimates a probability as `estimate` does, but never calls the model.

        study = Study(problem, 0.05, 300, rng=0)
        while not study.done:
            for request in study.ask(8):
                study.tell(request.id, solve(**request.inputs))
        result = study.result()

    Its arguments are those of `estimate`.
    """

    def __init__(
        self,
        problem: Problem,
        target_cov: float = 0.02,
        max_evaluations: int = 300,
        *,
        known_runs: KnownRuns | None = None,
        rng: Seed = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a subsetsim.Problem, not {problem!r}")
        target = arguments.fraction("target_cov", target_cov)
        self.problem = problem
        self.budget = arguments.count("max_evaluations", max_evaluations)
        self.plan = Plan(Knowledge(problem, target, arguments.generator(rng)))
        self._runs = self.plan.knowledge.runs
        self._orders: list[Order] = []
        self._next_id, self._size = 0, 1
        self._is_over = self.is_out_of_budget = False
        if known_runs is not None:
            x, table, layout = checked_runs(known_runs, problem)
            points = problem.space.to_standard(x)
            margins = Margin(problem)(x, table, layout)
            rows = worth_keeping(points, margins, points[:0], math.inf) if len(x) else slice(0)
            self.adopt(FINE, x[rows], table[rows], layout, cost=0)

    @property
    def done(self) -> bool:
        """Whether nothing is left to ask for, or to be told."""
        return not self.orders(self._size)

    @property
    def pending(self) -> list[Request]:
        """What has been asked for, and not yet told."""
        return [
            it.request(row)
            for it in self._orders
            for row in range(it.n_asked)
            if not it.is_told[row]
        ]

    def ask(self, n: int = 1) -> list[Request]:
        """n new requests. There are fewer only if the study is done, or its budget is promised."""
        n = arguments.count("n", n, minimum=0)
        self._size = max(n, 1)
        unasked = sum(len(it.ids) - it.n_asked for it in self.orders(self._size)) if n else 0
        while self._orders and unasked < n and (more := self._open(self.plan.extra(n - unasked))):
            unasked += more
        requests = list[Request]()
        for order in self._orders:
            start = order.n_asked
            order.n_asked = min(len(order.ids), order.n_asked + n - len(requests))
            requests += map(order.request, range(start, order.n_asked))
        return requests

    def tell(self, id: int, outputs: Any) -> None:
        """A number, a dict of outputs, or nan for a run that gave none, in any order."""
        order = next((it for it in self._orders if id in it.ids[: it.n_asked]), None)
        if order is None or order.is_told[row := order.ids.index(id)]:
            raise ValueError(f"no request with the id {id!r} is pending")
        table, layout = self._read(outputs, order)
        if errors_in(table)[0] and order.runs.problem.on_error == "stop" and not order.may_break:
            raise ModelError(
                f"Request {id} gave no number, and is still pending. Run it again, or make a "
                "study of a problem whose on_error is 'fail', 'safe' or 'skip'."
            )
        self.record(order, np.array([row]), table, layout, cost=1)

    def result(self) -> Result:
        """At any time. Before the study is done, its status is not "converged"."""
        runs = [copy.copy(it) for it in self._runs]
        for order in self._orders:
            told, own = order.is_told, runs[order.level]
            own.keep(order.points[told], order.inputs[told], order.table[told], order.layout)
        return result_of(
            self.plan, runs, self.budget, self._is_over and not self.is_out_of_budget, self._is_over
        )

    def orders(self, size: int) -> list[Order]:
        """For drivers: all that is to be run next, planned for `size` runs at once."""
        while not self._orders and not self._is_over:
            batch = None if self.is_out_of_budget else self.plan.propose(size)
            self._is_over = batch is None
            if batch and not self._open(batch) and not self.is_out_of_budget and batch.on_results:
                batch.on_results()
        if self._is_over and self.is_out_of_budget:
            self.plan.conclude()
        return list(self._orders)

    def record(self, order: Order, rows: Indices, table: Array, layout: Layout, cost: int) -> None:
        """For drivers: the outputs of some rows of an order, and how many evaluations they took."""
        order.fill(rows, table, layout, cost)
        while self._orders:  # batches are learned from in the order in which they were made
            batch = self._orders[0].batch
            together = [it for it in self._orders if it.batch is batch]
            if not all(it.is_told.all() for it in together):
                break
            self._orders = self._orders[len(together) :]
            for it in together:
                it.runs.add(it.points, it.inputs, it.table, it.layout, batch.purpose, it.may_break)
            if batch.on_results:
                batch.on_results()

    def stop(self) -> None:
        """For drivers: the rest of the budget goes to something else."""
        self._orders, self._is_over, self.is_out_of_budget = [], True, True

    def cancel(self, order: Order, n_kept: int) -> None:
        """For drivers: retries took the budget of all but the first runs of an order."""
        self.is_out_of_budget = True
        order.ids = order.ids[:n_kept]
        for name in ("points", "inputs", "table", "is_told"):
            setattr(order, name, getattr(order, name)[:n_kept])

    def adopt(self, level: int, x: Array, table: Array, layout: Layout, cost: int) -> None:
        """For drivers: runs that were made before the study began."""
        if len(x):
            self._runs[level].add(
                self.problem.space.to_standard(x), x, table, layout, "known", True
            )
        self._runs[level].n_evaluations += cost

    def _open(self, batch: Batch) -> int:
        """Makes orders of as much of the batch as the budget pays for. Returns their size."""
        before = self._next_id
        for level, points in self._by_level(batch):
            runs = self._runs[level]
            affordable = max(math.floor(self._unpromised / runs.price + _ROUNDING), 0)
            if len(runs) > runs.n_evaluations + _MOST_FREE_RUNS + self.budget:
                affordable = 0
            if affordable < len(points) and not batch.is_optional:
                self.is_out_of_budget = True
            if len(points := points[:affordable]):
                self._orders.append(Order(batch, level, runs, points, self._next_id))
                self._next_id += len(points)
        return self._next_id - before

    def _by_level(self, batch: Batch) -> Iterator[tuple[int, Array]]:
        """The cheapest first, so that no run of the model itself lacks its partner."""
        return iter(
            sorted({level % len(self._runs): it for level, it in batch.points.items()}.items())
        )

    @property
    def _unpromised(self) -> float:
        spent = sum(it.price * it.n_evaluations for it in self._runs)
        return self.budget - spent - sum(it.runs.price * (~it.is_told).sum() for it in self._orders)

    def _read(self, outputs: Any, order: Order) -> tuple[Array, Layout]:
        layouts = [it.layout for it in self._runs] + [it.layout for it in self._orders]
        layout = next((it for it in layouts if it is not UNKNOWN), UNKNOWN)
        if isinstance(outputs, float) and math.isnan(outputs):
            return np.full((1, len(layout.columns)), np.nan), layout
        table, layout = read_outputs(outputs, None, layout)
        order.runs.simulator.check_outputs(layout)
        return np.where(np.isnan(table).any(), np.nan, table), layout
