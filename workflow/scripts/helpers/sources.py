"""The source files that a job depends on. As inputs, they rerun it when one is edited."""

import ast
import importlib.util
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_OUR_PACKAGES = ("subsetsim", "helpers")
_SCRIPTS = Path(__file__).parents[1]


@cache
def sources(*modules: str, script: str) -> list[str]:
    """A script's file, those of the named modules, and all that they import from this project.

    Package `__init__` files and imports inside functions are not followed: they would tie every
    job to every method, and to the plots.
    """
    found = {_SCRIPTS / script}
    pending = [*modules, *_imports(_SCRIPTS / script)]
    while pending:
        path = _file_of(pending.pop())
        if path and path not in found:
            found.add(path)
            pending.extend(_imports(path))
    here = Path.cwd()
    return sorted(str(p.relative_to(here) if p.is_relative_to(here) else p) for p in found)


def _file_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package not in _OUR_PACKAGES or not parts:
        return None
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise ImportError(f"{package} is not installed: run `make install`, and activate .venv")
    path = Path(spec.origin).parent.joinpath(*parts).with_suffix(".py")
    return path if path.is_file() else None


def _imports(path: Path) -> Iterator[str]:
    for node in _parsed(path).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@cache
def _parsed(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes())
