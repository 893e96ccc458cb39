"""A file that holds each evaluation from the moment it ends. docs/formats.md has the format."""

import itertools
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NoReturn, Protocol

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.errors import InputError, ModelError
from subsetsim.evaluation import fingerprint, lines
from subsetsim.evaluation.identity import Identity, Mismatch
from subsetsim.evaluation.journal_v1 import LoneOutputs
from subsetsim.evaluation.locks import locked
from subsetsim.evaluation.records import FORMAT_VERSION, Malformed, Records, is_error, line_of
from subsetsim.evaluation.salvage import Salvaged, salvage
from subsetsim.problem import Problem
from subsetsim.problem.outputs import LONE, UNKNOWN, Layout, Outputs, read_outputs

_OPENING = b'{"subsetsim_journal": '
_SALVAGE = (
    "`subsetsim salvage` on this file, or Journal(path).salvage(), keeps every sound evaluation, "
    "and a copy of the original"
)
_UNCHECKED = (
    "{} is taken to be this model's, although that is not proven, {}. A study calls no model, and "
    "so cannot check it. If the model has changed, start a new journal."
)


class Checker(Protocol):
    """Runs a point of these records again, and says what differs. `layout` is that run's."""

    layout: Layout
    n_runs: int

    def __call__(self, records: Records, why: str) -> str | None: ...


