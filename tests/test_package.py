"""The package as a whole. import-linter checks its layers, under `make lint`."""

import ast
import dataclasses
import functools
import gzip
import importlib
import inspect
import operator
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import subsetsim as ss

ROOT = Path(__file__).parents[1]
WITHOUT_FCNTL = """
import pydoc, sys
sys.modules["fcntl"] = None
import subsetsim as ss
from subsetsim.cli import main

assert "estimate" in pydoc.render_doc(ss)
open("p.yaml", "w").write(
    "inputs: {a: {distribution: norm}}\\nfailure: {above: 1}\\nmodel: {command: [echo, '{{a}}']}"
)
assert main(["check", "p.yaml"]) == 0
ss.monte_carlo(ss.load_problem("p.yaml").problem, 3, journal="journal.jsonl")
assert len(ss.Journal("journal.jsonl").evaluations()[1]) == 3
"""


def test_it_works_without_fcntl(tmp_path):
    subprocess.run([sys.executable, "-c", WITHOUT_FCNTL], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    "path",
    [
        "errors.ModelError",
        "journal.Journal",
        "problem.Problem",
        "result.Result",
        "methods.automatic.estimate",
        "methods.crude.monte_carlo",
        "methods.multilevel.multilevel_subset_simulation",
        "multilevel.problem.MeshHierarchy",
    ],
)
def test_public_names_import_from_their_modules_of_version_0_1(path):
    module, _, name = f"subsetsim.{path}".rpartition(".")
    assert getattr(importlib.import_module(module), name) is getattr(ss, name)


def test_every_call_of_version_0_1_still_binds():
    """A line has a name, the arguments that may go by position, a star, and the others."""
    for line in (ROOT / "tests/data/signatures_v1.txt").read_text().splitlines():
        name, _, arguments = line.partition(":")
        by_position, by_keyword = (part.split() for part in arguments.split("*"))
        signature = inspect.signature(operator.attrgetter(name)(ss))
        assert list(signature.parameters)[: len(by_position)] == by_position, name
        signature.bind_partial(*by_position, **dict.fromkeys(by_keyword))


def test_a_program_of_version_0_1_fills_a_journal_itself(tmp_path):
    problem, x = ss.benchmarks.cantilever(), np.array([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]])
    with ss.Journal(tmp_path / "journal.jsonl").opened(problem) as journal:
        assert len(journal.begin_run("mine")[0]) == 0
        journal.write(x[:2], np.array([7.0, 8.0]), seconds=0.1)
    with journal.opened(problem):
        assert len(journal.begin_run("mine")[0]) == 0
        assert list(journal.recall(x[1:])) == [(0, 8.0)]
        journal.write(x[2:], np.array([9.0]), seconds=0.1)
        assert [it.tolist() for it in journal.passed_over()] == [[[1, 2]], [7]]
        assert journal.begin_run("another")[1].tolist() == [7, 8, 9]
    assert journal.evaluations()[0].tolist() == x.tolist()


def test_a_result_pickled_by_version_0_1_opens():
    result = pickle.loads((ROOT / "tests/data/result_v1.pickle").read_bytes())
    assert result.modes[0].reliability_index == pytest.approx(3, abs=0.01)
    assert result.degrees_of_freedom == 20
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def holds_all_of(new, old):
    if isinstance(old, dict):
        return all(holds_all_of(new[key], it) for key, it in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    return new == pytest.approx(old)


def test_results_pickled_by_version_0_2_open_whole():
    """Each is beside what its `to_dict` gave then."""
    pairs = pickle.loads(gzip.decompress((ROOT / "tests/data/results_v2.pickle.gz").read_bytes()))
    assert [result.method for result, _ in pairs] == ["estimate", "bayesian_subset_simulation"]
    for result, stored in pairs:
        assert holds_all_of(result.to_dict() | {"format_version": 2}, stored)


def test_the_members_of_a_results_records_are_its_own():
    result = ss.monte_carlo(ss.benchmarks.four_branch(0), 1000, rng=0)
    changed = dataclasses.replace(result, cost=3.0, importance={"x1": 1.0})
    assert (changed.cost, changed.insight.importance, changed.trials) == (3, {"x1": 1}, 1000)
    assert {"modes", "trace", "bound_checks"} <= set(dir(result))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.trials = 5


@functools.cache
def source_trees():
    folder = ROOT / "src/subsetsim"
    files = sorted(folder.rglob("*.py"))
    return {it.relative_to(folder).as_posix(): ast.parse(it.read_bytes()) for it in files}


def stores(tree):
    """Each target of an assignment or deletion, as names: `a.b[i].c` gives a, b and c."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            names, part = [], node
            while isinstance(part, ast.Attribute | ast.Subscript):
                if isinstance(part, ast.Attribute):
                    names.insert(0, part.attr)
                part = part.value
            yield [ast.unparse(part), *names]


@functools.cache
def evaluator_fields():
    """What `Evaluator` and its subclasses set on themselves."""
    trees = source_trees().values()
    classes = [it for tree in trees for it in ast.walk(tree) if isinstance(it, ast.ClassDef)]
    family, fields = ["Evaluator"], set()
    for name in family:
        family += [it.name for it in classes if name in map(ast.unparse, it.bases)]
        for definition in (it for it in classes if it.name == name):
            fields |= {names[1] for names in stores(definition) if names[0] == "self"}
    return fields


def foreign_stores(tree, fields):
    """The stores to or into such a field of anything but `self`, as `owner.field`."""
    return {
        ".".join(names[: k + 1])
        for names in stores(tree)
        for k in range(1, len(names))
        if names[k] in fields and names[:k] != ["self"]
    }


# Fields of other classes that have the name of one of the evaluator's.
NAMESAKES = {
    "algorithms/multilevel/chains.py": {"tips.points"},  # States
    "auto/asking/desk.py": {"order.inputs"},  # Order
    "auto/asking/logbook.py": {
        "desk.loop.budget",
        "loop.budget",
        "ticket.order.inputs",
    },  # Loop, Order
    "auto/driver.py": {"order.inputs"},  # Order
    "auto/loop.py": {"self.runs.n_evaluations"},  # Runs
    "auto/orders.py": {"self.runs.n_evaluations"},  # Runs
    "auto/steps/design.py": {"coarse.margin"},  # Runs
    "auto/surrogate/process.py": {"new._known"},  # a copy of the process
}


def test_nothing_sets_the_fields_of_the_evaluator_from_outside():
    found = [
        f"{file}: {target}"
        for file, tree in source_trees().items()
        for target in sorted(foreign_stores(tree, evaluator_fields()) - NAMESAKES.get(file, set()))
    ]
    assert found == []


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("state.margin = other", {"state.margin"}),
        ("coarse.margin.scales = scales", {"coarse.margin"}),
        ("self.exact.n_evaluations += 1", {"self.exact.n_evaluations"}),
        ("a, models[0].runs[k] = 1, 2", {"models.runs"}),
        ("current()._replay.journal = None", {"current()._replay"}),
        ("del it.skips", {"it.skips"}),
        ("self.margin.scales = state.margin.scales", set()),
    ],
)
def test_a_store_to_the_evaluator_is_found_whatever_the_variable(statement, expected):
    assert foreign_stores(ast.parse(statement), evaluator_fields()) == expected
