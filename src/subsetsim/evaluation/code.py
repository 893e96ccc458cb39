"""What a function's code says, without its comments, layout and place."""

import ast
import dis
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import Any


def instructions(code: CodeType, docstring: str | None) -> Iterator[tuple[str, Any]]:
    """Those of nested functions, comprehensions and classes too."""
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield "ARGUMENTS", step.argval.co_varnames
            yield from instructions(step.argval, None)
        elif step.opname != "NOP" and (docstring is None or step.argval is not docstring):
            unordered = isinstance(step.argval, frozenset)
            yield step.opname, sorted(map(repr, step.argval)) if unordered else step.argval


def hidden(code: CodeType) -> Iterator[object]:
    """What `dis` leaves out: which steps a `try` covers and, in Python 3.11, keywords of calls."""
    yield code.co_exceptiontable, code.co_posonlyargcount, code.co_kwonlyargcount
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from hidden(step.argval)
        elif step.opname == "KW_NAMES":
            yield code.co_consts[step.arg or 0]


def source(code: CodeType) -> str | None:
    """Without comments and layout. Unlike bytecode, it is the same on every version of Python."""
    with suppress(OSError, SyntaxError, ValueError):
        functions = _functions_in("".join(inspect.findsource(code)[0]))
        spans = [(line, column) for line, _, column, end in code.co_positions() if end]
        found = [node for node in functions if _defines(node, code, spans)]
        return repr(_outline(found[-1])) if found else None
    return None


@lru_cache(maxsize=64)
def _functions_in(text: str) -> list[ast.AST]:
    return [it for it in ast.walk(ast.parse(text)) if isinstance(it, ast.FunctionDef | ast.Lambda)]


def _outline(node: Any) -> Any:
    """`ast.dump` and `ast.unparse` differ between versions, in empty fields and in quotes."""
    if not isinstance(node, ast.AST):
        return [_outline(it) for it in node] if isinstance(node, list) else node
    fields = ((name, it) for name, it in ast.iter_fields(node) if it is not None and it != [])
    return type(node).__name__, {name: _outline(it) for name, it in fields}


def _defines(node: ast.AST, code: CodeType, spans: list[Any]) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = min([node.lineno, *(it.lineno for it in node.decorator_list)])
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    if not (isinstance(node, ast.Lambda) and code.co_name == "<lambda>"):
        return False
    start, end = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
    return node.lineno == code.co_firstlineno and all(start <= span <= end for span in spans)
