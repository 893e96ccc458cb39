"""Runs the model on many points: in batches or singly, here or on an executor, with a journal."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent import futures
from contextlib import closing

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Indices
from subsetsim.errors import ModelError, RunFailed
from subsetsim.evaluation.calls import Call, call, checked_outputs
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.progress import Progress
from subsetsim.problem import Problem

ON_ERROR_HINT = "Fix the model, or set on_error to 'fail' or 'safe' to count such points."
_POINTWISE_HINT = " If it takes one point at a time, pass vectorized=False."


class Runner:
    """`outputs` and `finished` describe the last `run`, even if it was cut short."""

    def __init__(
        self,
        problem: Problem,
        executor: futures.Executor | None,
        jobs: int | None,
        progress: Progress,
    ) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        if jobs is None:
            jobs = 1 if executor is None else getattr(executor, "_max_workers", None)
            if jobs is None:
                raise ValueError("jobs must say how many evaluations this executor runs at once")
        self.problem, self.progress = problem, progress
        self.jobs = arguments.count("jobs", jobs)
        self._own_executor = executor is None and self.jobs > 1
        self._executor = futures.ThreadPoolExecutor(self.jobs) if self._own_executor else executor
        self.journal: Journal | None = None
        self.n_evaluations = 0
        self.seconds = 0.0  # spent waiting for the model
        self.last_exception: BaseException | None = None

    def close(self) -> None:
        if self._executor and self._own_executor:
            self._executor.shutdown(wait=False, cancel_futures=True)

    def run(self, points: Array, singly: bool) -> Array:
        """The outputs at these points of standard space. NaN is an error that `on_error` allows."""
        problem, n = self.problem, len(points)
        x = problem.space.from_standard(points)
        self.outputs, self.finished = np.empty(n), np.zeros(n, dtype=bool)
        self._failure: ModelError | None = None
        singly = singly or not problem.vectorized
        if not (singly or self._executor or self.journal):
            self.n_evaluations += n
            outcome = call(problem.model, x)
            self.seconds += outcome.seconds
            if outcome.exception is None:
                outputs = checked_outputs(outcome.returned, n, _POINTWISE_HINT)
                if not np.isnan(outputs.min()):  # the usual case, kept free of all bookkeeping
                    self.outputs, self.finished[:] = outputs, True
                    return outputs
            x = problem.space.from_standard(points)  # the model may have changed it
            tasks = deque(self._settle(x, np.arange(n), outcome))
        else:
            rows = self._replay(x)
            pieces = len(rows) if singly else min(self.jobs, len(rows))
            tasks = deque(np.array_split(rows, pieces) if pieces else ())
        with closing(self._calls(x, tasks)) as calls:  # type: ignore[type-var]
            for rows, outcome in calls:
                tasks.extend(self._settle(x, rows, outcome))
                self.progress.show(self.n_evaluations)
        if self._failure:
            raise self._failure
        return self.outputs

    def _replay(self, x: Array) -> Indices:
        """Take what the journal holds, and return the other rows."""
        if self.journal is not None:
            for row, output in self.journal.recall(x):
                if self.problem.on_error != "stop" or not np.isnan(output):
                    self.outputs[row], self.finished[row] = output, True
                    self.n_evaluations += 1
            self._release(x[self.finished & ~np.isnan(self.outputs)])
        return np.flatnonzero(~self.finished)

    def _calls(self, x: Array, tasks: deque[Indices]) -> Iterator[tuple[Indices, Call]]:
        """After a failure nothing new starts, but what is running may finish and is kept."""
        running: dict[futures.Future[Call], Indices] = {}
        try:
            while running or (tasks and not self._failure):
                start = time.perf_counter()
                while tasks and not self._failure and len(running) < self.jobs:
                    rows = tasks.popleft()
                    argument = x[rows] if self.problem.vectorized else x[rows][0]
                    self.n_evaluations += len(rows)
                    if self._executor is None:
                        outcome = call(self.problem.model, argument)
                        self.seconds += outcome.seconds
                        yield rows, outcome
                    else:
                        running[self._executor.submit(call, self.problem.model, argument)] = rows
                if running:
                    done = futures.wait(running, 1.0, futures.FIRST_COMPLETED).done
                    self.seconds += time.perf_counter() - start
                    self.progress.show(self.n_evaluations - sum(map(len, running.values())))
                    for future in done:
                        if (trouble := future.exception()) is None:
                            yield running.pop(future), future.result()
                        elif not isinstance(trouble, Exception):
                            raise trouble
                        else:
                            del running[future]
                            self._fail(_executor_trouble(trouble), trouble)
        finally:
            for future, rows in running.items():
                if future.done() and not future.exception() and not future.result().exception:
                    self._settle(x, rows, future.result())
                future.cancel()

    def _settle(self, x: Array, rows: Indices, outcome: Call) -> list[Indices]:
        """Keep what a call gave. Returns the calls that must be made in its place."""
        problem, exception = self.problem, outcome.exception
        if exception is not None:
            self.last_exception = exception
            if len(rows) > 1 and problem.on_error != "stop":
                return list(rows[:, None])
            outputs = np.full(len(rows), np.nan)
        else:
            try:
                n = len(rows) if problem.vectorized else None
                outputs = checked_outputs(outcome.returned, n, _POINTWISE_HINT)
            except ModelError as error:
                place = f" That was at {self._place(x[rows[0]])}." if len(rows) == 1 else ""
                self._fail(f"{error}{place}", None)
                return []
        missing = np.isnan(outputs)
        if problem.on_error == "stop" and missing.any():
            self._explain(x[rows] if exception else x[rows[missing]][:1], exception)
            rows, outputs, missing = rows[~missing], outputs[~missing], missing[~missing]
        self.outputs[rows], self.finished[rows] = outputs, True
        if self.journal is not None and len(rows):
            self.journal.write(x[rows], outputs, outcome.seconds)
        self._release(x[rows[~missing]])
        return []

    def _release(self, x: Array) -> None:
        """A model that keeps files of its runs may drop these: their outputs are safe."""
        if release := getattr(self.problem.model, "release_runs", None):
            release(x)

    def _explain(self, x: Array, exception: BaseException | None) -> None:
        what = describe(exception)
        if len(x) > 1:
            where = f"on an array of shape {x.shape}.{_POINTWISE_HINT} Otherwise: {ON_ERROR_HINT}"
            self._fail(f"The model {what} {where}", exception)
            return
        headline, *details = what.split("\n")
        text = "\n".join([f"The model {headline} at {self._place(x[0])}.", *details, ON_ERROR_HINT])
        self._fail(text, exception, x[0])

    def _place(self, point: Array) -> str:
        pairs = zip(self.problem.space.names, point.tolist(), strict=True)
        return ", ".join(f"{name}={value!r}" for name, value in pairs)[:600]

    def _fail(self, text: str, cause: BaseException | None, point: Array | None = None) -> None:
        if self._failure is None:
            self._failure = ModelError(text)
            self._failure.__cause__, self._failure.point = cause, point


def _executor_trouble(trouble: Exception) -> str:
    if isinstance(trouble, futures.BrokenExecutor):
        return (
            "A worker died, as when the model crashes or runs out of memory. To count such runs "
            "with on_error, run the model as a command."
        )
    return f"The executor could not run the model: {trouble!r}"


def describe(exception: BaseException | None) -> str:
    if exception is None:
        return "returned NaN"
    if isinstance(exception, RunFailed):
        return str(exception)
    notes = "".join(f" {note}" for note in getattr(exception, "__notes__", ()))
    return f"raised {type(exception).__name__} ({exception}){notes}"
