"""An external program as a model. It runs without a shell, in a folder of its own each time."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import RunFailed, RunInterrupted
from subsetsim.evaluation import interruptions
from subsetsim.evaluation.locks import locked
from subsetsim.problem.digest import digest
from subsetsim.simulators.sources import with_helpers
from subsetsim.simulators.template import as_read, filled

STDOUT, STDERR, _STATUS, _POINT = (f"subsetsim.{s}" for s in ("stdout", "stderr", "status", "x"))
_SUPERVISOR = Path(__file__).with_name("supervisor.py")
_TAIL_LINES, _TAIL_BYTES = 10, 2000
# Fortran writes D for E, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\d)([-+]\d{3}))?")


@dataclass(frozen=True)
class RunFile:
    """A file for the run's folder. It is a template if it has an `encoding`."""

    source: Path
    name: str
    content: bytes
    encoding: str | None


@dataclass
class Command:
    """`scripts` are files that the command names by their path, and `folder` holds the runs."""

    arguments: Sequence[str]
    names: Sequence[str]
    constants: Mapping[str, float]
    files: Sequence[RunFile] = ()
    scripts: Sequence[Path] = ()
    output_file: str = STDOUT
    pattern: re.Pattern[str] | None = None
    timeout: float = math.inf
    formats: Mapping[str, set[str]] = field(default_factory=dict)  # in which each input is written
    folder: Path | None = None
    _running: set["subprocess.Popen[bytes]"] = field(default_factory=set)
    _stopped: bool = False

    @cached_property
    def sources(self) -> list[Path]:
        return with_helpers(self.scripts)

    @cached_property
    def fingerprint(self) -> str:
        """It does not change when the problem's folder is moved."""
        scripts = {str(path): digest(path.read_bytes()) for path in self.sources}
        arguments = [scripts.get(argument, argument) for argument in self.arguments]
        files = [(file.name, digest(file.content)) for file in self.files]
        output = (self.output_file, self.pattern and self.pattern.pattern)
        parts = (arguments, self.names, dict(self.constants), files, output, *scripts.values())
        return digest("command", *parts)

    def __call__(self, x: Array) -> float:
        folder = self._folder_of(x)
        folder.parent.mkdir(parents=True, exist_ok=True)
        # The supervisor inherits the lock, so this waits for a run left by a killed process.
        with folder.with_suffix(".lock").open("w") as lock, locked(lock, wait=True):
            with suppress(RunFailed, RunInterrupted):
                return self._output(folder)
            self._run(folder, x, lock.fileno())
        try:
            return self._output(folder)
        except RunFailed as failure:
            folder.with_suffix(".lock").unlink(missing_ok=True)
            evidence = f"\nIts folder is kept: {folder}{_last_words(folder)}"
            raise RunFailed(str(failure), evidence) from failure.__cause__

    def as_read(self, x: Array) -> Array:
        forms = [self.formats.get(name, ()) for name in self.names]
        return np.array([list(map(as_read, point, forms)) for point in x.tolist()]).reshape(x.shape)

    def finished_runs(self) -> Iterator[tuple[Array, float]]:
        """The points and outputs of runs that a killed process left, once they have ended."""
        for path in sorted(self.folder.resolve().glob("*.lock")) if self.folder else ():
            folder = path.with_suffix("")
            with suppress(RunFailed, RunInterrupted, ValueError):
                with path.open("w") as lock, locked(lock, wait=True):
                    x, output = np.array(json.loads(_text(folder / _POINT))), self._output(folder)
                if self._folder_of(x) == folder:
                    yield x, output
                    self.release_runs(x[None])

    def release_runs(self, points: Array) -> None:
        for folder in map(self._folder_of, points):
            shutil.rmtree(folder, ignore_errors=True)
            folder.with_suffix(".lock").unlink(missing_ok=True)

    def stop(self) -> None:
        """End the runs in progress, and start no more."""
        self._stopped = True
        for supervisor in list(self._running):
            supervisor.terminate()
        for supervisor in list(self._running):
            supervisor.wait()

    def _folder_of(self, x: Array) -> Path:
        self.folder = self.folder or Path(tempfile.mkdtemp(prefix="subsetsim-"))
        return self.folder.resolve() / digest(self.fingerprint, x.tolist())[:16]

    def _run(self, folder: Path, x: Array, lock: int) -> None:
        values = {**self.constants, **dict(zip(self.names, x.tolist(), strict=True))}
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / _POINT).write_text(json.dumps(x.tolist()))
        for file in self.files:
            content, path = file.content, folder / file.name
            if file.encoding:
                text = filled(content.decode(file.encoding, "surrogateescape"), values)
                content = text.encode(file.encoding, "surrogateescape")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(file.source.stat().st_mode | 0o600)

        command = [filled(argument, values) for argument in self.arguments]
        with (folder / STDOUT).open("wb") as stdout, (folder / STDERR).open("wb") as stderr:
            supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", _SUPERVISOR, _STATUS, str(self.timeout), *command],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                pass_fds=[lock] if os.name == "posix" else [],
                start_new_session=True,
            )
        self._running.add(supervisor)
        try:
            if not self._stopped:
                supervisor.wait()
        finally:
            supervisor.terminate()
            supervisor.wait()
            self._running.discard(supervisor)

    def _output(self, folder: Path) -> float:
        status = _text(folder / _STATUS) or "was interrupted"
        if status == "was interrupted":
            raise RunInterrupted
        if ended := re.fullmatch(r"(?:exited with status |was killed by (signal) )(\d+)", status):
            code = -int(ended[2]) if ended[1] else int(ended[2])
            raise RunFailed(status) from interruptions.of_status(code)
        if status != "ok":
            raise RunFailed(status)
        source = "its standard output" if self.output_file == STDOUT else self.output_file
        if not (folder / self.output_file).is_file():
            raise RunFailed(f"did not write {source}")
        text = _text(folder / self.output_file)
        if self.pattern is None:
            word = text.rstrip().rpartition("\n")[2]
            source = f"the last line of {source} (output.pattern can pick it from other text)"
        elif matches := self.pattern.findall(text):
            word = matches[-1]
        else:
            raise RunFailed(f"wrote nothing that matches output.pattern in {source}")
        word = word.strip()
        if number := _NUMBER.fullmatch(word):
            return float(f"{number[1]}e{number[2] or number[3] or 0}")
        if word.lower().lstrip("+-") in ("inf", "infinity"):
            return float(word)
        raise RunFailed(f"gave {word[:80]!r}, not a number, in {source}")


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else ""


def _last_words(folder: Path) -> str:
    """The end of stderr or, since many solvers complain there, of stdout."""
    for name, file in (("stderr", STDERR), ("stdout", STDOUT)):
        if lines := _text(folder / file)[-_TAIL_BYTES:].strip().splitlines()[-_TAIL_LINES:]:
            printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
            return f"\nThe end of its {name}:" + "".join(f"\n    {line}" for line in printable)
    return ""
