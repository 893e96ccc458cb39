"""Makes the calls of a model, here or on an executor. Worker processes import this alone."""

import logging
import os
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, NamedTuple, TypeAlias, TypeVar

from subsetsim import arguments
from subsetsim.arguments import Array, Indices
from subsetsim.errors import RunFailed, RunInterrupted
from subsetsim.evaluation import interruptions

_POOLS = (futures.ThreadPoolExecutor, futures.ProcessPoolExecutor)
_BRIEF_SECONDS = 1.0
_WAITING = "subsetsim waits for {} run(s) that cannot be ended, to keep them. Ctrl-C gives them up."


class Call(NamedTuple):
    """`trouble` is an exception of the executor, where `exception` is the model's own."""

    returned: Any = None
    exception: BaseException | None = None
    seconds: float = 0.0
    trouble: BaseException | None = None
    interruption: RunInterrupted | None = None


Label = TypeVar("Label")
Ended: TypeAlias = tuple[futures.Future[Call], Call]


def call(model: Callable[[Array], Any], argument: Array) -> Call:
    start = time.perf_counter()
    try:
        return Call(model(argument), None, time.perf_counter() - start)
    except (Exception, SystemExit) as exception:
        seconds = time.perf_counter() - start
        if (interruption := interruptions.of_exception(exception)) and not interruption.cause:
            time.sleep(interruptions.GRACE_SECONDS)
        return Call(None, exception, seconds, interruption=interruption)


def _call_elsewhere(model: Callable[[Array], Any], argument: Array, home: int, token: str) -> Call:
    """An exception that could not be rebuilt from its pickle would break the whole pool.

    The `token` makes each call new to an executor that answers equal ones from a cache.
    """
    outcome = call(model, argument)
    if outcome.exception is not None and os.getpid() != home:
        try:
            pickle.loads(pickle.dumps(outcome.exception))
        except Exception:
            return outcome._replace(exception=RunFailed(raised(outcome.exception)))
    return outcome


def stop(model: Any, is_final: bool = False) -> None:
    """Ends the runs of a solver of ours. Unless that `is_final`, a later process may want them."""
    if hasattr(model, "stop_runs"):
        model.stop_runs(is_final)


def raised(exception: BaseException) -> str:
    notes = "".join(f" {note}" for note in getattr(exception, "__notes__", ()))
    return f"raised {type(exception).__name__} ({exception}){notes}"


class Workers:
    def __init__(self, executor: Any, jobs: int | None) -> None:
        if hasattr(executor, "get_executor"):  # a client of Dask, whose futures are its own
            jobs = sum(executor.nthreads().values()) or None if jobs is None else jobs
            executor = executor.get_executor(pure=False)
        if executor is not None and not _gives_futures(executor):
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
                    self.submit(model, argument(rows), running, rows)
                else:
                    for future, outcome in self.finished(running):
                        settle(running.pop(future), outcome)
                tick()
        finally:  # after an interruption, what has finished is still kept
            for future, outcome in self.abandon(running, lambda: stop(model)):
                settle(running[future], outcome)

    def submit(
        self,
        model: Callable[[Array], Any],
        argument: Array,
        running: dict[futures.Future[Call], Label],
        label: Label,
    ) -> None:
        """Adds a call to those `running`. Without an executor, it is made here and now."""
        if not self.executor:
            future = futures.Future[Call]()
            future.set_result(call(model, argument))
            running[future] = label
            return
        token = uuid.uuid4().hex
        with interruptions.deferred():  # a call that is not listed would never be ended
            future = self.executor.submit(_call_elsewhere, model, argument, os.getpid(), token)
            running[future] = label

    def finished(self, running: Iterable[futures.Future[Call]]) -> Iterator[Ended]:
        """Waits a moment for at least one."""
        running = list(running)
        done = futures.wait(running, 1.0, futures.FIRST_COMPLETED).done
        for future in (it for it in running if it in done):
            trouble = future.exception()
            if trouble and not isinstance(trouble, Exception):
                raise trouble
            yield future, Call(trouble=trouble) if trouble else future.result()

    def abandon(
        self, running: Iterable[futures.Future[Call]], stop_solvers: Callable[[], None]
    ) -> Iterator[Ended]:
        """Cancels what has not started, ends what it can, and gives the calls that end well.

        Python's own pools cannot end a call, and wait for it before the program ends. So we wait
        here, where it can be kept, unless a signal is about to end the whole process.
        """
        started = [it for it in running if not it.cancel()]
        if not started:
            return
        stop_solvers()
        ended, going = futures.wait(started, 0)
        yield from _ended_well(ended)  # before any wait, which a second Ctrl-C may cut short
        if futures.wait(going, _BRIEF_SECONDS).not_done:
            stop_solvers()  # a call that was just starting has missed it
        is_own_pool = isinstance(self.executor, _POOLS) and not interruptions.is_terminating()
        if is_own_pool and (n := len(futures.wait(going, _BRIEF_SECONDS).not_done)):
            logging.getLogger("subsetsim").warning(_WAITING.format(n))
        yield from _ended_well(futures.as_completed(it for it in going if is_own_pool or it.done()))


def _ended_well(ended: Iterable[futures.Future[Call]]) -> Iterator[Ended]:
    for future in ended:
        if not future.exception() and not future.result().exception:
            yield future, future.result()


def _gives_futures(executor: Any) -> bool:
    if isinstance(executor, futures.Executor):
        return True
    submits = hasattr(executor, "submit") and not isinstance(executor, type)
    return submits and isinstance(executor.submit(int), futures.Future)
