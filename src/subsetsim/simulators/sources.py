"""The files that a script draws on, found by reading it, so that an edit to any is noticed."""

import ast
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

SCRIPT_SUFFIXES = {f".{it}" for it in "py sh pl rb js jl r m tcl lua awk jar".split()}  # noqa: SIM905
_FILE_NAME = re.compile(rb"[\w.-]{1,100}(?:/[\w.-]{1,100}){0,5}")
_LARGEST_SCRIPT = 2_000_000  # bytes; a larger one is watched, but not searched for helpers


def with_helpers(scripts: Iterable[Path]) -> list[Path]:
    """These scripts, and in turn the modules that they import and the scripts that they name."""
    found = dict.fromkeys(scripts)
    pending = [(script, script.parent) for script in found]
    while pending:
        script, root = pending.pop()
        named = (file for file in named_files(script) if file.suffix.lower() in SCRIPT_SUFFIXES)
        for helper in (*_imported(script, root), *named):
            if helper not in found:
                found[helper] = None
                pending.append((helper, root))
    return list(found)


def named_files(script: Path) -> list[Path]:
    """Files beside a script whose names appear in its text."""
    names = {name.decode() for name in _FILE_NAME.findall(_content(script)) if b"." in name}
    return [path for name in sorted(names) if (path := _readable(script.parent / name))]


def _imported(script: Path, root: Path) -> Iterator[Path]:
    """Imports inside functions count too."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_content(script))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            folder, modules = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            folder = script.parent.joinpath(*[".."] * (node.level - 1)) if node.level else root
            modules = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and node.args and _imports_by_name(node):
            name = node.args[0]
            folder, modules = root, [str(name.value)] if isinstance(name, ast.Constant) else []
        else:
            continue
        for module in modules:
            package = folder
            for part in filter(None, module.split(".")):
                candidates = (package / f"{part}.py", package / part / "__init__.py")
                yield from filter(None, map(_readable, candidates))
                package /= part


def _imports_by_name(call: ast.Call) -> bool:
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    return name in ("import_module", "__import__")


def _readable(path: Path) -> Path | None:
    usable = os.path.isfile(path) and os.access(path, os.R_OK)  # noqa: PTH113 (bears any text)
    return Path(os.path.normpath(path)) if usable else None


def _content(script: Path) -> bytes:
    content = script.read_bytes() if script.stat().st_size < _LARGEST_SCRIPT else b""
    return b"" if b"\0" in content else content