class Journal(LoneOutputs):
    """Evaluations of one model. Records are only ever added.

    Args:
        path: The file. It is created if need be.
        model_id: Any text that changes when the model does. By default a model is known by its
            code and all that this can reach, which misses data files and other programs.
        recheck: Whether one of its points is run again before it is trusted, which also shows a
            new data file or solver. By default, if the model holds something that cannot be read.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        model_id: str | None = None,
        *,
        recheck: bool | None = None,
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal must be a path, not {path!r}")
        self.path, self.model_id = Path(path), model_id
        self.recheck = recheck if recheck is None else arguments.flag("recheck", recheck)
        self.n_written = 0  # evaluations of the latest run, retries included
        self.n_rechecked = 0  # and those by which it checked the model
        self.records, self._awaited = Records(), {}

    def evaluations(self) -> tuple[Array, Outputs]:
        """All points and their outputs, which are a dict if they have names. NaN is an error.

        The points are in the user's units, and leave out inputs that the model never receives.
        """
        self.read()
        keys, layout = list(self.records.outputs), self.records.layout
        table = self.records.table(keys)
        shown = LONE if layout is UNKNOWN else layout
        return self.records.points(keys), shown.shown(shown.aligned(table, layout))

    def read(self) -> Records:
        """What the file holds now. Another process may be writing to it."""
        with self.path.open("rb", buffering=0) as file:
            self._read(file)
        return self.records

    def salvage(self) -> Salvaged:
        """Rewrite a damaged journal from its sound lines. The original is kept beside it."""
        with self._held("rb+") as file:
            return salvage(self.path, file)

    @contextmanager
    def opened(
        self, problem: Problem, again: bool = False, checker: Checker | None = None
    ) -> Iterator["Journal"]:
        """If it is opened `again` for one study, what has changed in the model since is state."""
        earlier = self.records.header.get("model")
        with self._held("a+b") as file:
            intact = self._read(file)
            is_known = again and earlier == self.records.header.get("model")
            identity = {} if is_known else self._identify(problem, checker)
            self._appender = lines.Appender(file, self.path, intact)
            try:
                with self._running(problem, identity):
                    yield self
            finally:
                self._appender.flush()

    @contextmanager
    def _held(self, mode: str) -> Iterator[IO[bytes]]:
        try:
            if "a" in mode:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            file = self.path.open(mode, buffering=0)
        except OSError as error:
            raise InputError(f"{self.path} cannot be opened: {error.strerror}") from None
        with file, ExitStack() as stack:
            try:
                stack.enter_context(locked(file, wait=False))
            except BlockingIOError:
                self._refuse("is in use by another run", "Wait for it, or choose another place")
            except OSError as error:
                risk = f"cannot be locked ({error.strerror}), so two runs could damage it"
                self._refuse(risk, "Choose another disk, or have this one mounted with file locks")
            file.seek(0)
            yield file

    @contextmanager
    def _running(self, problem: Problem, identity: dict[str, Any]) -> Iterator[None]:
        if not identity.items() <= self.records.header.items():
            self._append(identity)
        if self.records.unsettled:
            self._append({"settled": False})
        self._collect(problem.model)
        self.n_written = 0
        try:
            yield
            if self.records.unsettled:
                self._append({"settled": True})
        finally:
            self._note_state()

    def _collect(self, model: Any) -> None:
        """Solvers that outlived a killed run finished work that it never got to write down."""
        for x, returned in getattr(model, "finished_runs", tuple)():
            if is_error(self.records.outputs.get(x.tobytes(), math.nan)):
                with suppress(ModelError):  # then it is run again, and explained
                    table, layout = read_outputs(returned, None, self.records.layout)
                    self.add(x[None], table, layout, 0.0, [1])

    def _identify(self, problem: Problem, checker: Checker | None) -> dict[str, Any]:
        """What the header should say. Refuses a journal of anything else."""
        identity = self._identity = Identity(problem, self.model_id)
        remedy = "Choose another place for this run, or restore the model"
        try:
            noted = identity.to_note(self.records.header, self.path)
        except Mismatch as more:
            self._refuse(
                "is the journal of a different model, or of other inputs", f"{remedy}{more}"
            )
        why = identity.doubt or "as you asked" * bool(self.recheck)
        if self.records.has_lost_names:
            why = "since the line that named its outputs was lost"
        elif self.recheck is False or not self.records.outputs:
            why = ""
        if why and checker and (difference := checker(self.records, why)):
            remedy += ". If that is only noise, turn recheck off"
            self._refuse(f"is the journal of a different model. {difference}", remedy)
        self.n_rechecked = checker.n_runs if checker else 0
        if why and not checker:
            warnings.warn(_UNCHECKED.format(self.path, why), stacklevel=1)
        if self.records.has_lost_names:
            noted["outputs"] = self._lost_names(problem, checker)
        return noted

    def _lost_names(self, problem: Problem, checker: Checker | None) -> dict[str, int | None]:
        declared = Layout(dict.fromkeys(getattr(problem.model, "outputs", ())))
        layout = checker.layout if checker else declared
        if layout.width != self.records.layout.width:
            fault = "has lost the names of its outputs, which only a run of the model can show"
            self._refuse(fault, "Resume it with estimate, or take its evaluations as known_runs")
        return layout.lengths

    def _note_state(self) -> None:
        """Parts of the model that change while it runs are its working state, not its identity."""
        if at_start := self._identity.parts:
            known = self.records.header.get("state", {})
            now = fingerprint.model_parts(self._identity.problem.model)[0]
            if (state := fingerprint.with_state(known, at_start, now)) != known:
                self._append({"subsetsim_journal": FORMAT_VERSION, "state": state})

    @property
    def seed(self) -> int:
        """For runs that were given none, so that they too can resume."""
        return int(self.records.header["seed"])

    def enter_run(self, name: str) -> None:
        if self.records.is_outage or name != self.records.run:
            self._append({"run": name})

    def note(self, event: dict[str, Any]) -> None:
        self._append(event)

    def add(
        self,
        x: Array,
        table: Array,
        layout: Layout,
        seconds: float,
        attempts: list[int],
        told: int | None = None,
    ) -> None:
        """`told` is the id of the request that a lone point answers."""
        if self.records.layout is UNKNOWN and layout is not UNKNOWN and layout is not LONE:
            self._append({"subsetsim_journal": FORMAT_VERSION, "outputs": layout.lengths})
        line = line_of(x, table, layout, attempts) | {"seconds": round(seconds, 6)}
        if told is None:
            self._append(line, seconds)
        else:
            self._append(line | {"told": told})
        if not self.n_written:  # the run may be killed before it can note this at its end
            self._note_state()
        self.n_written += sum(attempts)

    def _refuse(self, fault: str, remedy: str) -> NoReturn:
        raise InputError(f"{self.path} {fault}. It has been left as it is. {remedy}.") from None

    def _append(self, record: dict[str, Any], seconds: float = math.inf) -> None:
        try:
            self.records.add(record)
        except Malformed:
            self._refuse("has other inputs or outputs than this model", "Choose another place")
        self._appender.append(record, seconds)

    def _read(self, file: IO[bytes]) -> int:
        """Load the records, and return the length of the intact part."""
        self.records, intact, damaged = Records(), 0, 0
        with open(file.fileno(), "rb", closefd=False) as source:
            begins_well = _OPENING.startswith(source.peek()[: len(_OPENING)])
            if not begins_well and not lines.has_checksums(source):
                self._refuse("is not a journal", "Choose another place")
            source.seek(0)
            for number, line in enumerate(source, start=1):
                if not line.strip():
                    intact += 0 if damaged else len(line)
                elif not damaged and (record := lines.decoded(line)) is not None:
                    self._take(record, number)
                    intact += len(line)
                elif damaged or not begins_well or any(lines.sound_parts(line)):
                    self._refuse_line(damaged or number)
                else:  # if it is the last, a crash left it half written
                    damaged = number
        return intact

    def _take(self, record: dict[str, Any], number: int) -> None:
        version = record.get("subsetsim_journal", 0)
        if isinstance(version, int) and version > FORMAT_VERSION:
            self._refuse(f"is a journal of a later format, {version}", "Upgrade subsetsim")
        try:
            if self.records.lacking_for(record):
                self._refuse(f"lacks a line that line {number} depends on", _SALVAGE)
            self.records.add(record)
        except Malformed:
            self._refuse_line(number)

    def _refuse_line(self, number: int) -> NoReturn:
        self._refuse(f"has a fault in line {number}: the record is damaged", _SALVAGE)


class Section(Journal):
    """The part of an open journal that holds one coarser model. A changed model gets a new one."""

    def __init__(self, whole: Journal, cost: float, place: int) -> None:
        """`place` counts the earlier models of this cost, which one `model_id` would confuse."""
        model_id = f"{whole.model_id} ({place})" if whole.model_id and place else whole.model_id
        super().__init__(whole.path, model_id, recheck=whole.recheck)
        self._whole, self._cost, self._name = whole, cost, ""

    @contextmanager
    def opened(
        self, problem: Problem, again: bool = False, checker: Checker | None = None
    ) -> Iterator["Journal"]:
        known = self._whole.records.sections.get(self._name) if again else None
        self.records, identity = known or self.records, {}
        for number in () if known else itertools.count(1):
            self._name = f"{self._cost:.6g} #{number}"
            self.records = self._whole.records.sections.setdefault(self._name, Records())
            with suppress(InputError):
                identity = self._identify(problem, checker)
                break
        with self._running(problem, identity):
            yield self

    def _append(self, record: dict[str, Any], seconds: float = math.inf) -> None:
        self._whole._append({"coarser": self._name, "record": record}, seconds)
