"""The one way in which hot loops are compiled."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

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


class _Cache(caching.NullCache):
    """numba's own, except that a full disk or a damaged file only costs time."""

    spent, since = 0.0, 0.0  # on compiling, by all functions together

    def __init__(self, function: Callable[..., Any]) -> None:
        self._files: Any = caching.NullCache()
        with suppress(RuntimeError, OSError):  # no place is writable
            self._files = caching.FunctionCache(function)  # type: ignore[no-untyped-call]

    def load_overload(self, *arguments: Any) -> Any:
        _Cache.since = time.monotonic()
        try:
            return self._files.load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self._files.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        before, _Cache.spent = _Cache.spent, _Cache.spent + time.monotonic() - _Cache.since
        _Cache.since = time.monotonic()
        if before < _QUIET_SECONDS <= _Cache.spent:
            logging.getLogger("subsetsim").warning(_NOTICE)
        with suppress(OSError):
            self._files.save_overload(*arguments)


def compiled(function: Function) -> Function:
    """Compile with numba, and keep the machine code on disk if any place is writable.

    numba's cache notices edits to a function's own file only, so a compiled function never calls
    one from another module.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)
