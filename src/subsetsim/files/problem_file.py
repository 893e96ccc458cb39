"""A problem described in one YAML file. docs/problem-files.md has the format."""

import os
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.arguments import Array, suggestion
from subsetsim.errors import InputError
from subsetsim.files import distributions, run_table
from subsetsim.files.coarser import read_coarser
from subsetsim.files.formats import fit_formats
from subsetsim.files.models import ModelSection, existing_file, read_model
from subsetsim.files.nodes import Node, read_nodes
from subsetsim.files.parameters import EXAMPLE, Reader
from subsetsim.files.text import parse_number
from subsetsim.problem import Problem
from subsetsim.problem.condition import Condition
from subsetsim.problem.marginals import BadInput, Marginal
from subsetsim.problem.outputs import OUTPUT, Layout, Outputs
from subsetsim.simulators.command import Command
from subsetsim.simulators.offline import Offline

Pair = tuple[str, str, float]

FORMAT_VERSION = 3
MAX_INPUTS, MAX_NAME_LENGTH = 10_000, 100
_ANY_ROW = 10_000  # members of a row whose length no run has shown yet
_SECTIONS = ("inputs", "constants", "correlation", "failure", "model", "known_runs", "version")
_EXAMPLE = "inputs: ..., failure: ..., model: ..."


@dataclass(frozen=True)
class ProblemFile:
    """`files` are all that the problem is made of, and `warnings` what may be a slip in them."""

    problem: Problem
    constants: dict[str, float]
    known_runs: tuple[Array, Outputs] | None
    model_description: str
    correlations: list[Pair]
    files: list[Path]
    warnings: list[str]
    coarser_descriptions: tuple[str, ...] = ()  # in the order of `problem.coarser`
    outputs: dict[str, bool] | None = None  # if they are declared: whether each is a row


def load_problem(path: str | os.PathLike[str]) -> ProblemFile:
    """Read and check a problem file. Raises `InputError`, which names the file and the line."""
    root = read_nodes(Path(path))
    version = root.mapping(_EXAMPLE).get("version")
    if version and version.number() not in range(1, FORMAT_VERSION + 1):
        version.fail(f"this version of subsetsim reads formats up to {FORMAT_VERSION}. Upgrade it.")
    sections = root.fields(_SECTIONS, _EXAMPLE, required=("inputs", "failure"))

    inputs, in_laws = _inputs(sections)
    constants = {name: value for name, value in inputs.items() if isinstance(value, float)}
    random = {name: law for name, law in inputs.items() if name not in constants}
    if not random:
        sections["inputs"].fail(f"no input is random. Give one as {EXAMPLE}")
    correlation = sections.get("correlation")
    pairs = _correlations(correlation, list(random), constants) if correlation else []
    model = ModelSection(None, "none", set(), True, outputs={})
    if "model" in sections:
        model = read_model(sections["model"], list(inputs), constants)
    threshold, failure = _failure(sections["failure"], model, list(random), constants)
    in_failure = failure.used if isinstance(failure, Condition) else set()
    coarser = []
    if "model" in sections:
        fixed = dict.fromkeys(in_laws, "the law of an input")
        fixed |= dict.fromkeys(in_failure, "the failure condition")
        coarser = read_coarser(sections["model"], model, list(inputs), constants, fixed)

    how: Any = {"correlation": _matrix(pairs, list(random)), "vectorized": model.vectorized}
    how |= {"on_error": model.on_error, "retries": model.retries}
    how |= {"coarser": [(it.section.model, it.cost) for it in coarser]}
    try:
        problem = Problem(model.model, random, threshold, failure, **how)
    except InputError:
        raise
    except BadInput as error:
        replace(sections["inputs"].value[error.name], key="").fail(str(error))
    except ValueError as error:
        replace(correlation or sections["inputs"], key="").fail(str(error))

    used = model.used.union(in_failure, in_laws, *(it.section.used for it in coarser))
    unused = (name for name in inputs if name not in used)
    notes = [f"{path}: the model does not use the input {it!r}." for it in unused] + model.warnings
    notes += [note for it in coarser for note in it.section.warnings]
    models = [(sections["model"], model, constants)] if model.model else []
    for where, section, values in [
        *models,
        *((it.node, it.section, it.constants) for it in coarser),
    ]:
        if isinstance(section.model, Command):
            notes += [
                f"{path}: {it}" for it in fit_formats(where, section.model, problem.space, values)
            ]
    notes = list(dict.fromkeys(notes))
    parts = [*model.files, *(file for it in coarser for file in it.section.files)]
    files, known_runs = [Path(path), *dict.fromkeys(parts)], None
    if node := sections.get("known_runs"):
        if not model.model:
            node.fail("there is no model that they could be runs of. Give one, or remove this.")
        files.append(existing_file(node, node.text()))
        known_runs = run_table.read_runs(files[-1], problem, model.outputs, constants, notes)
    changes = tuple(it.changes for it in coarser)
    return ProblemFile(
        problem,
        constants,
        known_runs,
        model.description,
        pairs,
        files,
        notes,
        changes,
        model.outputs,
    )


