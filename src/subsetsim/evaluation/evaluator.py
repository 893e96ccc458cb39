"""The one road to a model: it counts, checks and records evaluations, and knows no threshold."""

import math
import os
import time
from concurrent.futures import Executor
from typing import TypedDict, Unpack

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import InputError, ModelError
from subsetsim.evaluation import faults, interruptions
from subsetsim.evaluation.batch import Batch
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.progress import Progress
from subsetsim.evaluation.replay import Replay
from subsetsim.evaluation.workers import Call, Workers, call
from subsetsim.problem.definition import Simulator
from subsetsim.problem.outputs import UNKNOWN, Layout, Outputs, read_outputs
from subsetsim.protocol import BudgetExhausted, block_size
from subsetsim.wording import Message


class RunOptions(TypedDict, total=False):
    """How the model is run. Every method but the multilevel one accepts these.

    Attributes:
        jobs: The most evaluations at once. Surrogate methods choose this many points together.
        executor: Where they run: any `concurrent.futures` executor. By default, in threads.
        journal: A file, or a `Journal`, that keeps each evaluation. The same call then resumes.
        progress: Show a line of progress on standard error. By default, only on a terminal.
    """

    jobs: int | None
    executor: Executor | None
    journal: Journal | str | os.PathLike[str] | None
    progress: bool | None


def check_options(options: RunOptions) -> None:
    for name in options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"{name} is not an option of this method")


