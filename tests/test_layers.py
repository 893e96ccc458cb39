"""Imports point one way, as docs/development.md lays out."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "src/subsetsim"
# A module or folder may import only from those after it.
ORDER = [
    *("__main__", "cli", "commands", "summaries", "files", "simulators", "plots", "benchmarks"),
    *("methods", "surrogate", "multilevel", "kriging", "smc"),
    *("limit_state", "runner", "known_runs", "journal", "model_calls", "progress", "fingerprint"),
    *("result", "problem", "inputs", "marginals"),
    *("compiled", "errors", "arguments"),
]
UPWARDS = {("result", "plots")}  # when Result.plot is called


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, file
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_imports_point_down_and_never_at_the_workflow():
    upwards, outside = set(), set()
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for package, *inner in imported_by(file):
            outside.add(package)
            if package == "subsetsim" and inner and ORDER.index(inner[0]) < ORDER.index(layer):
                upwards.add((layer, inner[0]))
    assert upwards == UPWARDS
    assert not outside & {"snakemake", "helpers", "pandas"}
