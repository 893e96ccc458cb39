"""From the names in the config to methods and problems. It imports no method."""

import ast
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from reproduction.planning.settings import refuse_unknown

_CONTENDERS = "reproduction.comparison.contenders"
_OUR_METHODS = (
    "estimate bss subset monte_carlo form sorm importance adaptive_importance directional "
    "stratified response_surface kriging_importance"
)
# By optional package, its methods.
_PEERS = {"openturns": ("importance", "subset"), "pystra": ("importance", "learning")}
_PUBLISHED = (
    "black_swan suspension paris_crack daniels_6 damped_osc_15 roof_truss truss_23 frame_21 "
    "frame_21_rare lognormal_sum_100 quadratic_100 diffusion_150 first_passage_1501"
)
_OF_THE_PAPERS = {
    "structural": ("four_branch", "cantilever", "oscillator"),
    "thesis": ("thesis_cantilever", "thesis_oscillator"),
}

# By name, the module and its member.
METHODS = {
    **{name: (f"{_CONTENDERS}.{name}", "method") for name in _OUR_METHODS.split()},
    **{f"{peer}_{it}": (f"{_CONTENDERS}.{peer}", it) for peer in _PEERS for it in _PEERS[peer]},
}
PROBLEMS = {
    **{
        name: (f"subsetsim.benchmarks.{module}", name)
        for module, names in _OF_THE_PAPERS.items()
        for name in names
    },
    **{name: ("reproduction.comparison.published.problems", name) for name in _PUBLISHED.split()},
}


@dataclass(frozen=True)
class Entry:
    """A method or a problem. One of ours has a `module`, and one of the user's a `file`."""

    name: str  # as the config has it
    member: str = ""  # none for a problem file
    module: str = ""
    file: str = ""

    @property
    def folder(self) -> str:
        """That of a user's entry has a hyphen, and so is never one of ours."""
        if self.module:
            return self.name
        return re.sub(r"[^\w-]", "_", f"{Path(self.file).stem}-{self.member or 'file'}")


def method_entries(names: Iterable[str]) -> dict[str, Entry]:
    """By folder. Raises ValueError for what could not be run."""
    return _by_folder([_entry(it, "method", METHODS) for it in names], "compare_methods")


def problem_entries(names: Iterable[str], root: Path) -> dict[str, Entry]:
    """A problem file that is not here may be an example in the clone, at `root`."""
    entries = []
    for name in names:
        if name.lower().endswith((".yaml", ".yml")):
            is_an_example = not Path(name).exists() and (root / name).exists()
            entries.append(Entry(name, file=str(root / name) if is_an_example else name))
        else:
            entries.append(_entry(name, "problem", PROBLEMS))
    return _by_folder(entries, "compare_problems")


def refuse_a_missing_peer(method: Entry) -> None:
    package = method.module.rpartition(".")[2]
    if package in _PEERS and not find_spec(package):
        raise ValueError(
            f"{method.name} needs the package {package}. Install it with "
            "`.uv/bin/uv sync --inexact --group peers`. Pystra needs Python 3.12 or later."
        )


def files_of(entry: Entry) -> list[Path]:
    """Of a user's entry. Raises ValueError for a faulty problem file."""
    if entry.member:
        return _with_neighbours(Path(entry.file))
    from subsetsim import load_problem  # it takes a second, which most commands can spare

    return load_problem(entry.file).files


def _with_neighbours(file: Path) -> list[Path]:
    """A Python file, and those beside it that it imports, however indirectly."""
    found = [file]
    for source in found:
        nodes = list(ast.walk(_parsed(source)))
        modules = [it.module for it in nodes if isinstance(it, ast.ImportFrom) and it.module]
        modules += [alias.name for it in nodes if isinstance(it, ast.Import) for alias in it.names]
        for path in (file.parent.joinpath(*it.split(".")) for it in modules):
            candidates = (path.with_suffix(".py"), path / "__init__.py")
            found += [it for it in candidates if it.is_file() and it not in found]
    return found


def _entry(name: str, kind: str, ours: Mapping[str, tuple[str, str]]) -> Entry:
    if ".py" in name:
        return _python_entry(name, f"compare_{kind}s")
    refuse_unknown(kind, [name], ours)
    module, member = ours[name]
    return Entry(name, member, module)


def _python_entry(name: str, key: str) -> Entry:
    file, _, member = name.rpartition(":")
    if not (file.endswith(".py") and member.isidentifier()):
        raise ValueError(f"{key}: {name!r} must name a file and a function, as in mine.py:method.")
    if not Path(file).is_file():
        raise ValueError(f"{key}: there is no file {file} in {Path.cwd()}.")
    if not _may_define(_parsed(Path(file)), member):
        raise ValueError(f"{key}: {file} does not define {member}.")
    return Entry(name, member, file=file)


def _may_define(tree: ast.AST, member: str) -> bool:
    fields = ("name", "asname", "id")
    names = {getattr(node, field, None) for node in ast.walk(tree) for field in fields}
    return bool(names & {member, "*"})


def _parsed(file: Path) -> ast.AST:
    try:
        return ast.parse(file.read_bytes())
    except SyntaxError as error:
        raise ValueError(f"{file}, line {error.lineno}: {error.msg}") from None


def _by_folder(entries: list[Entry], key: str) -> dict[str, Entry]:
    by_folder: dict[str, Entry] = {}
    for entry in entries:
        if (other := by_folder.setdefault(entry.folder, entry)) is not entry:
            raise ValueError(f"{key}: {other.name} and {entry.name} are named alike. Rename one.")
    return by_folder
