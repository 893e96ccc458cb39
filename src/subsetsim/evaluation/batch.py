"""The calls for one block of points, when they need care: errors, workers or a journal."""

from collections import deque
from typing import Protocol

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.errors import ModelError
from subsetsim.evaluation import interruptions
from subsetsim.evaluation.faults import Fault
from subsetsim.evaluation.replay import Replay
from subsetsim.evaluation.workers import Call
from subsetsim.problem.definition import Fidelity, Simulator
from subsetsim.problem.outputs import UNKNOWN, Layout, read_outputs


class Keeper(Protocol):
    """Takes each evaluation as it ends, as a journal does."""

    def add(
        self, x: Array, table: Array, layout: Layout, seconds: float, attempts: list[int]
    ) -> None: ...


class Batch:
    """After a `fault` nothing new starts, but what is running may finish and is kept.

    `x` has the points as the model reads them: a solver's input file has only so many digits.
    `allowance` is the most evaluations that the block may take, with its retries.
    """

    def __init__(
        self,
        simulator: Simulator,
        fidelity: Fidelity,
        meant: Array,
        layout: Layout,
        journal: Keeper | None,
        allowance: float,
    ) -> None:
        self._simulator, self._fidelity, self._journal = simulator, fidelity, journal
        self._meant, self._counts_errors = meant, simulator.on_error != "stop"
        self.x = simulator.as_given(fidelity.model, meant)
        self.read = self.x[:, simulator.columns]  # the part that names an evaluation
        self.layout, self.table = layout, np.full((len(meant), len(layout.columns)), np.nan)
        self.finished, self._killed = np.zeros((2, len(meant)), dtype=bool)
        self.tasks: deque[Indices] = deque()
        self.allowance = allowance
        self._attempts, self._retried = np.zeros((2, len(meant)), dtype=int)
        self.n_paid = self.n_points = self.n_errors = 0
        self.gave_a_number = False
        self.fault: Fault | None = None
        self.last_crash: Call | None = None
        self._copy_of = np.arange(len(meant))

    def take_known(self, read: Array, table: Array) -> None:
        """Answer, for nothing, the points whose inputs to the model were evaluated before."""
        known = {point.tobytes(): row for row, point in enumerate(read)}
        for row, point in enumerate(self.read):
            if (earlier := known.get(point.tobytes())) is not None:
                self.table[row], self.finished[row] = table[earlier], True

    def merge_repeats(self) -> None:
        """Points that the model cannot tell apart are run once."""
        firsts: dict[bytes, int] = {}
        keys = map(np.ndarray.tobytes, self.read)
        self._copy_of = np.array([firsts.setdefault(key, row) for row, key in enumerate(keys)])

    def recall(self, replay: Replay) -> None:
        # Version 0.1 recorded a point before it was rounded.
        unrounded = [] if self.x is self._meant else [self._meant[:, self._simulator.columns]]
        for read in (self.read, *unrounded):
            rows = self.missing
            found, table, attempts = replay.recall(read[rows], with_errors=self._counts_errors)
            # The budget may be lower than it was when those retries were made.
            self.n_paid += int(min(attempts.sum(), len(found) + self._spare))
            self._finish(rows[found], self.layout.aligned(table, replay.journal.records.layout))

    @property
    def missing(self) -> Indices:
        return np.flatnonzero(~self.finished & (self._copy_of == np.arange(len(self.x))))

    @property
    def _spare(self) -> float:
        """What is left of the allowance once each missing point has had one more run."""
        return self.allowance - self.n_paid - len(self.missing)

    def plan(self, most_calls: int) -> None:
        rows, simulator = self.missing, self._simulator
        if simulator.survives_errors and self._spare < len(rows) * (1 + simulator.retries):
            most_calls = len(rows)  # a spoiled call of several points could not be paid for
        if pieces := min(len(rows), most_calls):
            self.tasks.extend(np.array_split(rows, pieces))

    def argument(self, rows: Indices) -> Array:
        return self.x[rows] if self._simulator.vectorized else self.x[rows][0]

    def close(self) -> None:
        self.table, self.finished = self.table[self._copy_of], self.finished[self._copy_of]

    def settle(self, rows: Indices, outcome: Call) -> None:
        killed = outcome.interruption and outcome.interruption.signal == interruptions.KILL
        if killed and not self._killed[rows].all():
            self._killed[rows] = True
            return self.tasks.extend([] if self.fault else [rows])
        if killed:  # twice at one point, it is the model's own doing: it runs out of memory there
            outcome = outcome._replace(interruption=None)
        self.n_paid += len(rows)
        self._attempts[rows] += 1
        if outcome.trouble or outcome.interruption:
            return self._stop(outcome, rows)
        if outcome.exception is not None:
            self.last_crash = outcome
            if len(rows) > 1 and self._simulator.survives_errors:
                return self.tasks.extend([] if self.fault else rows[:, None])
        try:
            table = self._table_of(rows, outcome)
        except ModelError as error:
            return self._stop(outcome, rows, misshapen=error)

        missing = self._errors(table)
        if self._simulator.retries and missing.any():
            ended = ~self._retry(rows, missing)
            rows, table, missing = rows[ended], table[ended], missing[ended]
        if missing.any() and not self._counts_errors:
            columns = np.flatnonzero(np.isnan(table[missing.argmax()]))
            named = len(self.layout.columns) > 1 and outcome.exception is None
            output = self.layout.columns[columns[0]] if named else ""
            self._stop(outcome, rows if outcome.exception else rows[missing][:1], output=output)
            rows, table, missing = rows[~missing], table[~missing], missing[~missing]
        table[missing] = np.nan
        if self._journal and len(rows) and not killed:
            attempts = self._attempts[rows].tolist()
            self._journal.add(self.read[rows], table, self.layout, outcome.seconds, attempts)
        return self._finish(rows, table)

    def _retry(self, rows: Indices, missing: Mask) -> Mask:
        """Which rows of a call get another run. They go first, so that a break loses little."""
        again = missing & (self._retried[rows] < self._simulator.retries)
        again &= again.cumsum() <= self._spare + len(rows)  # these rows have had their run
        self._retried[rows[again]] += 1
        if again.any() and not self.fault:
            self.tasks.appendleft(rows[again])
        return again

    def _errors(self, table: Array) -> Mask:
        return np.asarray(np.isnan(table).any(axis=1) | (self.layout is UNKNOWN))

    def _table_of(self, rows: Indices, outcome: Call) -> Array:
        returned = outcome.returned
        # A model with several outputs may give one NaN for them all.
        void = self._simulator.check and isinstance(returned, float) and np.isnan(returned)
        if outcome.exception is not None or void:
            return np.full((len(rows), len(self.layout.columns)), np.nan)
        n = len(rows) if self._simulator.vectorized else None
        table, layout = read_outputs(returned, n, self.layout)
        if self.layout is UNKNOWN:
            self.table, self.layout = layout.aligned(self.table, UNKNOWN), layout
            try:
                self._simulator.check_outputs(layout)
            except ModelError as error:  # these outputs are sound, and are kept all the same
                self._stop(outcome, rows[:0], misshapen=error)
        return table

    def _finish(self, rows: Indices, table: Array) -> None:
        self.table[rows], self.finished[rows] = table, True
        errors = self._errors(table)
        self.n_points += len(rows)
        self.n_errors += int(errors.sum())
        self.gave_a_number |= not errors.all()
        if release := getattr(self._fidelity.model, "release_runs", None):  # its files may go now
            release(self.x[rows[~errors]])

    def _stop(
        self, outcome: Call, rows: Indices, misshapen: ModelError | None = None, output: str = ""
    ) -> None:
        names, fidelity = self._simulator.space.names, self._fidelity.name
        self.fault = self.fault or Fault(outcome, self.x[rows], names, fidelity, misshapen, output)
        self.tasks.clear()
