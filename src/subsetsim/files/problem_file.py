"""A problem described in one YAML file. docs/problem-files.md has the format."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from subsetsim.arguments import Array
from subsetsim.errors import InputError
from subsetsim.files import run_table
from subsetsim.files.coarser import read_coarser
from subsetsim.files.dependence import Pair, read_copulas, read_pairs
from subsetsim.files.formats import fit_formats
from subsetsim.files.inputs import Inputs, read_inputs
from subsetsim.files.models import Given, ModelSection, read_model
from subsetsim.files.nodes import Fields, Node, read_nodes
from subsetsim.files.parameters import EXAMPLE
from subsetsim.files.text import parse_number
from subsetsim.problem import Problem
from subsetsim.problem.condition import Condition
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.marginals import BadInput
from subsetsim.problem.outputs import OUTPUT, Layout, Outputs
from subsetsim.simulators.command import Command
from subsetsim.simulators.formulas import Formulas
from subsetsim.simulators.offline import Offline

FORMAT_VERSION = 4
_ANY_ROW = 10_000  # members of a row whose length no run has shown yet
_MOST_TRIED = 8  # lengths of such a row, that the condition itself suggests
_TIES = ("correlation", "rank_correlation", "copula")
_SECTIONS = ("inputs", "constants", *_TIES, "failure", "given", "model", "known_runs", "version")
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

    inputs = read_inputs(sections)
    constants, space = inputs.constants, _space(sections, inputs)
    given = Given(list(inputs.values), constants, space)
    model = ModelSection(None, "none", set(), True, outputs={})
    if "model" in sections:
        model = read_model(sections["model"], given)
    threshold, failure = _failure(sections["failure"], model, given)
    evidence = _condition(sections["given"], model, given) if "given" in sections else None
    in_conditions = {k for it in (failure, evidence) if isinstance(it, Condition) for k in it.used}
    coarser = []
    if "model" in sections:
        fixed = dict.fromkeys(inputs.used, "the law of an input")
        fixed |= dict.fromkeys(in_conditions, "the failure condition")
        coarser = read_coarser(sections["model"], model, given, fixed)

    how: Any = {
        "vectorized": model.vectorized,
        "on_error": model.on_error,
        "retries": model.retries,
    }
    how |= {"coarser": [(it.section.model, it.cost) for it in coarser]}
    how |= {"units": inputs.units, "characteristic": inputs.characteristic}
    try:
        problem = Problem(model.model, space, threshold, failure, given=evidence, **how)
    except ValueError as error:
        replace(sections.get("given", sections["failure"]), key="").fail(str(error))
    problem.constants = constants

    used = model.used.union(in_conditions, inputs.used, *(it.section.used for it in coarser))
    unused = (name for name in inputs.values if name not in used)
    notes = [f"{path}: the model does not use the input {it!r}." for it in unused] + model.warnings
    notes += inputs.warnings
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
    parts = [*inputs.files, *model.files, *(file for it in coarser for file in it.section.files)]
    files, known_runs = [Path(path), *dict.fromkeys(parts)], None
    if node := sections.get("known_runs"):
        if not model.model:
            node.fail("there is no model that they could be runs of. Give one, or remove this.")
        files.append(node.existing_file())
        known_runs = run_table.read_runs(files[-1], problem, model.outputs, constants, notes)
    problem.source = {"files": [it.name for it in files], "model": model.description}
    changes = tuple(it.changes for it in coarser)
    return ProblemFile(
        problem,
        constants,
        known_runs,
        model.description,
        space.ties.correlation,
        files,
        notes,
        changes,
        model.outputs,
    )


def _space(sections: Fields, inputs: Inputs) -> InputSpace:
    known = (inputs.random, inputs.constants)
    if not inputs.random:
        sections["inputs"].fail(f"no input is random. Give one as {EXAMPLE}")
    pearson, ranks = (read_pairs(sections.get(it), *known) for it in _TIES[:2])
    copulas = read_copulas(sections.get("copula"), *known)
    try:
        return InputSpace(inputs.random, pearson, ranks, copulas)
    except InputError:
        raise
    except BadInput as error:
        node, fault = sections["inputs"].value[error.name], str(error)
    except ValueError as error:
        named = (it for it in _TIES if it in sections and str(error).startswith(it))
        node, fault = sections[next(named, "inputs")], str(error)
    return Node(node.file, node.line, "", "").fail(fault)


def _failure(node: Node, model: ModelSection, given: Given) -> tuple[float | None, str | Condition]:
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
    return None, _condition(node, model, given)


def _condition(node: Node, model: ModelSection, given: Given) -> Condition:
    text, declared, space = node.text(), model.outputs, given.space
    named = model.model.outputs if isinstance(model.model, Offline) else declared
    try:
        outputs = None if named is None else [*named]
        condition = Condition(text, space.names, given.constants, outputs, space.rows)
        if isinstance(model.model, Formulas):
            condition.check(Layout(model.model.lengths))
        elif declared is not None:
            _check_for_any_length(condition, declared, space)
    except ValueError as error:
        node.fail(str(error))
    return condition


def _check_for_any_length(condition: Condition, rows: dict[str, bool], space: InputSpace) -> None:
    """No run has shown yet how long the outputs are, so it need only make sense for one length."""
    asked = [int(it) for it in re.findall(r"[\[:]\s*-?(\d{1,7})\s*(?=[]:])", condition.text)]
    longest = max([_ANY_ROW, *(it + 1 for it in asked)])
    for length in [
        *{len(it) for it in space.rows.values()},
        *(it for it in asked[:_MOST_TRIED] if it > 1),
        longest,
    ]:
        try:
            return condition.check(Layout({k: length if row else None for k, row in rows.items()}))
        except ValueError as error:
            fault = error
    raise fault
