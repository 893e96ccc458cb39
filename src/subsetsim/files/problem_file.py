"""A problem described in one YAML file. docs/problem-files.md has the format."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.arguments import Array, suggestion
from subsetsim.files import distributions, run_table
from subsetsim.files.models import check_formats, existing_file, read_model
from subsetsim.files.nodes import Node, read_nodes
from subsetsim.problem import Problem
from subsetsim.problem.marginals import Marginal, UncheckableLaw
from subsetsim.simulators.command import Command

Pair = tuple[str, str, float]

FORMAT_VERSION = 1
MAX_INPUTS, MAX_NAME_LENGTH = 10_000, 100
_SECTIONS = ("inputs", "constants", "correlation", "failure", "model", "known_runs", "version")
_EXAMPLE = "inputs: ..., failure: ..., model: ..."


@dataclass(frozen=True)
class ProblemFile:
    """`files` are all that the problem is made of, and `warnings` what may be a slip in them."""

    problem: Problem
    constants: dict[str, float]
    known_runs: tuple[Array, Array] | None
    model_description: str
    correlations: list[Pair]
    files: list[Path]
    warnings: list[str]


def load_problem(path: str | os.PathLike[str]) -> ProblemFile:
    """Read and check a problem file. Raises `InputError`, which names the file and the line."""
    root = read_nodes(Path(path))
    version = root.mapping(_EXAMPLE).get("version")
    if version and version.number() != FORMAT_VERSION:
        version.fail(f"this version of subsetsim reads format {FORMAT_VERSION}. Upgrade subsetsim.")
    sections = root.fields(_SECTIONS, _EXAMPLE, required=("inputs", "failure", "model"))

    inputs = _inputs(sections)
    constants = {name: value for name, value in inputs.items() if isinstance(value, float)}
    random = {name: law for name, law in inputs.items() if name not in constants}
    if not random:
        sections["inputs"].fail(f"no input is random. Give one as {distributions.EXAMPLE}")
    failure = sections["failure"].fields(("above", "below"), "{above: 0.02}")
    if len(failure) != 1:
        sections["failure"].fail("give exactly one of 'above' and 'below'")
    ((side, threshold),) = failure.items()
    correlation = sections.get("correlation")
    pairs = _correlations(correlation, list(random), constants) if correlation else []
    model = read_model(sections["model"], list(inputs), constants)

    how: Any = {"correlation": _matrix(pairs, list(random)), "vectorized": model.vectorized}
    limit = threshold.number()
    try:
        problem = Problem(model.model, random, limit, side, on_error=model.on_error, **how)
    except ValueError as error:
        replace(sections["correlation"], key="").fail(str(error))

    unused = (name for name in inputs if name not in model.used)
    notes = [f"{path}: the model does not use the input {it!r}." for it in unused] + model.warnings
    if isinstance(model.model, Command):
        scores = np.array([-0.6745, 0, 0.6745])
        quartiles = {name: it.from_standard(scores).tolist() for name, it in random.items()}
        typical = quartiles | {name: [value] for name, value in constants.items()}
        notes += [f"{path}: {it}" for it in check_formats(sections["model"], model.model, typical)]
    files, known_runs = [Path(path), *model.files], None
    if node := sections.get("known_runs"):
        files.append(existing_file(node, node.text()))
        known_runs = run_table.read_runs(files[-1], problem, constants, notes)
    return ProblemFile(problem, constants, known_runs, model.description, pairs, files, notes)


def _inputs(sections: dict[str, Node]) -> dict[str, Any]:
    nodes = sections["inputs"].mapping(f"load: {distributions.EXAMPLE}")
    constants = sections["constants"].mapping("length: 6") if "constants" in sections else {}
    if len(nodes) + len(constants) > MAX_INPUTS:
        sections["inputs"].fail(f"there are more than {MAX_INPUTS:,} inputs")
    for name in constants.keys() & nodes.keys():
        constants[name].fail("is also under 'inputs'. Remove one.")
    inputs = {}
    prepared: dict[object, Any] = {}  # a random field repeats one law thousands of times
    for name, node in (nodes | constants).items():
        if len(name) > MAX_NAME_LENGTH or not name.isprintable():
            node.fail(f"a name must be printable, and at most {MAX_NAME_LENGTH} characters long")
        if name.casefold() == run_table.OUTPUT:
            node.fail("this name is kept for the model's output. Choose another.")
        if (text := node.plain()) not in prepared:
            prepared[text] = node.number() if name in constants else _marginal(name, node)
        inputs[name] = node.number() if name in constants else prepared[text]
    return inputs


def _marginal(name: str, node: Node) -> Marginal | float:
    if isinstance(law := distributions.read_input(node), float):
        return law
    try:
        with warnings.catch_warnings(action="ignore"):
            return Marginal(name, law)
    except UncheckableLaw as error:
        replace(node, key="").fail(str(error))
    except (ValueError, ArithmeticError):
        node.fail("the parameters are outside what this distribution allows")


def _correlations(node: Node, names: list[str], constants: dict[str, float]) -> list[Pair]:
    example = "[[load, depth, 0.2]]"
    pairs: dict[frozenset[str], Pair] = {}
    for entry in node.items(example):
        if len(items := entry.items(example)) != 3:
            entry.fail(f"each entry holds two names and a number with a decimal point: {example}")
        first, second, value = items[0].text(), items[1].text(), items[2].number()
        for name in (first, second):
            if name not in names:
                hint = "Remove this entry." if name in constants else suggestion(name, names)
                entry.fail(f"{name!r} is not a random input. {hint}")
        if first == second or frozenset((first, second)) in pairs:
            entry.fail(f"{first!r} and {second!r} must be two inputs, and be listed once")
        if not -1 < value < 1:
            entry.fail(f"a correlation lies strictly between -1 and 1, but this is {value:g}")
        pairs[frozenset((first, second))] = (first, second, value)
    return list(pairs.values())


def _matrix(pairs: list[Pair], names: list[str]) -> Array | None:
    if not pairs:
        return None
    matrix = np.eye(len(names))
    for first, second, value in pairs:
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = value
    return matrix
