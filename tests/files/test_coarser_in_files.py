"""Coarser models in problem files, and on the command line."""

import json
import os
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import subsetsim as ss
from subsetsim.cli import main, summaries
from subsetsim.cli.workers import place_runs, workers_for
from subsetsim.errors import InputError, RunInterrupted
from subsetsim.evaluation.workers import call
from subsetsim.result.parts import Levels, ModelUse

HEAD = """\
inputs: {a: {distribution: norm}, b: {distribution: normal, mean: shift, sd: 1}}
constants: {n: 64, shift: 0, limit: 3, spare: 1}
failure: output > limit
"""
ROWS = HEAD.replace("output >", "max(output) >")
FORMULA = {"formula": "a + 1 / n + shift + 0 * limit"}
ECHO = {"command": ["echo", "{{a}}"]}
POINT = np.array([0.5, 2.0])


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(model, *entries, files=(), head=HEAD):
    """The entries start on line 6."""
    for name, text in dict(files).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    lines = ["model:", "  coarser:" + " []" * (not entries)]
    lines += [f"    - {json.dumps(it)}" for it in entries]
    lines += [f"  {key}: {json.dumps(value)}" for key, value in model.items()]
    Path("p.yaml").write_text(head + "\n".join(lines))
    return "p.yaml"


def outputs(file):
    problem = ss.load_problem(file).problem
    place_runs(problem, Path("out"))
    return [model(POINT) for model in (*(it for it, _ in problem.coarser), problem.model)]


def test_entries_replace_constants_or_keys_and_come_cheapest_first():
    file = write(FORMULA, {"cost": 0.1, "constants": {"n": 4}}, {"cost": 0.01, "formula": "2 * a"})
    loaded = ss.load_problem(file)
    assert [cost for _, cost in loaded.problem.coarser] == [0.01, 0.1]
    assert loaded.coarser_descriptions == ("formula: 2 * a", "n = 4")
    assert loaded.constants["n"] == 64
    assert outputs(file) == [1.0, 0.75, 0.5 + 1 / 64]


@pytest.mark.parametrize(
    ("model", "entry", "words"),
    [
        (FORMULA, {"formula": "a"}, "'cost' is missing"),
        (FORMULA, {"cost": 1, "formula": "a"}, "between 0 and 1"),
        (FORMULA, {"cost": 0, "formula": "a"}, "between 0 and 1"),
        (FORMULA, {"constants": {"m": 2}, "cost": 0.1}, "'m' is not a constant"),
        (FORMULA, {"constants": {"a": 2}, "cost": 0.1}, "It is a random input"),
        (FORMULA, {"constants": {"spare": 2}, "cost": 0.1}, "does not use this constant"),
        (FORMULA, {"constants": {"limit": 2}, "cost": 0.1}, "the failure condition uses it"),
        (FORMULA, {"constants": {"shift": 2}, "cost": 0.1}, "the law of an input uses it"),
        (FORMULA, {"constants": {"n": 64}, "cost": 0.1}, "changes nothing"),
        (FORMULA, {"cost": 0.1}, "changes nothing"),
        (ECHO, {"cost": 0.1, "timeout": 5}, "changes nothing"),
        (FORMULA, {"cost": 0.1, "formula": {"sag": "a"}}, "outputs, output, but has sag"),
        (ECHO, {"cost": 0.1, "output": {"all": True}}, "but has output (a row)"),
        (FORMULA, {"cost": 0.1, "python": "m.py:f"}, "'vectorized: true'"),
        (FORMULA, {"cost": 0.1, **ECHO}, "A command cannot"),
        (FORMULA, {"cost": 0.1, "formula": "a + b"}, "reads the input 'b'"),
        (FORMULA, {"cost": 0.1, "timeout": 5}, "has no effect with 'formula'"),
        (FORMULA, {"cost": 0.1, "on_error": "fail"}, "not for a coarser model"),
        (ECHO, {"cost": 0.1, "command": ["echo", "{{a}}", "{{n}}"], "files": ["x"]}, "no file"),
    ],
)
def test_a_faulty_entry_is_refused_with_its_line(model, entry, words):
    with pytest.raises(InputError, match=f"line 6: model.coarser.*{re.escape(words)}"):
        ss.load_problem(write(model, entry, files={"m.py": "def f(a, n): return a"}))


def test_two_entries_may_not_be_the_same_model():
    entries = ({"cost": cost, "constants": {"n": 4}} for cost in (0.1, 0.2))
    with pytest.raises(InputError, match=r"line 7: .* the entry on line 6"):
        ss.load_problem(write(FORMULA, *entries))


