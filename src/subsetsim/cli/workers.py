"""Where the models of a problem run, and what is cleared away after them."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from subsetsim.problem import Problem
from subsetsim.simulators.command import Command
from subsetsim.simulators.launchers import Queued
from subsetsim.simulators.python_function import PythonFunction, end_worker, start_worker


class _ByKind(Executor):
    """A command stays in this process, where `stop_runs` can reach its runs."""

    def __init__(self, threads: Executor, processes: Executor) -> None:
        self._threads, self._processes = threads, processes

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        elsewhere = any(isinstance(it, PythonFunction) for it in args)
        return (self._processes if elsewhere else self._threads).submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(False, cancel_futures=cancel_futures)
        self._processes.shutdown(wait, cancel_futures=cancel_futures)


def _models(problem: Problem) -> list[Any]:
    return [problem.model, *(model for model, _ in problem.coarser)]


def is_queued(problem: Problem) -> bool:
    return any(isinstance(getattr(it, "launcher", None), Queued) for it in _models(problem))


def place_runs(problem: Problem, out: Path) -> None:
    for number, model in enumerate(_models(problem)):
        if isinstance(model, Command):
            model.folder = out / (f"runs_coarser_{number}" if number else "runs")


@contextmanager
def workers_for(problem: Problem, jobs: int, workers: int) -> Iterator[Executor | None]:
    """Python functions need processes to run side by side. The rest need only threads."""
    models = _models(problem)
    commands = [model for model in models if isinstance(model, Command)]
    pool: Executor | None = ThreadPoolExecutor(workers) if jobs > 1 else None
    if processes := any(isinstance(it, PythonFunction) for it in models) and workers > 1:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), start_worker)
        pool = _ByKind(ThreadPoolExecutor(workers), pool)
    try:
        with _cores_shared(1 if is_queued(problem) else workers):
            yield pool
    finally:
        for worker in multiprocessing.active_children() if processes else ():
            end_worker(worker.pid)
            worker.kill()
        for command in commands:
            command.stop_runs()
            with suppress(OSError):  # it stays if it holds a failed run
                if command.folder:
                    command.folder.rmdir()
        if pool:
            pool.shutdown(wait=processes, cancel_futures=True)


@contextmanager
def _cores_shared(workers: int) -> Iterator[None]:
    """Each of several solvers would otherwise start a thread for every core."""
    unset = workers > 1 and "OMP_NUM_THREADS" not in os.environ
    if unset:
        own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        os.environ["OMP_NUM_THREADS"] = str(max((own or 1) // workers, 1))
    try:
        yield
    finally:
        if unset:
            del os.environ["OMP_NUM_THREADS"]
