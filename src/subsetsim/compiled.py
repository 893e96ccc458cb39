"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    # A callee would be optimised once for itself and again in each caller, and which copy runs
    # would depend on what was loaded first. Their sums round differently.
    "forceinline": True,
}


def compiled(function: Function) -> Function:
    """Compile with numba, and keep the machine code on disk if any place is writable.

    numba's cache notices edits to a function's own file only, so a compiled function never calls
    one from another module.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
