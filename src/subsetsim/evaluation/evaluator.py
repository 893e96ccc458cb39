"""The one road to a model: it counts, checks and records evaluations, and knows no threshold."""

import math
import os
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.errors import ModelError
from subsetsim.evaluation import faults, interruptions
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.progress import Progress
from subsetsim.evaluation.replay import Replay
from subsetsim.evaluation.workers import Call, Workers, call
from subsetsim.problem.definition import Simulator
from subsetsim.problem.outputs import checked_outputs
from subsetsim.wording import Message


class RunOptions(TypedDict, total=False):
    """How the model is run. Every method that takes a `Problem` accepts these.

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


class BudgetExhausted(Exception):
    """Raised in place of evaluations that would exceed the budget."""


def block_size(dimension: int) -> int:
    """How many points to handle at a time, so that their arrays stay in the processor's cache."""
    return min(16384, max(256, 49152 // dimension))


class Evaluator:
    """Turns standard normal points into outputs. NaN is an error that `on_error` allows.

    `runs` counts by fidelity, and `seconds` is the wait for the model. With `record`, evaluations
    are kept in `points`, in `inputs`, which has them as the model got them, and in `outputs`.
    Others read these fields, and never set them.
    """

    def __init__(
        self,
        simulator: Simulator,
        budget: int | None = None,
        record: bool = False,
        max_cost: float = math.inf,
        **options: Unpack[RunOptions],
    ) -> None:
        for name in options.keys() - RunOptions.__annotations__.keys():
            raise TypeError(f"{name} is not an option of this method")
        self.simulator, self.dimension = simulator, len(simulator.space.names)
        self.budget, self.max_cost = math.inf if budget is None else budget, max_cost
        self._record, self._activity, self.seconds = record, "", 0.0
        self._progress = Progress(options.get("progress"))
        self._workers = Workers(options.get("executor"), options.get("jobs"))
        self.batch_size = self._workers.jobs
        self._replay: Replay | None = None
        self._last_crash = Call()
        self._start_over()

    def _start_over(self) -> None:
        self.runs = np.zeros(len(self.simulator.fidelities), dtype=np.int64)
        self.n_evaluations, self.n_errors, self.cost = 0, 0, 0.0
        self.points, self.outputs = np.empty((0, self.dimension)), np.empty(0)
        self.inputs, self._gave_a_number = self.points, False

    @property
    def remaining(self) -> float:
        return self.budget - self.n_evaluations

    def announce(self, activity: str) -> None:
        """Say on the line of progress what the next evaluations are for."""
        self._activity = activity

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """For evaluations that are too many to keep in memory. A journal still gets them."""
        self._record, before = False, self._record
        try:
            yield
        finally:
            self._record = before

    def evaluate(self, points: Array, fidelity: int = 0) -> Array:
        n, size = len(points), block_size(self.dimension)
        price = n * self.simulator.fidelities[fidelity].cost
        if n > self.remaining or self.cost + price > self.max_cost:
            raise BudgetExhausted
        blocks = [self._block(points[i : i + size], fidelity, n - i) for i in range(0, n, size)]
        if self.n_errors > 1 and not self._gave_a_number:
            message = faults.never_a_number(self.n_errors, self._last_crash)
            raise self._error(message, points) from self._last_crash.exception
        self._show_progress()
        return blocks[0] if len(blocks) == 1 else np.concatenate([[], *blocks])

    def _block(self, points: Array, fidelity: int, reserved: int) -> Array:
        """`reserved` is how many evaluations this block and those after it must have."""
        simulator, n = self.simulator, len(points)
        # Each costly evaluation must reach the journal as it ends, not with its batch.
        singly = self._record and bool(self._replay or self.batch_size > 1)
        if simulator.on_error != "stop":
            # An exception spoils its whole batch, which must then be paid for twice.
            crashes = bool(self._last_crash.exception)
            singly = self._record or crashes or reserved + n > self.remaining
        singly, first = singly or not simulator.vectorized, None
        if not (singly or self._workers.executor or self._replay):
            model = simulator.fidelities[fidelity].model
            first = call(model, simulator.space.from_standard(points))
            self.seconds += first.seconds
            if (outputs := _flawless(first, n)) is not None:  # the usual case, kept lean
                self._count(n, fidelity)
                self._gave_a_number = True
                self._keep(points, outputs)
                return outputs
        return self._with_care(points, fidelity, singly, first)

    def _with_care(self, points: Array, fidelity: int, singly: bool, first: Call | None) -> Array:
        """After a fault nothing new starts, but what is running may finish and is kept."""
        simulator, chosen = self.simulator, self.simulator.fidelities[fidelity]
        meant, counts_errors = simulator.space.from_standard(points), simulator.on_error != "stop"
        x = self.as_given(meant, fidelity)
        outputs, finished = np.empty(len(x)), np.zeros(len(x), dtype=bool)
        killed_before = finished.copy()
        tasks: deque[Indices] = deque()
        found: list[faults.Fault] = []

        def stop(outcome: Call, rows: Indices, misshapen: ModelError | None = None) -> None:
            names = simulator.space.names
            found.append(faults.Fault(outcome, x[rows], names, chosen.name, misshapen))
            tasks.clear()

        def settle(rows: Indices, outcome: Call) -> None:
            values, killed = np.full(len(rows), np.nan), bool(outcome.interruption)
            if outcome.interruption and outcome.interruption.signal == interruptions.KILL:
                if not killed_before[rows].all():
                    killed_before[rows] = True
                    return tasks.extend([] if found else [rows])
                # Twice at one point, it is the model's own doing: it runs out of memory there.
                outcome = replace(outcome, interruption=None)
            self._count(len(rows), fidelity)
            if outcome.trouble or outcome.interruption:
                return stop(outcome, rows)
            if outcome.exception is not None:
                self._last_crash = outcome
                if len(rows) > 1 and counts_errors:
                    return tasks.extend([] if found else rows[:, None])
            else:
                try:
                    n = len(rows) if simulator.vectorized else None
                    values = checked_outputs(outcome.returned, n)
                except ModelError as error:
                    return stop(outcome, rows, error)
            if not counts_errors and (missing := np.isnan(values)).any():
                stop(outcome, rows if outcome.exception else rows[missing][:1])
                rows, values = rows[~missing], values[~missing]
            if self._replay and len(rows) and not killed:
                self._replay.journal.write(x[rows], values, outcome.seconds)
            return finish(rows, values)

        def finish(rows: Indices, values: Array) -> None:
            outputs[rows], finished[rows] = values, True
            self._count_errors(values)
            if release := getattr(chosen.model, "release_runs", None):  # its files may go now
                release(x[rows[~np.isnan(values)]])

        if first:
            settle(np.arange(len(x)), first)
        else:
            if self._replay:
                finish(*self._replay.recall(x, with_errors=counts_errors))
                if x is not meant:  # version 0.1 recorded the point before it was rounded
                    rows = np.flatnonzero(~finished)
                    found_too, values = self._replay.recall(meant[rows], with_errors=counts_errors)
                    finish(rows[found_too], values)
                self._count(int(finished.sum()), fidelity)
                if self._record and not finished.all():
                    self._before_new_work()
            rows = np.flatnonzero(~finished)
            pieces = len(rows) if singly else min(self.batch_size, len(rows))
            tasks.extend(np.array_split(rows, pieces) if pieces else ())
        argument = x.__getitem__ if simulator.vectorized else lambda rows: x[rows][0]
        start = time.perf_counter()
        try:
            self._workers.run(chosen.model, argument, tasks, settle, self._show_progress)
        finally:
            self.seconds += time.perf_counter() - start
            self._keep(points[finished], outputs[finished], x[finished])
        for fault in found:
            error = self._error(fault.message, points, fault.x[0] if len(fault.x) == 1 else None)
            error.interrupted = bool(fault.call.interruption)
            raise error from fault.call.exception or fault.call.trouble
        return outputs

    def as_given(self, x: Array, fidelity: int = 0) -> Array:
        """The points as the model reads them: a solver's input file has only so many digits."""
        rounded = getattr(self.simulator.fidelities[fidelity].model, "as_read", None)
        return rounded(x) if rounded else x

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

    def _count_errors(self, outputs: Array) -> None:
        errors = int(np.isnan(outputs).sum())
        self.n_errors += errors
        self._gave_a_number |= errors < len(outputs)

    def _keep(self, points: Array, outputs: Array, x: Array | None = None) -> None:
        if self._record:
            x = self.simulator.space.from_standard(points) if x is None else x
            self.inputs = np.vstack([self.inputs, x])
            self.points = np.vstack([self.points, points])
            self.outputs = np.append(self.outputs, outputs)

    def _show_progress(self) -> None:
        self._progress.show(self.n_evaluations, self._activity)


def _flawless(outcome: Call, n: int) -> Array | None:
    try:
        outputs = checked_outputs(outcome.returned, n)
    except ModelError:
        return None
    return None if math.isnan(outputs.min()) else outputs
