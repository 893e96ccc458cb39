"""The results folder. Each file in it appears whole, or the old one stays."""

import csv
import itertools
import json
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.auto.agenda import Question
from subsetsim.auto.report.standing import Standing
from subsetsim.cli.status import JOURNAL, LOCK, RESULT, STATUS, STATUS_VERSION, stored
from subsetsim.errors import InputError
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.locks import locked
from subsetsim.files.problem_file import ProblemFile
from subsetsim.files.run_table import write_runs
from subsetsim.result import Result
from subsetsim.result.answers import Answer
from subsetsim.result.conversion import plain

_EVALUATIONS = "evaluations.csv"
_PLOT = "diagnostics.png"
_REPORT = "report.html"
_LEAST_PAUSE = 10.0  # seconds, between results of a run that goes on
_PAUSES_PER_WRITING = 20  # so that they take little of its time


class Folder:
    """`names` are the files of an answer: its record, its plot, and for a question its table."""

    def __init__(self, path: Path, loaded: ProblemFile, question: Question | None = None) -> None:
        kind = type(question).__name__.lower()
        self.names = (
            [f"{kind}.{it}" for it in ("json", "png", "csv")] if question else [RESULT, _PLOT]
        )
        self.path, self._problem = path, loaded.problem
        self.journal = Journal(path / JOURNAL)
        for file in (path / name for name in (*self.names, _EVALUATIONS, _REPORT, STATUS)):
            if file.resolve() in map(Path.resolve, loaded.files):
                clash = f"{file} is part of the problem, and would be overwritten."
                raise InputError(f"{clash} Choose another --out.")
        self._next_writing = time.monotonic() + _LEAST_PAUSE
        self._has_own_result = False

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Meanwhile `status` says that a run is active. The journal keeps a second one out."""
        is_new = not self.path.exists()
        with ExitStack() as stack:
            with suppress(OSError):
                self.path.mkdir(parents=True, exist_ok=True)
                file = stack.enter_context((self.path / LOCK).open("w"))
                stack.enter_context(locked(file, wait=False))
                stack.callback(self._clear_away, is_new)
            yield

    def _clear_away(self, is_new: bool) -> None:
        with suppress(OSError):
            (self.path / LOCK).unlink()
            if is_new:
                self.path.rmdir()  # unless it holds something

    def keep_current(self, standing: Standing, result: Callable[[], Any]) -> None:
        self.write_status(standing)
        if (start := time.monotonic()) > self._next_writing:
            self.write(result())
            pause = max(_LEAST_PAUSE, _PAUSES_PER_WRITING * (time.monotonic() - start))
            self._next_writing = time.monotonic() + pause

    def write_status(self, standing: Standing | None, answer: Any = None) -> None:
        """None once the run has ended, perhaps with the answer to a question."""
        status = {
            "format_version": STATUS_VERSION,
            "n_journalled": self.journal.records.n_evaluations,
            "standing": standing and asdict(standing),
        }
        if isinstance(answer, Answer):
            status["answer"] = {it: getattr(answer, it) for it in ("status", "message", "headline")}
        self._replace(STATUS, lambda path: path.write_text(json.dumps(status) + "\n"))

    def write(self, result: Result | Answer) -> str:
        """Returns the result as JSON."""
        record, plot, *table = self.names
        if not _supersedes(result, stored(self.path / record)):
            self.set_aside()
        self._has_own_result = True
        text = json.dumps(result.to_dict(), allow_nan=False)
        self._replace(record, lambda path: path.write_text(text + "\n", encoding="utf-8"))
        self.write_evaluations()
        self._replace(plot, partial(result.plot().savefig, dpi=130, format="png"))
        if isinstance(result, Answer):
            self._replace(table[0], partial(_write_table, result))
        self._replace(_REPORT, result.report)
        return text

    def set_aside(self) -> None:
        """An earlier run's finished result must not pass for this run's, nor be lost."""
        record = self.names[0]
        if self._has_own_result or stored(self.path / record).get("status") == "unfinished":
            return
        if not (self.path / record).exists():
            return
        # The latest keeps the plain name, and the one that had it gets the next number.
        numbered = (f"earlier_{it}_" for it in itertools.count(1))
        free = next(it for it in numbered if not (self.path / f"{it}{record}").exists())
        for old, new in (("earlier_", free), ("", "earlier_")):
            for name in self.names:
                if (self.path / f"{old}{name}").exists():
                    (self.path / f"{old}{name}").replace(self.path / f"{new}{name}")
        (self.path / _REPORT).unlink(missing_ok=True)  # the record can make it again

    def write_evaluations(self) -> None:
        problem, journal = self._problem, Journal(self.journal.path)
        names = [problem.space.names[column] for column in problem.simulator.columns]
        runs = journal.evaluations() if journal.path.exists() else (np.empty(0), np.empty(0))
        self._replace(_EVALUATIONS, lambda path: write_runs(path, names, *runs))

    def _replace(self, name: str, write: Callable[[Path], object]) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        draft = self.path / f".{name}.partial"
        try:
            write(draft)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise OSError(error.errno, error.strerror, str(self.path / name)) from None
        draft.replace(self.path / name)


def _write_table(answer: Answer, path: Path) -> None:
    rows = answer.table()
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]) if rows else ["value", "probability"])
        writer.writeheader()
        writer.writerows(plain(rows))


def _supersedes(result: Result | Answer, earlier: dict[str, Any]) -> bool:
    """Whether it is the same, or as good an answer to what seems to be the same question."""
    if isinstance(result, Answer):
        own = result.to_dict()
        return all(own.get(it) == earlier.get(it) for it in ("values", "value", "probability"))
    own, origin = plain(result.origin), earlier.get("origin")
    if own and isinstance(origin, dict) and (own != origin or own["model"] != origin.get("model")):
        return False
    try:
        low, high = earlier["interval"]
        facts = (earlier["status"], earlier["probability"], earlier["interval"])
    except (KeyError, TypeError, ValueError):
        return False
    if facts == (result.status, result.probability, list(result.interval())):
        return True
    is_as_sure = result.status in ("converged", earlier["status"])
    cov = earlier.get("cov")
    is_as_precise = result.cov <= cov if cov else result.interval()[1] <= high
    return bool(is_as_sure and is_as_precise and low <= result.probability <= high)
