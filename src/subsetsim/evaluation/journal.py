"""A file that holds each evaluation from the moment it ends. docs/simulators.md has the format."""

import json
import math
import os
import secrets
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import InputError
from subsetsim.evaluation.locks import locked
from subsetsim.problem import Problem
from subsetsim.problem.fingerprint import fingerprint

FORMAT_VERSION = 1
_OPENING = b'{"subsetsim_journal": '
_SYNC_SECONDS = 0.05  # a cheaper evaluation is left to the system's cache for up to a second


class Journal:
    """Evaluations of one model. Records are only ever added.

    Args:
        path: The file. It is created if need be.
        model_id: Any text that changes when the model does. By default it is derived from the
            function's code and the plain values it refers to, which misses data files, lists and
            dicts.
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
        self._read(self.path.read_bytes())
        return self.arrays(list(self.outputs))

    @contextmanager
    def opened(self, problem: Problem) -> Iterator["Journal"]:
        model = self.model_id or fingerprint(problem.model)
        identity = {"model": model, "inputs": list(problem.space.names)}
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
            content = self._file.readall()
            intact = self._read(content)
            if self._header and any(self._header[key] != identity[key] for key in identity):
                fault = "is the journal of a different model, or of other inputs"
                self._refuse(fault, "Choose another place for this run, or restore the model")
            self._file.truncate(intact)  # drops a record that a crash left half written
            if not content[:intact].endswith(b"\n") and intact:
                self._file.write(b"\n")
            self._synced = 0.0
            if not self._header:
                header = {"subsetsim_journal": FORMAT_VERSION, **identity}
                self._append({**header, "seed": secrets.randbits(52)})
            # Solvers that outlived a killed run finished work that it never got to write down.
            for x, output in getattr(problem.model, "finished_runs", tuple)():
                if math.isnan(self.outputs.get(x.tobytes(), math.nan)):
                    self.write(x[None], np.array([output]), 0.0)
            self.n_written = 0
            stack.callback(os.fsync, self._file.fileno())
            yield self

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

    def _read(self, content: bytes) -> int:
        """Load the records, and return the length of the intact part."""
        self._header, self._run = {}, ""
        self.outputs: dict[bytes, float] = {}  # by the bytes of the point
        self._starts: dict[str, int] = {}
        self._made_by: dict[str, list[bytes]] = {}
        if content[: len(_OPENING)] != _OPENING[: len(content)]:
            self._refuse("is not a journal", "Choose another place")
        lines, intact = content.splitlines(keepends=True), 0
        for number, line in enumerate(lines, start=1):
            body, _, checksum = line.rstrip().rpartition(b', "crc": ')
            if checksum != b"%d}" % zlib.crc32(body):
                if number == len(lines):
                    break
                fault = f"has a fault in line {number}: the record is damaged"
                self._refuse(fault, "Delete that line to go on without it")
            self._load(json.loads(line))
            intact += len(line)
        return intact

    def _load(self, record: dict[str, Any]) -> None:
        if not self._header:
            self._header = record
            if (version := record["subsetsim_journal"]) != FORMAT_VERSION:
                self._refuse(f"is a journal of a later format, {version}", "Upgrade subsetsim")
        elif "run" in record:
            self._forget_outage()
            self._run = record["run"]
            self._starts.setdefault(self._run, len(self.outputs))
        else:
            keys = [point.tobytes() for point in np.array(record["x"], dtype=float)]
            self.outputs.update(zip(keys, map(float, record["y"]), strict=True))
            self._made_by.setdefault(self._run, []).extend(keys)

    def _forget_outage(self) -> bool:
        """Errors without a single output say that the model was down, not where it fails."""
        outage = bool(self.outputs) and all(map(math.isnan, self.outputs.values()))
        if outage:
            self.outputs, self._starts, self._made_by = {}, {}, {}
        return outage

    def arrays(self, keys: list[bytes]) -> tuple[Array, Array]:
        x = np.frombuffer(b"".join(keys)).reshape(len(keys), len(self._header.get("inputs", "?")))
        return x, np.array([self.outputs[key] for key in keys], dtype=float)
