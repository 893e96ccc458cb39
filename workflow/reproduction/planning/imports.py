"""The modules of this project that a job imports, found by reading them and not by running them."""

import ast
import importlib.util
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_OUR_PACKAGES = ("subsetsim", "reproduction")
# The library's front door would tie each job to every method, so rules name the methods they run.
# A result can draw itself, but no estimate depends on how.
_NOT_FOLLOWED = ("subsetsim", "subsetsim.result.plots")


def imported_files(script: Path, modules: Iterable[str]) -> dict[str, Path]:
    """By module name: `modules`, and whatever they and the script import, however indirectly."""
    pending = list(modules)
    for module in pending:
        if not _file_of(module):
            raise ImportError(f"a rule names the module {module}, which does not exist")
    pending += _imports(script, package="")
    found = {}
    while pending:
        module = pending.pop()
        if module not in found and module not in _NOT_FOLLOWED and (file := _file_of(module)):
            found[module] = file
            package = module if file.stem == "__init__" else module.rpartition(".")[0]
            pending += _imports(file, package)
    return found


@cache
def _file_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package not in _OUR_PACKAGES:
        return None
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise ImportError(f"{package} is not installed: run `make install`, and activate .venv")
    path = Path(spec.origin).parent.joinpath(*parts)
    return next(
        (it for it in (path / "__init__.py", path.with_suffix(".py")) if it.is_file()), None
    )


@cache
def _imports(file: Path, package: str) -> tuple[str, ...]:
    try:
        tree = ast.parse(file.read_bytes())
    except SyntaxError:
        return ()  # the jobs that need this file will report it, and the others can run
    modules = []
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            members = (f"{source}.{alias.name}" for alias in node.names)
            modules += [member if _file_of(member) else source for member in members]
    return tuple(modules)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth, but for those that only a type checker reads."""
    for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for block in ("orelse",) if for_types else ("body", "orelse", "handlers", "finalbody", "cases"):
        for child in getattr(node, block, ()):
            yield child
            yield from _statements(child)