@pytest.mark.parametrize(
    ("command", "fine"),
    [
        (["sh", "-c", 'cat "$0.inp"', "beam"], "fine/beam.inp"),
        (["cat", "beam.inp"], "fine/beam.inp"),
        (["cat", "fine/beam.inp"], "fine/beam.inp"),
        (["cat", "beam.inp"], "beam.inp"),
    ],
)
def test_the_command_finds_the_deck_of_each_model(command, fine):
    files = {fine: "{{a}}", "coarse/beam.inp": "-{{a}}"}
    entry = {"cost": 0.02, "files": ["coarse/beam.inp"]}
    file = write({"command": command, "files": [fine]}, entry, files=files)
    assert outputs(file) == [-0.5, 0.5]
    assert Path("coarse/beam.inp").resolve() in ss.load_problem(file).files
    assert sorted(it.name for it in Path("out").iterdir()) == ["runs", "runs_coarser_1"]


def test_a_deck_brings_its_folder_but_replaces_no_file_and_is_no_result():
    files = {"f/go.sh": "cat mesh top > all", "f/mesh": "{{a}} ", "f/top": "1", "top": "2"}
    files["f/old"] = "3"
    model = {"command": ["sh", "go.sh"], "files": [*files], "output": {"file": "all", "all": True}}
    assert outputs(write(model, files=files, head=ROWS)) == [[0.5, 2]]
    with pytest.raises(Exception, match="did not write old"):
        outputs(write(model | {"output": {"file": "old"}}))


def test_coarser_commands_write_counts_and_have_their_formats_checked():
    head = HEAD.replace("{distribution: norm}", "{distribution: poisson, mean: 3}")
    model = {"command": ["echo", "{{a}}", "{{b}}"]}
    entry = {"cost": 0.1, "command": ["echo", "{{a}}", "{{b:.0f}}"]}
    loaded = ss.load_problem(write(model, entry, head=head))
    assert loaded.problem.coarser[0][0].counts == {"a"}
    assert any("rounds 'b'" in warning for warning in loaded.warnings)


def test_check_tries_each_model_and_a_formula_may_serve_a_command(capsys):
    model = {"command": ["echo", "{{a}}", "1"], "output": {"all": True}}
    file = write(model, {"cost": 0.001, "formula": {"output": ["a", "2"]}}, head=ROWS)
    assert main(["check", file]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "Coarser 1 at a cost of 0.001, with formula: {output: [a, 2]}" in shown
    assert re.search(r"Coarser 1 output = a row of 2, 0 to 2. It took .* cost is 0.001", shown)


@pytest.mark.parametrize(
    ("body", "words"),
    [("1 / 0", "ZeroDivisionError"), ("{'output': a, 'more': a}", "but has more, output")],
)
def test_check_names_the_coarser_model_that_fails(body, words, capsys):
    files = {"m.py": f"def f(a, n): return {body}"}
    assert main(["check", write(ECHO, {"cost": 0.1, "python": "m.py:f"}, files=files)]) == 1
    assert re.search(f"Coarser model 1.*{words}", capsys.readouterr().err, re.DOTALL)


def test_functions_run_in_processes_and_all_commands_are_stopped():
    function = {"cost": 0.01, "python": "m.py:f"}
    slow = {"cost": 0.1, "command": [sys.executable, "-c", "import time; time.sleep(60)", "{{a}}"]}
    files = {"m.py": "import os\ndef f(a, n): return os.getpid()"}
    problem = ss.load_problem(write(ECHO, function, slow, files=files)).problem
    place_runs(problem, Path("out"))
    with workers_for(problem, jobs=2, workers=2) as pool:
        sleeping, process = (pool.submit(call, it, POINT) for it, _ in problem.coarser[::-1])
        assert process.result().returned not in (None, os.getpid())
        assert pool.submit(call, problem.model, POINT).result().returned == 0.5
        problem.model.release_runs(POINT[None])
    assert isinstance(sleeping.result(timeout=30).exception, RunInterrupted)
    assert not Path("out/runs").exists()


def test_the_summary_has_the_runs_and_cost_of_each_model():
    result = ss.monte_carlo(ss.load_problem(write(FORMULA)).problem, m=100, rng=0)
    assert "Cost" not in summaries.outcome(result, Path("out"), 100, 1.0)
    models = (ModelUse(0.02, 1500), ModelUse(0.1, 20, used=False), ModelUse(1.0, 100))
    result = replace(result, levels=Levels(132.0, models=models))
    shown = " ".join(summaries.outcome(result, Path("out"), 100, 1.0).split())
    assert "Cost 132.0 runs of the model itself Coarser 1 1,500 runs at 0.02 = 30.0" in shown
    assert "20 runs at 0.1 = 2.0, not used for the estimate Model 100 runs at 1 = 100.0" in shown


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_three_meshes_of_the_calculix_beam_agree_with_beam_theory(capsys):
    file = Path(__file__).parents[2] / "config/problems/calculix/random_field.yaml"
    assert main(["check", str(file)]) == 0
    shown = capsys.readouterr()
    deflections = [float(it) for it in re.findall(r"output (?:is|=) (0\.\d+)", shown.out)]
    # q L^4 / 8 E I, at the median modulus. Shear adds 0.4%.
    theory = 0.006 * 6**4 / (8 * 30_000 / np.hypot(1, 0.15) * 0.0016)
    assert deflections == pytest.approx([theory] * 3, rel=0.01)
    assert len(set(deflections)) == 3
    assert not shown.err