def _failure(
    node: Node, model: ModelSection, random: list[str], constants: dict[str, float]
) -> tuple[float | None, str | Condition]:
    if not isinstance(node.value, str) or parse_number(node.value) is not None:
        sides = node.fields(("above", "below"), "{above: 0.02}, or a condition: sag > 0.02")
        if len(sides) != 1:
            node.fail("give exactly one of 'above' and 'below'")
        if model.outputs == {}:
            node.fail("'model' is missing, so there is no output. Give one, or write a condition.")
        if model.outputs not in (None, {OUTPUT: False}):
            node.fail(f"name the output in a condition, such as {next(iter(model.outputs))} > 1")
        if isinstance(model.model, Offline) and model.model.outputs[1:]:
            node.fail(f"name the output in a condition, such as {model.model.outputs[0]} > 1")
        ((side, threshold),) = sides.items()
        return threshold.number(), side
    text, declared = node.text(), model.outputs
    named = model.model.outputs if isinstance(model.model, Offline) else declared
    try:
        condition = Condition(text, random, constants, None if named is None else [*named])
        if declared is not None:
            asked = (int(index) + 1 for index in re.findall(r"\[\s*(\d{1,7})\s*\]", text))
            length = max([_ANY_ROW, *asked])
            condition.check(
                Layout({name: length if row else None for name, row in declared.items()})
            )
    except ValueError as error:
        node.fail(str(error))
    return None, condition


def _inputs(sections: dict[str, Node]) -> tuple[dict[str, Any], set[str]]:
    """Also the names that the parameters of distributions use."""
    nodes = sections["inputs"].mapping(f"load: {EXAMPLE}")
    constants = sections["constants"].mapping("length: 6") if "constants" in sections else {}
    if len(nodes) + len(constants) > MAX_INPUTS:
        sections["inputs"].fail(f"there are more than {MAX_INPUTS:,} inputs")
    for name in constants.keys() & nodes.keys():
        constants[name].fail("is also under 'inputs'. Remove one.")
    plain = {name: node for name, node in nodes.items() if isinstance(node.value, str)} | constants
    known = {name: node.number() for name, node in plain.items()}
    reader = Reader([name for name in nodes if name not in known], known)
    inputs: dict[str, Any] = {}
    prepared: dict[object, Any] = {}  # a random field repeats one law thousands of times
    for name, node in (nodes | constants).items():
        if len(name) > MAX_NAME_LENGTH or not name.isprintable():
            node.fail(f"a name must be printable, and at most {MAX_NAME_LENGTH} characters long")
        if name.casefold() == OUTPUT:
            node.fail("this name is kept for the model's output. Choose another.")
        if (text := node.plain()) not in prepared:
            prepared[text] = _marginal(name, node, reader)
        inputs[name] = prepared[text]
        if isinstance(inputs[name], float):
            reader.fix(name, inputs[name])
            if name in reader.used and name not in known:
                node.fail(
                    "an earlier input uses this constant. Move it up, or give a plain number."
                )
    return inputs, reader.used


def _marginal(name: str, node: Node, reader: Reader) -> Any:
    if isinstance(law := distributions.read_input(node, reader), float | distributions.Conditional):
        return law
    try:
        with warnings.catch_warnings(action="ignore"):
            return Marginal.of(name, law)
    except BadInput as error:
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
