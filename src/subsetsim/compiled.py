"""The one way in which hot loops are compiled."""

import hashlib
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import typeof_impl

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Enough freedom to vectorise sums, while infinities and NaN keep their meaning.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    # A callee would be optimised once for itself and again in each caller, and which copy runs
    # would depend on what was loaded first. Their sums round differently.
    "forceinline": True,
}
_QUIET_SECONDS = 1.0  # of compiling, before it is mentioned
_NOTICE = "subsetsim is compiling inner loops that it has not used before. That takes up to 40 s."


def compiled(function: Function) -> Function:
    """Compile with numba, and keep the machine code on disk if any place is writable.

    Only a function's own file and its constants name that code, so a compiled function never calls
    one from another module.
    """
    return cast(Function, _Compiled(cast(FunctionType, function)))


class _Compiled:
    """A function under numba's cache, where a full disk or a damaged file only costs time."""

    all: ClassVar[list["_Compiled"]] = []

    def __init__(self, function: FunctionType) -> None:
        update_wrapper(self, function)
        # numba writes its index before its code. If it gets no further, the index leads to the code
        # of an earlier source, unless each source has files of its own.
        function.__qualname__ += f"_{_edition(function)}"
        self._function, self._folder = function, None
        try:
            self.dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
            self._folder = self.dispatcher.stats.cache_path
        except (RuntimeError, OSError):  # no place is writable
            self.dispatcher = numba.njit(**_OPTIONS)(function)
        _Compiled.all.append(self)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        try:
            return self.dispatcher(*arguments, **named)
        except Exception:
            if not self._folder:
                raise
        for it in _Compiled.all:  # the fault may be in the files of a callee
            if it.__module__ == self.__module__:
                it._leave_the_cache()
        return self.dispatcher(*arguments, **named)

    def _leave_the_cache(self) -> None:
        """Its files go, so that a later process can write sound ones."""
        name = self._function.__qualname__
        for path in Path(self._folder).glob(f"*.{name}-*") if self._folder else ():
            with suppress(OSError):
                path.unlink()
        self.dispatcher, self._folder = numba.njit(**_OPTIONS)(self._function), None

    def __reduce__(self) -> str:
        return self._function.__name__


@typeof_impl.register(_Compiled)
def _as_a_callee(function: _Compiled, context: Any) -> Any:
    return typeof_impl(function.dispatcher, context)


def _edition(function: FunctionType) -> str:
    """It changes with all that numba builds into the code, and whenever numba drops its index."""
    kinds = (int, float, tuple, np.ndarray)
    constants = (it for it in function.__globals__.values() if isinstance(it, kinds))
    numbers = [np.asarray(it).tobytes() for it in constants if _is_numeric(it)]
    options = sorted((k, sorted(it) if isinstance(it, set) else it) for k, it in _OPTIONS.items())
    state = hashlib.sha256(repr((numba.__version__, options, numbers)).encode())
    with suppress(OSError):
        path = Path(function.__code__.co_filename)
        state.update(path.read_bytes() + b"%d" % path.stat().st_mtime_ns)
    return state.hexdigest()[:10]


def _is_numeric(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(isinstance(it, int | float) for it in value)
    return np.asarray(value).dtype != object


class _Notice(event.Listener):
    """Says once that the wait is for the compiler."""

    def __init__(self) -> None:
        self._spent = self._since = 0.0
        self._depth = 0

    def on_start(self, it: event.Event) -> None:
        if _is_ours(it):
            self._count()
            self._depth += 1

    def on_end(self, it: event.Event) -> None:
        if _is_ours(it):
            self._count()
            self._depth -= 1

    def _count(self) -> None:
        before, now = self._spent, time.monotonic()
        self._spent += now - self._since if self._depth else 0.0
        self._since = now
        if before < _QUIET_SECONDS <= self._spent:
            logging.getLogger("subsetsim").warning(_NOTICE)


def _is_ours(it: Any) -> bool:
    return str(it.data["dispatcher"].py_func.__module__).startswith("subsetsim.")


event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]
