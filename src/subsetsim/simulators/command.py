"""An external program as a model. It runs without a shell, in a folder of its own each time."""

import json
import math
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import RunFailed, RunInterrupted
from subsetsim.evaluation import disk, interruptions
from subsetsim.evaluation.locks import locked
from subsetsim.problem.digest import digest
from subsetsim.problem.outputs import OUTPUT
from subsetsim.simulators.launchers import Local, Queued
from subsetsim.simulators.logs import tail, text_of
from subsetsim.simulators.reading import STDOUT, Reading
from subsetsim.simulators.run_files import RunFile
from subsetsim.simulators.sources import with_helpers
from subsetsim.simulators.supervisor import INTERRUPTED, NOT_STARTED, STATUS, STDERR
from subsetsim.simulators.template import as_read, filled, for_each_member

_POINT = "subsetsim.x"
_TAIL_LINES = 10
_TAIL_BYTES = 2000
_MAY_BE_STALE = (
    "\nIt did write its outputs, but they may be those of an earlier step: a solver that diverges "
    "often leaves its last converged one. Do not hide its exit status unless it had finished."
)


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
    rows: Mapping[str, int] = field(default_factory=dict)  # the length of each input that is one
    naming: Collection[str] = ()  # further inputs by which a run is known
    folder: Path | None = None
    launcher: Local | Queued = field(default_factory=Local)

    @cached_property
    def sources(self) -> list[Path]:
        return with_helpers(self.scripts)

    @cached_property
    def received_inputs(self) -> list[str]:
        return [name for name in self.names if name in self.formats or name in self.naming]

    @property
    def read_inputs(self) -> list[str]:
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
        files = [(file.name, file.digest) for file in self.files]
        outputs: Any = {
            name: (it.file, it.pattern and it.pattern.pattern, *_options(it))
            for name, it in self.outputs.items()
        }
        outputs = outputs[OUTPUT] if list(outputs) == [OUTPUT] else outputs
        return digest("command", arguments, names, constants, files, outputs, *scripts.values())

    def __call__(self, x: Array) -> Any:
        try:
            return self._run(self._received(x))
        except OSError as error:  # a solver's own failures come as its status
            raise disk.trouble(error, self.folder) from error

    def _run(self, read: Array) -> Any:
        folder, n_stops = self._folder_of(read), self.launcher.n_stops
        folder.parent.mkdir(parents=True, exist_ok=True)
        # The supervisor inherits the lock, so this waits for a run left by a killed process.
        with folder.with_suffix(".lock").open("w") as lock, locked(lock, wait=True):
            if not self.launcher.is_out(folder):
                with suppress(RunFailed, RunInterrupted):
                    return self._output(folder)
            self.launcher.run(folder, lambda: self._prepare(folder, read), lock.fileno(), n_stops)
        try:
            with _void_without_room(folder):
                return self._output(folder)
        except RunFailed as failure:
            folder.with_suffix(".lock").unlink(missing_ok=True)
            what, *advice = failure.args
            evidence = f"{''.join(advice)}\nIts folder is kept: {folder}{_last_words(folder)}"
            if what.startswith("exited") and self._wrote_its_outputs(folder):
                evidence += _MAY_BE_STALE
            raise RunFailed(what, evidence) from failure.__cause__

    def _wrote_its_outputs(self, folder: Path) -> bool:
        with suppress(RunFailed):
            return bool([reading.value(folder, name) for name, reading in self.outputs.items()])
        return False

    def _received(self, x: Array) -> Array:
        return x[..., [name in self.formats or name in self.naming for name in self.names]]

    def as_read(self, x: Array) -> Array:
        forms = [self.formats.get(name, ()) for name in self.names]
        return np.array([list(map(as_read, point, forms)) for point in x.tolist()]).reshape(x.shape)

    def finished_runs(self) -> Iterator[tuple[Array, Any]]:
        """The points and outputs of runs that a killed process left, once they have ended."""
        for path in sorted(self.folder.resolve().glob("*.lock")) if self.folder else ():
            folder = path.with_suffix("")
            with suppress(RunFailed, RunInterrupted, ValueError, OSError):
                with path.open("w") as lock, locked(lock, wait=True):
                    x, output = (
                        np.array(json.loads((folder / _POINT).read_text())),
                        self._output(folder),
                    )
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
            file.write(folder, lambda text: filled(text, values, self.counts, self.rows))
        command = [
            filled(word, values, self.counts)
            for argument in self.arguments
            for word in for_each_member(argument, self.rows)
        ]
        return [str(self.timeout), *command]

    def _output(self, folder: Path) -> Any:
        status = text_of(folder / STATUS) or INTERRUPTED
        if status == INTERRUPTED:
            raise RunInterrupted
        if status.startswith(NOT_STARTED):
            raise RunInterrupted(cause=f"The solver {self.arguments[0]!r} {status}.")
        if status != "ok":
            raise RunFailed(status) from interruptions.of_text(status)
        values = {name: reading.value(folder, name) for name, reading in self.outputs.items()}
        return values[OUTPUT] if list(values) == [OUTPUT] else values


def _options(reading: Reading) -> list[str]:
    """Those that can change a value."""
    return ["all"] * reading.every + ["decimal comma"] * (reading.decimal == ",")


@contextmanager
def _void_without_room(folder: Path) -> Iterator[None]:
    """A solver whose disk is full may fail, or may end well with half of its outputs."""
    try:
        disk.check_room(folder)
        try:
            yield
        except (RunFailed, RunInterrupted):
            disk.check_writing(folder)
            said = (tail(folder / it, _TAIL_BYTES) for it in (STDERR, STDOUT))
            disk.check_words("".join(said), folder)
            raise
    except OSError:
        (folder / STATUS).unlink(missing_ok=True)
        raise


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.with_suffix(".lock").unlink(missing_ok=True)


def _last_words(folder: Path) -> str:
    """The end of stderr or, since many solvers complain there, of stdout."""
    for name, file in (("stderr", STDERR), ("stdout", STDOUT)):
        if lines := tail(folder / file, _TAIL_BYTES).strip().splitlines()[-_TAIL_LINES:]:
            printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
            return f"\nThe end of its {name}:" + "".join(f"\n    {line}" for line in printable)
    return ""
