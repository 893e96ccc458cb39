"""An external program as a model. It runs without a shell, in a folder of its own each time."""

import json
import math
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import RunFailed, RunInterrupted
from subsetsim.evaluation import interruptions
from subsetsim.evaluation.locks import locked
from subsetsim.problem.digest import digest
from subsetsim.problem.outputs import OUTPUT
from subsetsim.simulators.launchers import Local, Queued
from subsetsim.simulators.reading import STDOUT, Reading, text_of
from subsetsim.simulators.sources import with_helpers
from subsetsim.simulators.supervisor import INTERRUPTED, STATUS, STDERR
from subsetsim.simulators.template import as_read, filled

_POINT = "subsetsim.x"
_TAIL_LINES, _TAIL_BYTES = 10, 2000


@dataclass(frozen=True)
class RunFile:
    """A file for the run's folder. It is a template if it has an `encoding`."""

    source: Path
    name: str
    content: bytes
    encoding: str | None


@dataclass
class Command:
    """`scripts` are files that the command names by their path, and `folder` holds the runs.

    `copies` are further places for `files`. They follow from the rest, and are in no fingerprint.
    """

    arguments: Sequence[str]
    names: Sequence[str]
    constants: Mapping[str, float]
    files: Sequence[RunFile] = ()
    scripts: Sequence[Path] = ()
    outputs: Mapping[str, Reading] = field(default_factory=lambda: {OUTPUT: Reading()})
    timeout: float = math.inf
    formats: Mapping[str, set[str]] = field(default_factory=dict)  # in which each input is written
    copies: Sequence[RunFile] = ()
    counts: Collection[str] = ()  # the inputs that are whole numbers
    folder: Path | None = None
    launcher: Local | Queued = field(default_factory=Local)

    @cached_property
    def sources(self) -> list[Path]:
        return with_helpers(self.scripts)

    @cached_property
    def received_inputs(self) -> list[str]:
        return [name for name in self.names if name in self.formats]

    @cached_property
    def fingerprint(self) -> str:
        """It does not change with what the solver never sees, or when its folder is moved."""
        seen = {name: value for name, value in self.constants.items() if name in self.formats}
        return self._digest(self.received_inputs, seen)

    @property
    def fingerprint_v1(self) -> str:
        return self._digest(self.names, dict(self.constants))

    def _digest(self, names: Sequence[str], constants: dict[str, float]) -> str:
        scripts = {str(path): digest(path.read_bytes()) for path in self.sources}
        arguments = [scripts.get(argument, argument) for argument in self.arguments]
        files = [(file.name, digest(file.content)) for file in self.files]
        outputs: Any = {
            name: (it.file, it.pattern and it.pattern.pattern, *["all"] * it.every)
            for name, it in self.outputs.items()
        }
        outputs = outputs[OUTPUT] if list(outputs) == [OUTPUT] else outputs
        return digest("command", arguments, names, constants, files, outputs, *scripts.values())

    def __call__(self, x: Array) -> Any:
        folder, n_stops = self._folder_of(read := self._received(x)), self.launcher.n_stops
        folder.parent.mkdir(parents=True, exist_ok=True)
        # The supervisor inherits the lock, so this waits for a run left by a killed process.
        with folder.with_suffix(".lock").open("w") as lock, locked(lock, wait=True):
            if not self.launcher.is_out(folder):
                with suppress(RunFailed, RunInterrupted):
                    return self._output(folder)
            self.launcher.run(folder, lambda: self._prepare(folder, read), lock.fileno(), n_stops)
        try:
            return self._output(folder)
        except RunFailed as failure:
            folder.with_suffix(".lock").unlink(missing_ok=True)
            evidence = f"\nIts folder is kept: {folder}{_last_words(folder)}"
            if str(failure).startswith("exited") and self._wrote_its_outputs(folder):
                evidence += "\nIt did write its outputs. If they are right, make it exit with 0."
            raise RunFailed(str(failure), evidence) from failure.__cause__

    def _wrote_its_outputs(self, folder: Path) -> bool:
        with suppress(RunFailed):
            return bool([reading.value(folder, name) for name, reading in self.outputs.items()])
        return False

    def _received(self, x: Array) -> Array:
        return x[..., [name in self.formats for name in self.names]]

    def as_read(self, x: Array) -> Array:
        forms = [self.formats.get(name, ()) for name in self.names]
        return np.array([list(map(as_read, point, forms)) for point in x.tolist()]).reshape(x.shape)

    def finished_runs(self) -> Iterator[tuple[Array, Any]]:
        """The points and outputs of runs that a killed process left, once they have ended."""
        for path in sorted(self.folder.resolve().glob("*.lock")) if self.folder else ():
            folder = path.with_suffix("")
            with suppress(RunFailed, RunInterrupted, ValueError):
                with path.open("w") as lock, locked(lock, wait=True):
                    x, output = np.array(json.loads(text_of(folder / _POINT))), self._output(folder)
                if self._folder_of(x) == folder:
                    yield x, output
                    _remove(folder)

    def release_runs(self, points: Array) -> None:
        for read in self._received(points):
            _remove(self._folder_of(read))

    def stop_runs(self, is_final: bool = False) -> None:
        """Ends those in progress. Jobs in a queue go on, unless this `is_final`."""
        self.launcher.stop(is_final)

    def _folder_of(self, x: Array) -> Path:
        self.folder = self.folder or Path(tempfile.mkdtemp(prefix="subsetsim-"))
        return self.folder.resolve() / digest(self.fingerprint, x.tolist())[:16]

    def _prepare(self, folder: Path, x: Array) -> list[str]:
        values = {**self.constants, **dict(zip(self.received_inputs, x.tolist(), strict=True))}
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / _POINT).write_text(json.dumps(x.tolist()))
        for file in (*self.files, *self.copies):
            content, path = file.content, folder / file.name
            if file.encoding:
                text = filled(content.decode(file.encoding, "surrogateescape"), values, self.counts)
                content = text.encode(file.encoding, "surrogateescape")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(file.source.stat().st_mode | 0o600)

        command = [filled(argument, values, self.counts) for argument in self.arguments]
        return [str(self.timeout), *command]

    def _output(self, folder: Path) -> Any:
        status = text_of(folder / STATUS) or INTERRUPTED
        if status == INTERRUPTED:
            raise RunInterrupted
        if status != "ok":
            raise RunFailed(status) from interruptions.of_text(status)
        values = {name: reading.value(folder, name) for name, reading in self.outputs.items()}
        return values[OUTPUT] if list(values) == [OUTPUT] else values


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.with_suffix(".lock").unlink(missing_ok=True)


def _last_words(folder: Path) -> str:
    """The end of stderr or, since many solvers complain there, of stdout."""
    for name, file in (("stderr", STDERR), ("stdout", STDOUT)):
        if lines := text_of(folder / file)[-_TAIL_BYTES:].strip().splitlines()[-_TAIL_LINES:]:
            printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
            return f"\nThe end of its {name}:" + "".join(f"\n    {line}" for line in printable)
    return ""