class Evaluator:
    """Turns standard normal points into a table of outputs, whose columns `layout` names.

    A row of NaN is an error that `on_error` allows. `runs` counts by fidelity, and `seconds` is
    the wait for the model. With `record`, evaluations are kept in `points`, in `inputs`, which has
    them as the model got them, and in `table`. `n_repeats` of the `n_evaluations` were further
    attempts at a point. Others read these fields, and never set them.
    """

    def __init__(
        self,
        simulator: Simulator,
        budget: int | None = None,
        record: bool = False,
        max_cost: float = math.inf,
        **options: Unpack[RunOptions],
    ) -> None:
        check_options(options)
        self.simulator, self.dimension = simulator, simulator.space.dimension
        self.budget, self.max_cost = math.inf if budget is None else budget, max_cost
        self._block_size = block_size(max(self.dimension, len(simulator.space.names)))
        self._record, self._activity, self.seconds = record, "", 0.0
        self._progress = Progress(options.get("progress"))
        self._workers = Workers(options.get("executor"), options.get("jobs"))
        self.batch_size = self._workers.jobs
        self._replay: Replay | None = None
        self._last_crash, self._reuses_repeats = Call(), False
        # Known runs may lack outputs, so only the model or its journal has the last word.
        self.layout = self._models_layout = simulator.layout
        self._start_over()

    def _start_over(self) -> None:
        self.runs = [0] * len(self.simulator.fidelities)
        self.n_evaluations, self.n_repeats, self.n_errors, self.cost = 0, 0, 0, 0.0
        self.points = np.empty((0, self.dimension))
        self.inputs = np.empty((0, len(self.simulator.space.names)))
        self.table, self._gave_a_number = np.empty((0, len(self.layout.columns))), False

    @property
    def outputs(self) -> Outputs:
        if self.layout is UNKNOWN:
            return np.full(len(self.table), np.nan)
        return self.layout.shown(self.table)

    @property
    def costs(self) -> list[float]:
        return [fidelity.cost for fidelity in self.simulator.fidelities]

    @property
    def n_points(self) -> int:
        return self.n_evaluations - self.n_repeats

    @property
    def remaining(self) -> float:
        return max(self.budget - self.n_evaluations, 0)

    def announce(self, activity: str) -> None:
        """Say on the line of progress what the next evaluations are for."""
        self._activity = activity

    def evaluate(self, points: Array, fidelity: int = 0) -> Array:
        n, size = len(points), self._block_size
        price = n * self.simulator.fidelities[fidelity].cost
        if n > self.remaining or self.cost + price > self.max_cost:
            raise BudgetExhausted
        if 0 < n <= size:
            table = self._block(points, fidelity, n)
        else:
            blocks = [self._block(points[i : i + size], fidelity, n - i) for i in range(0, n, size)]
            filled = (it if it.shape[1] else self.layout.aligned(it, UNKNOWN) for it in blocks)
            table = np.concatenate([self.table[:0], *filled])
        if self.n_errors > 1 and not self._gave_a_number:
            message = faults.never_a_number(self.n_errors, self._last_crash)
            raise self._error(message, points) from self._last_crash.exception
        self._progress.show(self.n_evaluations, self._activity)
        return table

    def _block(self, points: Array, fidelity: int, reserved: int) -> Array:
        """`reserved` is how many evaluations this block and those after it must have."""
        simulator, n = self.simulator, len(points)
        # Each costly evaluation must reach the journal as it ends, not with its batch.
        singly = self._record and bool(self._replay or self.batch_size > 1)
        if simulator.survives_errors:
            # An exception spoils its whole batch, which must then be paid for twice.
            crashes = bool(self._last_crash.exception)
            at_worst = reserved + n * (1 + simulator.retries)
            singly = self._record or crashes or at_worst > self.remaining
        singly, first = singly or not simulator.vectorized, None
        if not (singly or self._workers.executor or self._replay or self._reuses_repeats):
            model = simulator.fidelities[fidelity].model
            first = call(model, simulator.space.from_standard(points))
            self.seconds += first.seconds
            if (table := self._flawless(first, n)) is not None:  # the usual case, kept lean
                self._count(n, fidelity)
                self._gave_a_number = True
                self._keep(points, table)
                return table
        return self._with_care(points, fidelity, singly, first, self.remaining - reserved + n)

    def _flawless(self, outcome: Call, n: int) -> Array | None:
        if self._models_layout is UNKNOWN:
            return None
        try:
            table = read_outputs(outcome.returned, n, self.layout)[0]
        except ModelError:
            return None
        return None if table.size and math.isnan(table.item(table.argmin())) else table

    def _with_care(
        self, points: Array, fidelity: int, singly: bool, first: Call | None, allowance: float
    ) -> Array:
        simulator, chosen = self.simulator, self.simulator.fidelities[fidelity]
        x, journal = simulator.space.from_standard(points), self._replay and self._replay.journal
        batch = Batch(simulator, chosen, x, self._models_layout, journal or None, allowance)
        if first:
            batch.settle(np.arange(len(x)), first)
        else:
            if self._reuses_repeats and self._models_layout is not UNKNOWN:
                batch.take_known(self.inputs[:, simulator.columns], self.table)
            if self._reuses_repeats or (singly and simulator.may_repeat):
                batch.merge_repeats()
            if self._replay:
                batch.recall(self._replay)
                if self._record and len(batch.missing):
                    self._before_new_work()
            batch.plan(len(x) if singly else self.batch_size)

        def tick() -> None:
            self._progress.show(self.n_evaluations + batch.n_paid, self._activity)

        start = time.perf_counter()
        try:
            with interruptions.unwinding():
                self._workers.run(chosen.model, batch.argument, batch.tasks, batch.settle, tick)
        finally:
            self.seconds += time.perf_counter() - start
            batch.close()
            self._take_layout(batch.layout)
            free = self._reuses_repeats and not simulator.columns  # there is no model to run
            self._count(0 if free else batch.n_paid, fidelity)
            self.n_repeats += 0 if free else batch.n_paid - batch.n_points
            self.n_errors += batch.n_errors
            self._gave_a_number |= batch.gave_a_number
            self._last_crash, done = batch.last_crash or self._last_crash, batch.finished
            table = self.layout.aligned(batch.table, batch.layout)
            self._keep(points[done], table[done], batch.x[done])
        if fault := batch.fault:
            error = self._error(fault.message, points, fault.x[0] if len(fault.x) == 1 else None)
            error.interrupted = fault.is_interruption
            raise error from fault.call.exception or fault.call.trouble
        return table

    def _take_layout(self, layout: Layout, from_model: bool = True) -> None:
        if layout is not UNKNOWN and self._models_layout is UNKNOWN:
            try:
                self.table, self.layout = layout.aligned(self.table, self.layout), layout
            except ModelError as error:
                raise InputError(f"known_runs does not fit the model. {error}") from None
            self._models_layout = layout if from_model else UNKNOWN

    def _before_new_work(self) -> None:
        """Called when the journal lacks a point that is to be recorded."""

    def _error(self, message: Message, asked: Array, point: Array | None = None) -> ModelError:
        error = ModelError(message)
        error.point = point
        if len(self.points):
            error.evaluated_points, error.evaluated_outputs = self.inputs, self.outputs
        return error

    def _count(self, n: int, fidelity: int = 0) -> None:
        self.runs[fidelity] += n
        self.n_evaluations += n
        self.cost += n * self.simulator.fidelities[fidelity].cost

    def _keep(self, points: Array, table: Array, x: Array | None = None) -> None:
        if self._record:
            x = self.simulator.space.from_standard(points) if x is None else x
            self.inputs = np.concatenate([self.inputs, x])
            self.points = np.concatenate([self.points, points])
            self.table = np.concatenate([self.table, table])
