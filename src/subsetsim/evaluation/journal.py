"""A file that holds each evaluation from the moment it ends. docs/formats.md has the format."""

import itertools
import json
import math
import os
import secrets
import time
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NoReturn

from subsetsim.arguments import Array
from subsetsim.errors import InputError, ModelError
from subsetsim.evaluation import fingerprint, fingerprint_v1
from subsetsim.evaluation.journal_v1 import LoneOutputs
from subsetsim.evaluation.locks import locked
from subsetsim.evaluation.records import FORMAT_VERSION, Records, is_error, line_of
from subsetsim.problem import Problem
from subsetsim.problem.digest import digest
from subsetsim.problem.outputs import LONE, UNKNOWN, Layout, Outputs, read_outputs

_OPENING = b'{"subsetsim_journal": '
_TAKEN_ON_TRUST = (
    "{} is from subsetsim 0.1, which did not look into nested code, lists or dicts. The model is "
    "taken to be unchanged there. If it is not, start a new journal."
)
_SYNC_SECONDS = 0.05  # a cheaper evaluation is left to the system's cache for up to a second


class Journal(LoneOutputs):
    """Evaluations of one model. Records are only ever added.

    Args:
        path: The file. It is created if need be.
        model_id: Any text that changes when the model does. By default a model is known by its
            code and all that this can reach, which misses data files and other programs.
    """

    def __init__(self, path: str | os.PathLike[str], model_id: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal must be a path, not {path!r}")
        self.path, self.model_id = Path(path), model_id
        self.n_written = 0  # evaluations of the latest run, retries included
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

    @contextmanager
    def opened(self, problem: Problem, again: bool = False) -> Iterator["Journal"]:
        """If it is opened `again` for one study, what has changed in the model since is state."""
        earlier = self.records.header.get("model")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"{self.path} cannot be opened: {error.strerror}") from None
        with self._file, ExitStack() as stack:
            try:
                stack.enter_context(locked(self._file, wait=False))
            except BlockingIOError:
                self._refuse("is in use by another run", "Wait for it, or choose another place")
            except OSError as error:
                risk = f"cannot be locked ({error.strerror}), so two runs could damage it"
                self._refuse(risk, "Choose another disk, or have this one mounted with file locks")
            self._file.seek(0)
            intact = self._read(self._file)
            is_known = again and earlier == self.records.header.get("model")
            identity = {} if is_known else self._identity(problem)
            self._file.truncate(intact)  # drops a record that a crash left half written
            self._file.seek(max(intact - 1, 0))
            self._file.write(b"\n" * (self._file.read(1) not in b"\n"))
            self._synced = 0.0
            stack.callback(os.fsync, self._file.fileno())
            with self._running(problem, identity):
                yield self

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

    def _identity(self, problem: Problem) -> dict[str, Any]:
        """What the header should say. Refuses a journal of anything else."""
        header = self.records.header
        names = [problem.space.names[column] for column in problem.simulator.columns]
        given = self.model_id or getattr(problem.model, "fingerprint", None)
        self._model = None if isinstance(given, str) else problem.model
        self._parts = {} if self._model is None else fingerprint.model_parts(self._model)
        identity = {"subsetsim_journal": FORMAT_VERSION, "inputs": names}
        if not header:
            model = digest(self._parts) if self._parts else given
            return identity | {"model": model, "seed": secrets.randbits(52), "parts": self._parts}
        remedy = "Choose another place for this run, or restore the model"
        same = header["model"] == given
        if not self.model_id and header["model"] == getattr(problem.model, "fingerprint_v1", None):
            same, identity["model"] = True, given
            header = header | {"inputs": [name for name in header["inputs"] if name in names]}
        elif self._parts and header.get("parts"):
            parts = fingerprint.changed(header["parts"], self._parts, header.get("state", {}))
            same, what = not parts, ", ".join(parts[:3]) or "the inputs"
            remedy += (
                f". What differs: {what}. If that cannot change an output, pass "
                f"Journal(path, model_id={header['model']!r})"
            )
        elif self._parts:
            same = header["model"] == fingerprint_v1.fingerprint(self._model)
            identity["parts"] = self._parts
        if not same or header["inputs"] != identity["inputs"]:
            self._refuse("is the journal of a different model, or of other inputs", remedy)
        if "parts" in identity:
            warnings.warn(_TAKEN_ON_TRUST.format(self.path), stacklevel=1)
        return identity

    def _note_state(self) -> None:
        """Parts of the model that change while it runs are its working state, not its identity."""
        if self._model is not None:
            known, now = self.records.header.get("state", {}), fingerprint.model_parts(self._model)
            if (state := fingerprint.with_state(known, self._parts, now)) != known:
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
        body = json.dumps(record).encode()[:-1]
        line = memoryview(b'%s, "crc": %d}\n' % (body, zlib.crc32(body)))
        while line:
            line = line[self._file.write(line) :]
        if seconds > _SYNC_SECONDS or time.monotonic() > self._synced + 1:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
        self.records.add(record)

    def _read(self, file: IO[bytes]) -> int:
        """Load the records, and return the length of the intact part."""
        self.records, intact, damaged = Records(), 0, 0
        with open(file.fileno(), "rb", closefd=False) as lines:
            if not _OPENING.startswith(lines.peek()[: len(_OPENING)]):
                self._refuse("is not a journal", "Choose another place")
            for number, line in enumerate(lines, start=1):
                if damaged:
                    fault = f"has a fault in line {damaged}: the record is damaged"
                    self._refuse(fault, "Delete that line to go on without it")
                body, _, checksum = line.rstrip().rpartition(b', "crc": ')
                if checksum != b"%d}" % zlib.crc32(body):
                    damaged = number
                    continue
                record = json.loads(body + b"}")
                if (version := record.get("subsetsim_journal", 0)) > FORMAT_VERSION:
                    self._refuse(f"is a journal of a later format, {version}", "Upgrade subsetsim")
                self.records.add(record)
                intact += len(line)
        return intact


class Section(Journal):
    """The part of an open journal that holds one coarser model. A changed model gets a new one."""

    def __init__(self, whole: Journal, cost: float, place: int) -> None:
        """`place` counts the earlier models of this cost, which one `model_id` would confuse."""
        model_id = f"{whole.model_id} ({place})" if whole.model_id and place else whole.model_id
        super().__init__(whole.path, model_id)
        self._whole, self._cost, self._name = whole, cost, ""

    @contextmanager
    def opened(self, problem: Problem, again: bool = False) -> Iterator["Journal"]:
        known = self._whole.records.sections.get(self._name) if again else None
        self.records, identity = known or self.records, {}
        for number in () if known else itertools.count(1):
            self._name = f"{self._cost:.6g} #{number}"
            self.records = self._whole.records.sections.setdefault(self._name, Records())
            with suppress(InputError):
                identity = self._identity(problem)
                break
        with self._running(problem, identity):
            yield self

    def _append(self, record: dict[str, Any], seconds: float = math.inf) -> None:
        self._whole._append({"coarser": self._name, "record": record}, seconds)
