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
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.arguments import Array, suggestion
from subsetsim.problem.fingerprint import digest
from subsetsim.simulators.sources import with_helpers

Values = Mapping[str, float]


class PythonFunction:
    """It takes the inputs by name or, if it has one parameter, as the columns of an array.

    `names` lists all inputs in the file's order, constants included. The object holds only the
    path, so that worker processes can load the function for themselves.
    """

    def __init__(
        self, path: Path, name: str, names: Sequence[str], constants: Values, data: Sequence[Path]
    ) -> None:
        self.path, self.name, self.names, self.constants = path, name, names, dict(constants)
        self._content = path.read_bytes()
        parameters = inspect.signature(self._function).parameters.values()
        self.files = [*with_helpers([path]), *data]
        contents = [file.read_bytes() for file in self.files]
        self.fingerprint = digest("python", name, names, self.constants, contents)

        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        required = [p.name for p in named if p.default is p.empty]
        takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
        self.used = set(names) if takes_any else {p.name for p in named} & set(names)
        self.by_name = not (len(required) == 1 and self.used <= set(required))
        if not self.by_name:
            self.used = set(names)
        for missing in set(required) - set(names) if self.by_name else ():
            hint = suggestion(missing, names)
            raise ValueError(f"{name} takes {missing!r}, which is not an input. {hint}")

    @property
    def _function(self) -> Callable[..., Any]:
        module = _module(self.path, self._content)
        function = getattr(module, self.name, None)
        if not callable(function):
            functions = [name for name, value in vars(module).items() if inspect.isfunction(value)]
            hint = suggestion(self.name, functions)
            raise ValueError(f"{self.path.name} has no function {self.name!r}. {hint}")
        return function

    def __call__(self, x: Array) -> Any:
        random = iter(x.T)
        fixed = {name: np.full(x.shape[:-1], value) for name, value in self.constants.items()}
        columns = {name: fixed[name] if name in fixed else next(random) for name in self.names}
        try:
            if not self.by_name:
                return self._function(np.stack(list(columns.values()), axis=-1))
            as_given = np.asarray if x.ndim > 1 else float
            return self._function(**{name: as_given(columns[name]) for name in self.used})
        except Exception as error:
            error.add_note(f"in {self.path.name}{_line_of(error, self.path)}")
            raise


def _line_of(error: BaseException, path: Path) -> str:
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    return f", line {lines[-1]}," if lines else ""


@cache
def _module(path: Path, content: bytes) -> Any:
    name = f"_subsetsim_model_{digest(path, content)}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise ValueError(f"{path.name} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))  # as when it is run as a script
    try:
        exec(compile(content, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        where, what = f"{path.name}{_line_of(error, path)}", f"{type(error).__name__}: {error}"
        raise ValueError(f"{where} cannot be loaded: {what}") from None
    return module


def start_worker() -> None:
    """Prepare a worker process: Ctrl-C is for its parent to handle, and it ends with its parent."""

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
