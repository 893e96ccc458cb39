"""A problem as the methods see it: one margin, for which larger is worse, in a resumable run."""

import copy
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subsetsim import arguments
from subsetsim.arguments import Array, Seed
from subsetsim.errors import ModelError
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.evaluation.faults import FAR_OUT
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.known_runs import SAME_POINT, checked_runs, worth_keeping
from subsetsim.evaluation.replay import Replay, ReplayDiverged
from subsetsim.problem import Problem
from subsetsim.wording import Message, joined

_FAR = 7.0  # standard deviations, at which a model may well be out of its range
_FAILURES_KEPT = 400


class LimitState(Evaluator):
    """Called on standard normal points, it gives their excess, which is positive at failure.

    A model error that counts as a failure gives +inf, and one that counts as safe gives -inf.
    """

    def __init__(
        self, problem: Problem, budget: int | None = None, record: bool = False, **options: Any
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a subsetsim.Problem, not {problem!r}")
        super().__init__(problem.simulator, budget, record, math.inf, **options)
        self.problem, self._journal = problem, options.get("journal")
        self.failed = np.empty((0, self.dimension))  # the first that were seen, recorded or not

    @contextmanager
    def session(
        self,
        settings: Any,
        rng: Seed,
        known_runs: tuple[ArrayLike, ArrayLike] | None = None,
        restartable: bool = False,
    ) -> Iterator[np.random.Generator]:
        """Hold the journal for the run that `settings` and the seed identify. Yields its rng.

        If its replay goes another way, a `restartable` run gets `ReplayDiverged` and must call
        `restart`. Any other goes on, with the evaluations that it passed over added to its own.
        """
        problem, generator = self.problem, arguments.generator(rng)
        self._known = None if known_runs is None else checked_runs(known_runs, problem)
        self._restartable = restartable
        with ExitStack() as stack:
            stack.callback(self._progress.close)
            stack.callback(self._workers.close)
            if self._known:
                self._adopt(*self._known, counted=False)
            if (journal := self._journal) is not None:
                journal = journal if isinstance(journal, Journal) else Journal(journal)
                stack.enter_context(journal.opened(problem))
                generator = np.random.default_rng(journal.seed) if rng is None else generator
                self._first_rng = copy.deepcopy(generator)
                probe = problem.space.from_standard(np.eye(self.dimension)[:50] * 3 - 1)
                question = (probe.tolist(), problem.threshold, problem.failure)
                state = generator.bit_generator.state
                run = (settings, question, self.batch_size, self.outputs.tolist(), state)
                self._begin(Replay(journal, repr(run), problem.space))
            yield generator

    def restart(self) -> np.random.Generator:
        """Begin again from all that the journal holds, with the rng as it first was."""
        assert self._replay
        self._start_over()
        if self._known:
            self._adopt(*self._known, counted=False)
        self._begin(self._replay.anew())
        return self._first_rng

    def __call__(self, points: Array) -> Array:
        excess = self._excess(self.evaluate(points))
        self._note_failures(points, excess)
        if self._record and self._replay and self._replay.journal.n_written:
            self._adopt(*self._replay.take_awaited(), counted=True)
        return excess

    @property
    def excesses(self) -> Array:
        """The values of the recorded evaluations."""
        return self._excess(self.outputs)

    @property
    def finite_excesses(self) -> Array:
        """The same, with infinite values cut to the size of the largest other one."""
        values = self.excesses
        reach = float(np.abs(values[np.isfinite(values)]).max(initial=0.0)) or 1.0
        return np.clip(values, -reach, reach)

    def is_new(self, points: Array) -> NDArray[np.bool_]:
        """Which of these points are not among the recorded ones, rounding aside."""
        firsts = np.append(np.sort(self.points[:, 0]), np.inf)
        new = firsts[np.searchsorted(firsts, points[:, 0] - SAME_POINT)] > points[:, 0] + SAME_POINT
        for row in np.flatnonzero(~new):
            new[row] = np.abs(self.points - points[row]).max(axis=1).min() > SAME_POINT
        return new

    def _note_failures(self, points: Array, excess: Array) -> None:
        if len(self.failed) < _FAILURES_KEPT and excess.max(initial=0) > 0:
            self.failed = np.vstack([self.failed, points[excess > 0][:_FAILURES_KEPT]])

    def _begin(self, replay: Replay) -> None:
        self._replay = replay
        if self._record:
            self._adopt(*replay.earlier, counted=True)

    def _before_new_work(self) -> None:
        if self._restartable and self._replay and self._replay.awaits_more:
            raise ReplayDiverged

    def _error(self, message: Message, asked: Array, point: Array | None = None) -> ModelError:
        lost = len(self.points) and np.abs(asked).max() > _FAR and not (self.excesses > 0).any()
        return super()._error(joined(message, FAR_OUT if lost else None, gap="\n"), asked, point)

    def _excess(self, outputs: Array) -> Array:
        excess = self.problem.excess(outputs)
        if self.problem.on_error != "stop":
            excess[np.isnan(excess)] = np.inf if self.problem.on_error == "fail" else -np.inf
        return excess

    def _adopt(self, x: Array, outputs: Array, counted: bool) -> None:
        """Record evaluations that were made before. Those of a journal count towards the budget."""
        if self.problem.on_error == "stop":
            x, outputs = x[~np.isnan(outputs)], outputs[~np.isnan(outputs)]
        if not len(x):
            return
        points, limit = self.problem.space.to_standard(x), self.remaining if counted else math.inf
        self._note_failures(points, excess := self._excess(outputs))
        rows = worth_keeping(points, excess, self.points, limit)
        self._keep(points[rows], outputs[rows], x[rows])
        if counted:
            self._count(len(rows))
            self._count_errors(outputs[rows])
