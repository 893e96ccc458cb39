"""The fingerprint in journals of format 1. It must stay as it is, for those to resume."""

import ast
import dis
import functools
import hashlib
import inspect
import numbers
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from subsetsim.problem.digest import digest

_MAX_DEPTH = 3


def fingerprint(model: Any) -> str:
    return digest(*_parts(model, _MAX_DEPTH))


def _parts(value: Any, depth: int) -> Iterator[object]:
    """Lists, dicts and whatever the code assigns to are left out: they are its working state."""
    if isinstance(value, str | bytes | numbers.Number | None):
        yield str(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif depth < 0:
        return
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, depth)
    elif isinstance(value, functools.partial):
        yield from _parts((value.func, value.args, *sorted(value.keywords.items())), depth)
    elif inspect.isfunction(value):
        yield from _function_parts(value, {}, depth)
    elif inspect.ismethod(value):
        yield from _function_parts(value.__func__, getattr(value.__self__, "__dict__", {}), depth)
    elif hasattr(value, "__wrapped__") and not inspect.isclass(value):
        yield from _parts(value.__wrapped__, depth - 1)
    elif callable(value):
        method, name = value.__call__, getattr(value, "__name__", "")
        yield from _parts(method if inspect.ismethod(method) else name, depth)


def _function_parts(function: Any, attributes: dict[str, Any], depth: int) -> Iterator[object]:
    code = function.__code__
    try:
        # Lambdas share their lines with other code, and comments do not change a model.
        if code.co_name == "<lambda>":
            raise OSError
        yield ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(code))))
    except (OSError, SyntaxError):
        yield code.co_code, code.co_names, *_parts(code.co_consts, depth)
    written = {it.argval for it in dis.get_instructions(code) if it.opname.startswith("STORE_")}
    known = function.__globals__
    referred = attributes | {name: known[name] for name in code.co_names if name in known}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    referred.update(zip(code.co_freevars, cells, strict=True))
    referred.update(function.__kwdefaults__ or {})
    for name in sorted(referred.keys() - written):
        yield from _parts(referred[name], depth - 1)
    yield from _parts(function.__defaults__, depth - 1)
