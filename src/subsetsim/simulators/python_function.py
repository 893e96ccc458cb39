"""A function in a Python file."""

import importlib.util
import inspect
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.arguments import Array, suggestion
from subsetsim.evaluation.fingerprint import is_installed
from subsetsim.problem.columns import member_names
from subsetsim.problem.digest import digest
from subsetsim.problem.parents import Place, values_at
from subsetsim.simulators.sources import with_helpers

Values = Mapping[str, float]


class PythonFunction:
    """It takes the inputs by name or, if it has one parameter, as the columns of an array.

    `names` lists all inputs in the file's order, constants included, and `places` has the
    columns of the others. The object holds only the
    path, so that worker processes can load the function for themselves.
    """

    def __init__(
        self,
        path: Path,
        name: str,
        names: Sequence[str],
        constants: Values,
        data: Sequence[Path],
        places: Mapping[str, Place],
    ) -> None:
        self.path, self.name, self.names, self.constants = path, name, names, dict(constants)
        self._places = dict(places)
        scripts = with_helpers([path])
        self._scripts = tuple((file, file.read_bytes()) for file in scripts)
        parameters = inspect.signature(self._function).parameters.values()
        self.files = [*scripts, *data]
        contents = [file.read_bytes() for file in self.files]
        self.fingerprint_v1 = digest("python", name, names, self.constants, contents)

        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        self.required = required = [p.name for p in named if p.default is p.empty]
        takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
        self.used = set(names) if takes_any else {p.name for p in named} & set(names)
        self.by_name = not (len(required) == 1 and self.used <= set(required))
        if not self.by_name:
            self.used = set(names)
        for missing in set(required) - set(names) if self.by_name else ():
            hint = suggestion(missing, names)
            raise ValueError(f"{name} takes {missing!r}, which is not an input. {hint}")
        read = [it for it in names if it in self.used]
        random = (it for it in read if it not in constants)
        self.received_inputs = [member for it in random for member in member_names(it, places[it])]
        seen = {it: value for it, value in self.constants.items() if it in self.used}
        self.fingerprint = digest("python", name, read, seen, contents)

    @property
    def _function(self) -> Callable[..., Any]:
        module = _module(self._scripts)
        function = getattr(module, self.name, None)
        if not callable(function):
            functions = [name for name, value in vars(module).items() if inspect.isfunction(value)]
            hint = suggestion(self.name, functions)
            raise ValueError(f"{self.path.name} has no function {self.name!r}. {hint}")
        return function

    def __call__(self, x: Array) -> Any:
        values = {name: np.full(x.shape[:-1], value) for name, value in self.constants.items()}
        values |= {name: values_at(x, place) for name, place in self._places.items()}
        try:
            if not self.by_name:
                blocks = [values[it].reshape(*x.shape[:-1], -1) for it in self.names]
                return self._function(np.concatenate(blocks, axis=-1))
            given = {
                it: values[it] if np.ndim(values[it]) else float(values[it]) for it in self.used
            }
            return self._function(**given)
        except Exception as error:
            error.add_note(f"in {self.path.name}{_line_of(error, self.path)}")
            raise


def _line_of(error: BaseException, path: Path) -> str:
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    return f", line {lines[-1]}," if lines else ""


@cache
def _module(scripts: tuple[tuple[Path, bytes], ...]) -> Any:
    """The first script, under the name that `import` gives it, which caches and workers need."""
    path, content = scripts[0]
    root = next(folder for folder in path.parents if not (folder / "__init__.py").exists())
    for folder in dict.fromkeys((root, path.parent)):  # as when it is run as a script
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    # A helper that was loaded before may be stale, or another problem's of the same name.
    for (file, _), folder in product(scripts, (root, path.parent)):
        if (name := _name_of(file, folder)) and not is_installed(name.partition(".")[0]):
            sys.modules.pop(name, None)
    name = _name_of(path, root)
    if not name or name in sys.modules:
        name = f"_subsetsim_model_{digest(path, content)}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise ValueError(f"{path.name} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        exec(compile(content, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        where, what = f"{path.name}{_line_of(error, path)}", f"{type(error).__name__}: {error}"
        raise ValueError(f"{where} cannot be loaded: {what}") from None
    return module


def _name_of(file: Path, folder: Path) -> str | None:
    """None for a file that no import from this folder reaches, or that would hide a library."""
    if file.suffix != ".py" or "." in file.stem or not file.is_relative_to(folder):
        return None
    parts = [part for part in file.relative_to(folder).with_suffix("").parts if part != "__init__"]
    hides = not parts or parts[0] in {*sys.stdlib_module_names, "__main__"}
    return None if hides else ".".join(parts)


def start_worker() -> None:
    """A worker process leaves Ctrl-C to its parent, and ends with it, as do its own children."""

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        end_worker(os.getpid())
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # children would inherit SIG_IGN
    if hasattr(os, "setsid"):
        os.setsid()
    threading.Thread(target=follow_parent, daemon=True).start()


def end_worker(pid: int | None) -> None:
    """With any solvers that its model has started."""
    if pid and hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
