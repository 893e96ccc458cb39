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
from subsetsim.evaluation.journal import Journal, Section
from subsetsim.evaluation.known_runs import (
    FARTHEST,
    SAME_POINT,
    KnownRuns,
    checked_runs,
    worth_keeping,
)
from subsetsim.evaluation.replay import Replay, ReplayDiverged
from subsetsim.evaluation.skips import Skips
from subsetsim.problem import Problem
from subsetsim.problem.margin import Holding, Margin
from subsetsim.problem.outputs import UNKNOWN, Layout, errors_in
from subsetsim.wording import Message, joined

_FAR = 7.0  # standard deviations, at which a model may well be out of its range
_FAILURES_KEPT = 400


class LimitState(Evaluator):
    """Called on standard normal points, it gives their excess, which is positive at failure.

    A model error that counts as a failure gives +inf, one that counts as safe gives -inf, and one
    that is skipped gives NaN. `skips` is filled only under on_error="skip".
    """

    def __init__(
        self, problem: Problem, budget: int | None = None, record: bool = False, **options: Any
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a subsetsim.Problem, not {problem!r}")
        super().__init__(problem.simulator, budget, record, math.inf, **options)
        self.problem, self._journal = problem, options.get("journal")
        self.margin, self._holding, self.skips = Margin(problem), Holding(), Skips()
        self._options, self.coarser = options, list[LimitState]()
        self.failed = np.empty((0, self.dimension))  # the first that were seen, recorded or not

    @contextmanager
    def session(
        self,
        settings: Any,
        rng: Seed,
        known_runs: KnownRuns | None = None,
        restartable: bool = False,
        by_inputs: bool = False,
    ) -> Iterator[np.random.Generator]:
        """Hold the journal for the run that `settings` and the seed identify. Yields its rng.

        If its replay goes another way, a `restartable` run gets `ReplayDiverged` and must call
        `restart`. Any other goes on, with the evaluations that it passed over added to its own.

        A method that works `by_inputs` reads `inputs`, not `points`. It also gets runs that lie
        outside today's laws, and pays nothing for inputs that the model has had before.
        """
        problem, generator = self.problem, arguments.generator(rng)
        self._known = None if known_runs is None else checked_runs(known_runs, problem)
        self._restartable, self._reuses_repeats = restartable, by_inputs
        with ExitStack() as stack:
            stack.callback(self._progress.close)
            stack.callback(self._workers.close)
            if self._known:
                self._adopt(*self._known)
            if (journal := self._journal) is not None and problem.model is not None:
                journal = journal if isinstance(journal, Journal) else Journal(journal)
                stack.enter_context(journal.opened(problem))
                generator = np.random.default_rng(journal.seed) if rng is None else generator
                self._first_rng = copy.deepcopy(generator)
                probe = problem.space.from_standard(np.eye(self.dimension)[:50] * 3 - 1)
                question = (probe.tolist(), problem.threshold, problem.failure)
                state = generator.bit_generator.state
                run = (settings, question, self.batch_size, self.table.ravel().tolist(), state)
                if (layout := journal.records.layout) is not UNKNOWN:
                    self.simulator.check_outputs(layout)
                    self._take_layout(layout)
                spreads = np.array([it.spread for it in problem.space.marginals])
                self._begin(Replay(journal, repr(run), spreads[self.simulator.columns]))
            yield generator

    @contextmanager
    def with_coarser(self, settings: Any) -> Iterator[None]:
        """Within a session: fill `coarser`. They share the budget, and their errors are skipped."""
        with ExitStack() as stack:
            for model, price in self.problem.coarser:
                place = sum(it.price == price for it in self.coarser)
                journal = self._replay and Section(self._replay.journal, price, place)
                options = self._options | {"journal": journal or None}
                state = LimitState(self.problem.with_model(model, "skip"), None, True, **options)
                state.budget, state.price, state._sharing = self.budget, price, self._sharing
                self._sharing.append(state)
                self.coarser.append(state)
                run = (settings, self._replay and self._replay.journal.records.run)
                stack.enter_context(state.session(run, 0, by_inputs=True))
            yield

    def tolerantly(self, points: Array) -> Array:
        """NaN in place of an error that would end the run, or of what the budget cannot pay for."""
        if not 0 < len(points) <= self.remaining:
            return np.full(len(points), np.nan)
        try:
            return self(points)
        except ModelError as error:
            if error.interrupted:
                raise
            return np.full(len(points), np.nan)

    def restart(self) -> np.random.Generator:
        """Begin again from all that the journal holds, with the rng as it first was."""
        assert self._replay
        self._start_over()
        self.margin, self.skips = Margin(self.problem), Skips()
        if self._known:
            self._adopt(*self._known)
        self._begin(self._replay.anew())
        return self._first_rng

    def __call__(self, points: Array) -> Array:
        table, condition = self.evaluate(points), self.problem.condition
        x = self.problem.space.from_standard(points) if condition else points
        if condition and self._record and len(points):  # the scales come from all that is recorded
            excess, x = self.excesses[-len(points) :], self.inputs[-len(points) :]
        else:
            excess = self.margin(x, table, self.layout)
        self._note_failures(points, excess)
        self._note_skips(points, excess)
        if condition and self.layout is not UNKNOWN and (failed := excess > 0).any():
            margins = self.margin.of_comparisons(x[failed], table[failed], self.layout)
            self._holding.add(points[failed], margins)
        if self._record and self._replay and self._replay.journal.n_written:
            self._adopt_records(self._replay.take_awaited())
        return excess

    def remaining_as_planned(self) -> float:
        """What was left at this point when the run first came here, perhaps on a smaller budget.

        A choice that is made by this comes out the same on resuming, so no evaluation goes unused.
        """
        if not self._replay or self.budget == math.inf or len(self._sharing) > 1:
            return self.remaining
        budgets = self._replay.journal.note_budget(int(self.budget))
        first = next((it for it in budgets if it > self.n_evaluations), self.budget)
        return min(first, self.budget) - self.n_evaluations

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

    def _before_new_work(self) -> None:
        if self._restartable and self._replay and self._replay.awaits_more:
            raise ReplayDiverged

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
        points = self.problem.space.to_standard(x)
        possible = np.abs(points).max(axis=1) < FARTHEST
        # A margin of its own, lest these points set the scales of those that are kept.
        excess = Margin(self.problem)(x, table, self.layout)
        self._note_failures(points[possible], excess[possible])
        places, taken = points, self.points
        if self._reuses_repeats:
            places, taken = (np.arcsinh(self.simulator.standardised(it)) for it in (x, self.inputs))
            points = np.where(possible[:, None], points, 0.0)
        limit = math.inf if attempts is None else self.remaining
        rows = worth_keeping(places, excess, taken, limit)
        self._keep(points[rows], table[rows], x[rows])
        self._note_skips(points[rows], excess[rows])
        if attempts is not None:
            errors = int(errors_in(table[rows]).sum())
            self._count(paid := int(min(attempts[rows].sum(), limit)))
            self.n_repeats += paid - len(rows)
            self.n_errors += errors
            self._gave_a_number |= errors < len(rows)
