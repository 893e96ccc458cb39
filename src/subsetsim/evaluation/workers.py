"""Makes the calls of a model, here or on an executor. Worker processes import this alone."""

import time
from collections import deque
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from typing import Any

from subsetsim import arguments
from subsetsim.arguments import Array, Indices


@dataclass(frozen=True)
class Call:
    """`trouble` is an exception of the executor, where `exception` is the model's own."""

    returned: Any = None
    exception: BaseException | None = None
    seconds: float = 0.0
    trouble: BaseException | None = None


def call(model: Callable[[Array], Any], argument: Array) -> Call:
    start = time.perf_counter()
    try:
        return Call(model(argument), None, time.perf_counter() - start)
    except (Exception, SystemExit) as exception:
        return Call(None, exception, time.perf_counter() - start)


class Workers:
    def __init__(self, executor: futures.Executor | None, jobs: int | None) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        if jobs is None:
            jobs = 1 if executor is None else getattr(executor, "_max_workers", None)
            if jobs is None:
                raise ValueError("jobs must say how many evaluations this executor runs at once")
        self.jobs = arguments.count("jobs", jobs)
        self._own_executor = executor is None and self.jobs > 1
        self.executor = futures.ThreadPoolExecutor(self.jobs) if self._own_executor else executor

    def close(self) -> None:
        if self.executor and self._own_executor:
            self.executor.shutdown(wait=False, cancel_futures=True)

    def run(
        self,
        model: Callable[[Array], Any],
        argument: Callable[[Indices], Array],
        tasks: deque[Indices],
        settle: Callable[[Indices, Call], None],
        tick: Callable[[], None],
    ) -> None:
        """Give each call to `settle` as it ends, which may change the `tasks` yet to start."""
        running: dict[futures.Future[Call], Indices] = {}
        try:
            while running or tasks:
                if self.executor is None:
                    settle(rows := tasks.popleft(), call(model, argument(rows)))
                elif tasks and len(running) < self.jobs:
                    rows = tasks.popleft()
                    running[self.executor.submit(call, model, argument(rows))] = rows
                else:
                    for future in futures.wait(running, 1.0, futures.FIRST_COMPLETED).done:
                        trouble = future.exception()
                        if trouble and not isinstance(trouble, Exception):
                            raise trouble
                        outcome = Call(trouble=trouble) if trouble else future.result()
                        settle(running.pop(future), outcome)
                tick()
        finally:  # after an interruption, what has finished is still kept
            for future, rows in running.items():
                if future.done() and not future.exception() and not future.result().exception:
                    settle(rows, future.result())
                future.cancel()
