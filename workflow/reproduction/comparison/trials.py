"""Runs of one method on one problem, in a process of their own, which may die or hang."""

import time
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

import subsetsim as ss
from reproduction.comparison.answers import NO_ANSWER, answer_row
from reproduction.comparison.catalogue import Entry
from reproduction.comparison.counting import FORK, Meter, counted
from reproduction.comparison.loading import member_of
from reproduction.replicates import Row

_LONGEST_NOTE = 300  # characters
_LOOK_SECONDS = 0.5


class Trials:
    """Called with an rng, it gives the row of one run. The process is kept for the next."""

    def __init__(self, method: Entry, problem: ss.Problem, budget: int, seconds: float) -> None:
        self._method, self._problem, self._budget, self._seconds = method, problem, budget, seconds
        self._process: Any = None

    def __call__(self, rng: np.random.Generator) -> Row:
        if self._process is None:
            self._start()
        self._meter.reset()
        self._line.send(rng)
        row = self._await_row()
        if self._meter.is_overspent:  # even if the method caught that, and answered
            row |= _failure("overspent", f"it asked for {self._meter.spent:g} evaluations")
        return {**row, "evaluations": max(self._meter.spent, row["evaluations"])}

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._line.close()
            self._process = None

    def _start(self) -> None:
        self._meter = Meter(self._budget)
        self._line, theirs = FORK.Pipe()
        self._process = FORK.Process(target=self._serve, args=(theirs,))
        self._process.start()
        theirs.close()

    def _await_row(self) -> Row:
        """A child of the method may hold the line open after the method has died."""
        deadline = time.monotonic() + self._seconds
        while self._process.is_alive() and time.monotonic() < deadline:
            try:
                if self._line.poll(_LOOK_SECONDS):
                    return self._line.recv()
            except (EOFError, OSError):
                self._process.join(_LOOK_SECONDS)
        if self._process.is_alive():
            row = _failure("timed_out", f"it took over {self._seconds / 60:g} minutes")
        else:
            row = _failure("crashed", f"its process ended with code {self._process.exitcode}")
        self.close()
        return {**row, "evaluations": 0, "cpu_seconds": np.nan}

    def _serve(self, line: Connection) -> None:
        self._line.close()
        method = None
        while True:
            try:
                rng = line.recv()
            except EOFError:  # the job was killed
                return
            start, declared = time.process_time(), 0
            try:
                method = method or member_of(self._method)
                answer = method(counted(self._problem, self._meter), self._budget, rng)
                row = {**answer_row(answer), "note": ""}
                # A model that was sent to another machine escapes the meter.
                declared = getattr(answer, "n_evaluations", 0) * (not self._meter.spent)
            except BaseException as error:
                row = _failure("crashed", self._described(error))
                row["for_the_log"] = traceback.format_exc()
            line.send({**row, "evaluations": declared, "cpu_seconds": time.process_time() - start})

    def _described(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        own = [it for it in frames if Path(it.filename) == Path(self._method.file).resolve()]
        place = f"{self._method.file}, line {own[-1].lineno}: " if own else ""
        return f"{place}{type(error).__name__}: {' '.join(str(error).split())}"[:_LONGEST_NOTE]


def _failure(outcome: str, note: str) -> Row:
    return {**NO_ANSWER, "outcome": outcome, "note": note}
