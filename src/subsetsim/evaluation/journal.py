"""A file that holds each evaluation from the moment it ends. docs/simulators.md has the format."""

import json
import math
import os
import secrets
import struct
import time
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import InputError
from subsetsim.evaluation import fingerprint, fingerprint_v1
from subsetsim.evaluation.locks import locked
from subsetsim.problem import Problem
from subsetsim.problem.digest import digest

FORMAT_VERSION = 2
_OPENING = b'{"subsetsim_journal": '
_TAKEN_ON_TRUST = (
    "{} is from subsetsim 0.1, which did not look into nested code, lists or dicts. The model is "
    "taken to be unchanged there. If it is not, start a new journal."
)
_SYNC_SECONDS = 0.05  # a cheaper evaluation is left to the system's cache for up to a second


class Journal:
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
        self.n_written = 0  # by the latest run
        self._header: dict[str, Any] = {}
        self._run = ""

    def evaluations(self) -> tuple[Array, Array]:
        """All points, in the user's units, and their outputs. NaN stands for a model error."""
        with self.path.open("rb", buffering=0) as file:
            self._read(file)
        return self.arrays(list(self.outputs))

    @contextmanager
    def opened(self, problem: Problem) -> Iterator["Journal"]:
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
            identity = self._identity(problem)
            self._file.truncate(intact)  # drops a record that a crash left half written
            self._file.seek(max(intact - 1, 0))
            self._file.write(b"\n" * (self._file.read(1) not in b"\n"))
            self._synced = 0.0
            stack.callback(os.fsync, self._file.fileno())
            if not identity.items() <= self._header.items():
                self._append(identity)
            if self._unsettled:
                self._append({"settled": False})
            # Solvers that outlived a killed run finished work that it never got to write down.
            for x, output in getattr(problem.model, "finished_runs", tuple)():
                if math.isnan(self.outputs.get(x.tobytes(), math.nan)):
                    self.write(x[None], np.array([output]), 0.0)
            self.n_written = 0
            stack.callback(self._note_state)
            yield self
            if self._unsettled:
                self._append({"settled": True})

    def _identity(self, problem: Problem) -> dict[str, Any]:
        """What the header should say. Refuses a journal of anything else."""
        header, names = self._header, list(problem.space.names)
        given = self.model_id or getattr(problem.model, "fingerprint", None)
        self._model = None if isinstance(given, str) else problem.model
        self._parts = {} if self._model is None else fingerprint.model_parts(self._model)
        identity = {"subsetsim_journal": FORMAT_VERSION, "inputs": names}
        if not header:
            model = digest(self._parts) if self._parts else given
            return identity | {"model": model, "seed": secrets.randbits(52), "parts": self._parts}
        remedy = "Choose another place for this run, or restore the model"
        same = header["model"] == given
        if self._parts and header.get("parts"):
            parts = fingerprint.changed(header["parts"], self._parts, header.get("state", ()))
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
            known = self._header.get("state", [])
            if new := fingerprint.changed(self._parts, fingerprint.model_parts(self._model), known):
                self._append({"subsetsim_journal": FORMAT_VERSION, "state": known + new})

    @property
    def seed(self) -> int:
        """For runs that were given none, so that they too can resume."""
        return int(self._header["seed"])

    def has_run(self, name: str) -> bool:
        return name in self._starts

    def begin_run(self, name: str) -> tuple[int, list[bytes]]:
        """How many evaluations there were when this run first began, and those that it made."""
        if self._forget_outage() or name != self._run:
            self._append({"run": name})
        return self._starts[name], self._made_by.get(name, [])

    def write(self, x: Array, outputs: Array, seconds: float) -> None:
        stored = [y if math.isfinite(y) else str(y) for y in outputs.tolist()]
        self._append({"x": x.tolist(), "y": stored, "seconds": round(seconds, 6)}, seconds)
        if not self.n_written:  # the run may be killed before it can note this at its end
            self._note_state()
        self.n_written += len(stored)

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
        self._load(record)

    def _read(self, file: IO[bytes]) -> int:
        """Load the records, and return the length of the intact part."""
        self._header, self._run = {}, ""
        self.outputs: dict[bytes, float] = {}  # by the bytes of the point
        self._starts: dict[str, int] = {}
        self._made_by: dict[str, list[bytes]] = {}
        self._unsettled: list[bytes] = []
        intact, damaged = 0, 0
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
                else:
                    self._load(json.loads(body + b"}"))
                    intact += len(line)
        return intact

    def _load(self, record: dict[str, Any]) -> None:
        if "x" in record:
            keys = [struct.pack(f"{len(point)}d", *point) for point in record["x"]]
            values = list(map(float, record["y"]))
            self.outputs.update(zip(keys, values, strict=True))
            self._made_by.setdefault(self._run, []).extend(keys)
            if not all(map(math.isnan, values)):
                self._unsettled = []
            elif self._header["subsetsim_journal"] > 1:
                self._unsettled += keys
        elif "run" in record:
            self._forget_outage()
            self._run = record["run"]
            self._starts.setdefault(self._run, len(self.outputs))
        elif "settled" in record:
            # Errors just before a run broke off may have come from what broke it.
            for key in () if record["settled"] else self._unsettled:
                self.outputs.pop(key, None)
            self._made_by[self._run] = [
                key for key in self._made_by.get(self._run, ()) if key in self.outputs
            ]
            self._unsettled = []
        elif (version := record["subsetsim_journal"]) > FORMAT_VERSION:
            self._refuse(f"is a journal of a later format, {version}", "Upgrade subsetsim")
        else:
            self._header |= record

    def _forget_outage(self) -> bool:
        """Errors without a single output say that the model was down, not where it fails."""
        outage = bool(self.outputs) and all(map(math.isnan, self.outputs.values()))
        if outage:
            self.outputs, self._starts, self._made_by = {}, {}, {}
        return outage

    def arrays(self, keys: list[bytes]) -> tuple[Array, Array]:
        x = np.frombuffer(b"".join(keys)).reshape(len(keys), len(self._header.get("inputs", "?")))
        return x, np.array([self.outputs[key] for key in keys], dtype=float)
