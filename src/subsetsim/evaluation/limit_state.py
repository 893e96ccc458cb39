"""The one road from a method to the user's model: it counts, checks and records evaluations."""

import math
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subsetsim import arguments
from subsetsim.arguments import Array, Seed
from subsetsim.errors import ModelError
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.known_runs import checked_runs, worth_keeping
from subsetsim.evaluation.progress import Progress
from subsetsim.evaluation.runner import Runner, describe
from subsetsim.problem import Problem

_FAR_OUT = (
    "The search had gone far out because no run had failed yet. Check the threshold and the side "
    "of failure, and bound any input that cannot take such values."
)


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


class LimitState:
    """A problem as a function of standard normal points, which is positive where it fails.

    A model error that counts as a failure gives +inf, and one that counts as safe gives -inf.
    With `record`, every evaluation is kept in `points` (standard space) and `outputs` (as the
    model gave them).
    """

    def __init__(
        self,
        problem: Problem,
        budget: int | None = None,
        record: bool = False,
        **options: Unpack[RunOptions],
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a subsetsim.Problem, not {problem!r}")
        for name in options.keys() - RunOptions.__annotations__.keys():
            raise TypeError(f"{name} is not an option of this method")
        self.problem = problem
        self.dimension = problem.dimension
        self.budget = math.inf if budget is None else budget
        self.record = record
        self.progress = Progress(options.get("progress"))
        self.runner = Runner(problem, options.get("executor"), options.get("jobs"), self.progress)
        self.n_errors = 0
        self.points = np.empty((0, self.dimension))
        self.outputs = np.empty(0)
        self._journal = options.get("journal")
        self._gave_a_number = False

    @contextmanager
    def session(
        self, settings: Any, rng: Seed, known_runs: tuple[ArrayLike, ArrayLike] | None = None
    ) -> Iterator[np.random.Generator]:
        """Hold the journal for the run that `settings` and the seed identify. Yields its rng."""
        generator = arguments.generator(rng)
        known = None if known_runs is None else checked_runs(known_runs, self.problem)
        with ExitStack() as stack:
            stack.callback(self.progress.close)
            stack.callback(self.runner.close)
            if known:
                self._adopt(*known, counted=False)
            if self._journal is not None:
                journal = (
                    self._journal if isinstance(self._journal, Journal) else Journal(self._journal)
                )
                self.runner.journal = stack.enter_context(journal.opened(self.problem))
                generator = np.random.default_rng(journal.seed) if rng is None else generator
                probe = self.problem.space.from_standard(np.eye(self.dimension)[:50] * 3 - 1)
                problem = (probe.tolist(), self.problem.threshold, self.problem.failure)
                state = generator.bit_generator.state
                run = (settings, problem, self.batch_size, self.outputs.tolist(), state)
                earlier = journal.begin_run(repr(run))
                if self.record:
                    self._adopt(*earlier, counted=True)
            yield generator

    @property
    def n_evaluations(self) -> int:
        return self.runner.n_evaluations

    @property
    def batch_size(self) -> int:
        return self.runner.jobs

    @property
    def remaining(self) -> float:
        return self.budget - self.n_evaluations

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
        """Which of these points are not among the recorded ones."""
        new = ~np.isin(points[:, 0], self.points[:, 0])
        for row in np.flatnonzero(~new):
            new[row] = not (self.points == points[row]).all(axis=1).any()
        return new

    def __call__(self, points: Array) -> Array:
        if len(points) > self.remaining:
            raise BudgetExhausted
        size, reserved = block_size(self.dimension), len(points)
        try:
            blocks = [
                self._evaluate(points[i : i + size], reserved - i)
                for i in range(0, len(points), size)
            ]
            if self.n_errors > 1 and not self._gave_a_number:
                raise ModelError(
                    f"The model gave no number at any of the first {self.n_errors} points, so "
                    f"on_error cannot apply. Last, it {describe(self.runner.last_exception)}"
                ) from self.runner.last_exception
        except ModelError as error:
            if len(self.points):
                error.evaluated_points = self.problem.space.from_standard(self.points)
                error.evaluated_outputs = self.outputs
                if np.abs(points).max(initial=0) > 7 and not (self.excesses > 0).any():
                    error.args = (f"{error}\n{_FAR_OUT}",)
            raise
        if self.record and self.runner.journal:
            self._adopt(*self.runner.journal.passed_over(), counted=True)
        self.progress.show(self.n_evaluations)
        return self._excess(blocks[0] if len(blocks) == 1 else np.concatenate([[], *blocks]))

    def _evaluate(self, points: Array, reserved: int) -> Array:
        runner = self.runner
        # Each costly evaluation must reach the journal as it ends, not with its batch.
        singly = self.record and (runner.journal is not None or runner.jobs > 1)
        if self.problem.on_error != "stop":
            # An exception spoils its whole batch, which must then be paid for twice.
            singly = (
                self.record
                or bool(runner.last_exception)
                or reserved + len(points) > self.remaining
            )
        try:
            outputs = runner.run(points, singly)
        finally:
            if self.record:
                self.points = np.vstack([self.points, points[runner.finished]])
                self.outputs = np.append(self.outputs, runner.outputs[runner.finished])
        if self.problem.on_error != "stop":
            self._count_errors(outputs)
        return outputs

    def _count_errors(self, outputs: Array) -> None:
        errors = int(np.isnan(outputs).sum())
        self.n_errors += errors
        self._gave_a_number |= errors < len(outputs)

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
        points = self.problem.space.to_standard(x)
        limit = int(min(200 + 5 * self.dimension, self.remaining if counted else math.inf))
        rows = worth_keeping(points, self._excess(outputs), self.points, limit)
        self.points = np.vstack([self.points, points[rows]])
        self.outputs = np.append(self.outputs, outputs[rows])
        if counted:
            self.runner.n_evaluations += len(rows)
            self._count_errors(outputs[rows])
