"""A file that holds each evaluation from the moment it ends. docs/simulators.md has the format."""

import hashlib
import json
import math
import os
import secrets
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import InputError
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
        return self._arrays(list(self._outputs))

    @contextmanager
    def opened(self, problem: Problem) -> Iterator["Journal"]:
        import fcntl  # Windows lacks it, and can use the rest of the library

        identity = {
            "model": self.model_id or fingerprint(problem.model),
            "inputs": list(problem.space.names),
        }
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(
                f"{self.path}: the journal cannot be opened: {error.strerror}"
            ) from None
        with self._file:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{self.path} is in use by another run. Wait for it, or choose another place."
                ) from None
            except OSError as error:
                raise InputError(
                    f"{self.path} cannot be locked ({error.strerror}), so two runs could damage "
                    "it. Choose a place on another disk, or have this one mounted with file locks."
                ) from None
            self._file.seek(0)
            content = self._file.readall()
            intact = self._read(content)
            if self._header and any(self._header[key] != identity[key] for key in identity):
                raise InputError(
                    f"{self.path} is the journal of a different model, or of other inputs, and has "
                    "been left as it is. Choose another place for this run, or restore the model."
                )
            self._file.truncate(intact)  # drops a record that a crash left half written
            if not content[:intact].endswith(b"\n") and intact:
                self._file.write(b"\n")
            self.n_written, self._synced = 0, 0.0
            if not self._header:
                self._header = {
                    "subsetsim_journal": FORMAT_VERSION,
                    **identity,
                    "seed": secrets.randbits(52),
                }
                self._append(self._header)
            try:
                yield self
            finally:
                os.fsync(self._file.fileno())

    @property
    def seed(self) -> int:
        """For runs that were given none, so that they too can resume."""
        return int(self._header["seed"])

    def begin_run(self, description: str) -> tuple[Array, Array]:
        """Returns what the journal held when a run of this description first began."""
        name = hashlib.sha256(description.encode()).hexdigest()[:16]
        if self._forget_outage() or name != self._run:
            self._append({"run": name})
        keys = list(self._outputs)
        start = self._starts.setdefault(name, len(keys))
        self._awaited = dict.fromkeys(self._made_by.get(name, ()))
        return self._arrays(keys[:start])

    def recall(self, x: Array) -> Iterator[tuple[int, float]]:
        for row, point in enumerate(x if self._outputs else ()):
            if (key := point.tobytes()) in self._outputs:
                self._awaited.pop(key, None)
                yield row, self._outputs[key]

    def passed_over(self) -> tuple[Array, Array]:
        """What this run made before, but did not ask for again before it made something new.

        That happens when it resumes on a machine that rounds differently.
        """
        if not self.n_written:
            return self._arrays([])
        keys, self._awaited = list(self._awaited), {}
        return self._arrays(keys)

    def write(self, x: Array, outputs: Array, seconds: float) -> None:
        values = outputs.tolist()
        stored = [y if math.isfinite(y) else str(y) for y in values]
        self._append({"x": x.tolist(), "y": stored, "seconds": round(seconds, 6)}, seconds)
        self._outputs.update(zip((point.tobytes() for point in x), values, strict=True))
        self.n_written += len(values)

    def _append(self, record: dict[str, Any], seconds: float = math.inf) -> None:
        body = json.dumps(record).encode()[:-1]
        line = memoryview(b'%s, "crc": %d}\n' % (body, zlib.crc32(body)))
        while line:
            line = line[self._file.write(line) :]
        if seconds > _SYNC_SECONDS or time.monotonic() > self._synced + 1:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _read(self, content: bytes) -> int:
        """Load the records, and return the length of the intact part."""
        self._header, self._run = {}, ""
        self._outputs: dict[bytes, float] = {}
        self._starts: dict[str, int] = {}
        self._made_by: dict[str, list[bytes]] = {}
        if content[: len(_OPENING)] != _OPENING[: len(content)]:
            raise InputError(f"{self.path} is not a journal, and has been left as it is.")
        lines, intact = content.splitlines(keepends=True), 0
        for number, line in enumerate(lines, start=1):
            body, _, checksum = line.rstrip().rpartition(b', "crc": ')
            if checksum != b"%d}" % zlib.crc32(body):
                if number == len(lines):
                    break
                raise InputError(
                    f"{self.path}, line {number}: the record is damaged. The journal has been left "
                    "as it is; delete that line to go on without it."
                )
            self._load(json.loads(line))
            intact += len(line)
        return intact

    def _load(self, record: dict[str, Any]) -> None:
        if not self._header:
            self._header = record
            if record["subsetsim_journal"] != FORMAT_VERSION:
                raise InputError(
                    f"{self.path} is a journal of format {record['subsetsim_journal']}, and this "
                    f"version of subsetsim reads format {FORMAT_VERSION}. Upgrade subsetsim."
                )
        elif "run" in record:
            self._forget_outage()
            self._run = record["run"]
            self._starts.setdefault(self._run, len(self._outputs))
        else:
            keys = [point.tobytes() for point in np.array(record["x"], dtype=float)]
            self._outputs.update(zip(keys, map(float, record["y"]), strict=True))
            self._made_by.setdefault(self._run, []).extend(keys)

    def _forget_outage(self) -> bool:
        """Errors without a single output say that the model was down, not where it fails."""
        outage = bool(self._outputs) and all(map(math.isnan, self._outputs.values()))
        if outage:
            self._outputs, self._starts, self._made_by = {}, {}, {}
        return outage

    def _arrays(self, keys: list[bytes]) -> tuple[Array, Array]:
        x = np.frombuffer(b"".join(keys)).reshape(len(keys), len(self._header.get("inputs", "?")))
        return x, np.array([self._outputs[key] for key in keys], dtype=float)
