"""A problem as the methods see it: one margin, for which larger is worse, in a resumable run."""

import copy
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Indices, Mask, Seed
from subsetsim.errors import ModelError
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.evaluation.faults import FAR_OUT
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.known_runs import (
    FARTHEST,
    SAME_POINT,
    KnownRuns,
    Unused,
    checked_runs,
    worth_keeping,
)
from subsetsim.evaluation.recheck import Recheck
from subsetsim.evaluation.replay import Replay
from subsetsim.evaluation.skips import Skips
from subsetsim.problem import Problem
from subsetsim.problem.margin import Holding, Margin, is_met
from subsetsim.problem.outputs import UNKNOWN, Layout, errors_in
from subsetsim.wording import Message, joined

_FAR = 7.0  # standard deviations, at which a model may well be out of its range
_FAILURES_KEPT = 400
MOST_PROBED = 10_000  # columns, by which one law of the inputs is told from another


class LimitState(Evaluator):
    """Called on rows of standard normal points, it gives their excess, positive at failure.

    A model error that counts as a failure gives +inf, one that counts as safe gives -inf, and one
    that is skipped gives NaN. `skips` is filled only under on_error="skip". `n_given` counts the
    points at which the problem's evidence held.
    """

    _takes_any_parameters = False  # of earlier runs

    def __init__(
        self, problem: Problem, budget: int | None = None, record: bool = False, **options: Any
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a subsetsim.Problem, not {problem!r}")
        self.problem, self._journal = problem, options.get("journal")
        self._known: tuple[Array, Array, Layout] | None = None
        super().__init__(problem.simulator, budget, record, math.inf, **options)
        self._recheck = Recheck(problem, self._workers)

    def _start_over(self) -> None:
        super()._start_over()
        self.margin, self._holding, self.skips = Margin(self.problem), Holding(), Skips()
        self.failed = np.empty((0, self.dimension))  # the first that were seen, recorded or not
        self.unused, self.n_given = Unused(), 0
        if self._known:
            self._adopt(*self._known)

    @contextmanager
    def session(
        self, settings: Any, rng: Seed, known_runs: KnownRuns | None = None
    ) -> Iterator[np.random.Generator]:
        """Hold the journal for the run that `settings` and the seed identify. Yields its rng.

        If its replay goes another way, it goes on with the evaluations that it passed over added
        to its own.
        """
        problem, generator = self.problem, arguments.generator(rng)
        self._known = None if known_runs is None else checked_runs(known_runs, problem)
        with ExitStack() as stack:
            stack.callback(self._progress.close)
            stack.callback(self._workers.close)
            self._start_over()
            if (journal := self._journal) is not None and problem.model is not None:
                journal = journal if isinstance(journal, Journal) else Journal(journal)
                stack.enter_context(journal.opened(problem, checker=self._recheck))
                self._count_recheck()
                generator = np.random.default_rng(journal.seed) if rng is None else generator
                self._first_rng = copy.deepcopy(generator)
                probe = problem.space.from_standard(
                    np.eye(min(self.dimension, 50), self.dimension) * 3 - 1
                )
                question = (probe[:, :MOST_PROBED].tolist(), *problem.question)
                state = generator.bit_generator.state
                run = (settings, question, self.batch_size, self.table.ravel().tolist(), state)
                if (layout := journal.records.layout) is not UNKNOWN:
                    self.simulator.check_outputs(layout)
                    self._take_layout(layout)
                self._begin(
                    Replay(journal, repr(run), problem.space.spreads[self.simulator.columns])
                )
            yield generator

    @property
    def notes(self) -> list[Message]:
        """What a result should say of earlier runs."""
        return [*self._recheck.notes, *self.unused.notes]

    def _count_recheck(self) -> None:
        self._count(n := int(min(self._recheck.n_runs, self.remaining)))
        self.n_repeats += n

    def __call__(self, points: Array) -> Array:
        points = np.asarray(points, dtype=float)
        if points.shape[1:] != (self.dimension,):
            wanted = f"a row for each point, of shape (n, {self.dimension})"
            raise ValueError(f"points must have {wanted}, not {points.shape}")
        table, condition = self.evaluate(points), self.problem.condition
        x = self.problem.space.from_standard(points) if condition else points
        if condition and self._record and len(points):  # the scales come from all that is recorded
            excess, x = self.excesses[-len(points) :], self.inputs[-len(points) :]
        else:
            excess = self.margin(x, table, self.layout)
        self._note_failures(points, excess)
        self._note_skips(points, excess)
        if (evidence := self.problem.evidence) and self.layout is not UNKNOWN:
            is_given = is_met(evidence, x, self.layout.blocks(table)) & ~np.isnan(excess)
            self.n_given += int(is_given.sum())
        if condition and self.layout is not UNKNOWN and (failed := excess > 0).any():
            margins = self.margin.of_comparisons(x[failed], table[failed], self.layout)
            self._holding.add(points[failed], margins)
        if self._record and self._replay and self._replay.journal.n_written:
            self._adopt_records(self._replay.take_awaited())
        return excess

    def holding(self, failing: Array) -> Mask:
        """Which comparisons hold, at those of these failing points that were evaluated."""
        return self._holding.at(failing)

    @property
    def excesses(self) -> Array:
        """The values of the recorded evaluations."""
        return self.margin(self.inputs, self.table, self.layout)

    @property
    def finite_excesses(self) -> Array:
        """The same, with infinite values cut to the size of the largest other one. NaN stays."""
        values = self.excesses
        reach = float(np.abs(values[np.isfinite(values)]).max(initial=0.0)) or 1.0
        return np.clip(values, -reach, reach)

    @property
    def design(self) -> tuple[Array, Array]:
        """What a surrogate learns from: the points that were not skipped, and finite excesses."""
        values = self.finite_excesses
        return self.points[~np.isnan(values)], values[~np.isnan(values)]

    def is_new(self, points: Array) -> Mask:
        """Which of these points are not among the recorded ones, rounding aside."""
        firsts = np.append(np.sort(self.points[:, 0]), np.inf)
        new = firsts[np.searchsorted(firsts, points[:, 0] - SAME_POINT)] > points[:, 0] + SAME_POINT
        for row in np.flatnonzero(~new):
            new[row] = np.abs(self.points - points[row]).max(axis=1).min() > SAME_POINT
        return new

    def _note_failures(self, points: Array, excess: Array) -> None:
        if len(self.failed) < _FAILURES_KEPT and (failed := excess > 0).any():
            self.failed = np.vstack([self.failed, points[failed][:_FAILURES_KEPT]])

    def _note_skips(self, points: Array, excess: Array) -> None:
        if self.problem.on_error == "skip":
            self.skips.add(points, excess)

    def _begin(self, replay: Replay) -> None:
        self._replay = replay
        if self._record:
            self._adopt_records(replay.earlier)

    def _error(self, message: Message, asked: Array, point: Array | None = None) -> ModelError:
        lost = len(self.points) and np.abs(asked).max() > _FAR and not len(self.failed)
        return super()._error(joined(message, FAR_OUT if lost else None, gap="\n"), asked, point)

    def _adopt_records(self, keys: list[bytes]) -> None:
        """Those of a journal count towards the budget."""
        assert self._replay
        if keys:
            records = self._replay.journal.records
            x = self.simulator.completed(records.points(keys))
            self._adopt(x, records.table(keys), records.layout, records.attempts(keys))

    def _adopt(
        self, x: Array, table: Array, layout: Layout, attempts: Indices | None = None
    ) -> None:
        """Record evaluations that were made before. They cost their `attempts`, if given."""
        self._take_layout(layout, from_model=False)
        table = self.layout.aligned(table, layout)
        if self.problem.on_error == "stop":
            sound = ~errors_in(table)
            x, table = x[sound], table[sound]
            attempts = None if attempts is None else attempts[sound]
        if not len(x):
            return
        points = self.problem.space.to_standard(x, any_parameters=self._takes_any_parameters)
        possible = np.abs(points).max(axis=1) < FARTHEST
        # A margin of its own, lest these points set the scales of those that are kept.
        excess = Margin(self.problem)(x, table, self.layout)
        self._note_failures(points[possible], excess[possible])
        limit = math.inf if attempts is None else self.remaining
        rows = self._worth_keeping(points, x, excess, limit)
        self.unused.add(points, rows, self.points)
        self._keep(points[rows], table[rows], x[rows])
        self._note_skips(points[rows], excess[rows])
        if attempts is not None:
            errors = int(errors_in(table[rows]).sum())
            self._count(paid := int(min(attempts[rows].sum(), limit)))
            self.n_repeats += paid - len(rows)
            self.n_errors += errors
            self._gave_a_number |= errors < len(rows)

    def _worth_keeping(self, points: Array, x: Array, excess: Array, limit: float) -> Indices:
        return worth_keeping(points, excess, self.points, limit)
