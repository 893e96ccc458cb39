"""Several outputs, conditions and further kinds of input, in problem files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats
from support import covers

import subsetsim as ss
from subsetsim.cli import main

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests/data"
SAMPLE = (DATA / "problem_v2.yaml").read_text()
COMMAND = """\
inputs:
  limit: %s
  a: {distribution: norm}
  %s
model:
  command: [sh, -c, 'echo {{a}} >> "$0"; echo s {{a}}; echo s -9; echo d 0.5', %s]
  outputs:
    stress: {pattern: '^s (\\S+)', all: true}
    sag: {pattern: '^d (\\S+)'}
failure: max(stress) > limit + %s or sag > 1
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "runs_v2.csv", tmp_path)

    def load(text):
        Path("p.yaml").write_text(text)
        return ss.load_problem("p.yaml")

    return load


def test_format_2_opens_whole(load, rng):
    loaded = load(SAMPLE)
    problem, (points, outputs) = loaded.problem, loaded.known_runs
    assert not loaded.warnings
    for name, values in problem.model(points).items():
        np.testing.assert_allclose(outputs[name], values)
    height, period, live, *rest = problem.space.from_standard(rng.standard_normal((10**5, 6))).T
    ratio = period / (4 + 2 * np.sqrt(height))
    for values, mean in zip([height, ratio, *rest], [2.5, 1, 2, 0.1, 740 / 3], strict=True):
        assert values.mean() == pytest.approx(mean, abs=4 * stats.sem(values))
    assert (height.std(), ratio.std()) == pytest.approx((1.7, 0.1), rel=0.015)
    assert live.min() >= 0


@pytest.mark.parametrize(
    "law",
    [
        "{distribution: uniform, lower: 0.1, upper: 0.3}",
        "{distribution: triangular, lower: 0.1, mode: 0.3, upper: 0.3}",
        "{distribution: truncated normal, mean: 0.17, sd: 0.07, lower: 0.1, upper: 0.3}",
        "{distribution: t, df: 3, bounds: [0.1, 0.3]}",
        "{distribution: weibull, mean: 0.2, cov: 0.3 + b^2 / 99, bounds: [0.1, 0.3]}",
    ],
)
def test_a_bounded_input_never_leaves_its_bounds(load, law):
    text = f"inputs:\n  b: {{distribution: norm}}\n  a: {law}\nfailure: a > 0.29"
    u = np.column_stack([np.ones(201), np.linspace(-37, 37, 201)])
    x = load(text).problem.space.from_standard(u)[:, 1]
    assert 0.1 <= x.min() < 0.1001 < 0.2999 < x.max() <= 0.3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("or sag", "or sagg", "line 14: failure: 'sagg'.*Did you mean 'sag'"),
        ("max(stress)", "stress", "line 14: .*compares a whole row"),
        ("sqrt(height)", "sqrt(hieght)", "line 5: inputs.period.mean: .*Did you mean 'height'"),
        ("mean: 2.5, sd", "mean: period, sd", "line 4: .*cycle: height → period → height"),
        ("4 + 2*sqrt(height)", "4 - height", "line 5: .*invalid parameters at height="),
        ("sqrt(height)", "max(height, 1)", "line 5: .*comma, put the whole of it in quotes"),
        ("20 * live", "max(live, 1)", "line 12: .*comma, put the whole of it in quotes"),
        (
            "50 * span}",
            "50 * k}\n  k: {distribution: constant, value: 6}",
            "line 10: inputs.k: an earlier input uses this constant",
        ),
        ("[0.9, 0.1]", "[0.9, 0.2]", "line 8: .*add up to 1.1"),
        ("[0, inf]", "[9, 1]", "line 6: inputs.live.bounds"),
        ("mode: 240", "mode: 340", "line 9: inputs.strength.mode"),
        ("mean: 2}", "mean: 2 kN}", "line 7: .*not a finite number"),
        ("    sag:", "    live:", "line 13: .*no input has"),
        ("max(stress) > strength or sag > span / 250", "{above: 1}", "name the output"),
        (
            "known_runs",
            "correlation: [[live, trucks, 0.2]]\nknown_runs",
            "line 15: .*'trucks' is disc",
        ),
    ],
)
def test_faults_are_placed_and_explained(load, old, new, words):
    with pytest.raises(ss.InputError, match=words):
        load(SAMPLE.replace(old, new))


ROWS = """\
inputs: {a: {distribution: norm}, T: {distribution: norm}}
model: {formula: {s: [a, T], S: [a, a, a], t: a}}
known_runs: runs.csv
failure: """


def test_letter_case_tells_outputs_from_one_another_and_from_inputs(load):
    Path("runs.csv").write_text("a,T,s[0] (MPa),s[1],S[0] (mm),S[1],S[2]\n1,2,1,2,1,1,1\n")
    outputs = load(ROWS + "max(s) > 3").known_runs[1]
    assert {name: it.tolist() for name, it in outputs.items()} == {"s": [[1, 2]], "S": [[1, 1, 1]]}


@pytest.mark.parametrize(
    ("failure", "columns", "words"),
    [
        ("s[1] > 3", "s[0]", "line 1: the columns do not fit the condition: 's[1] > 3' asks"),
        ("max(s) > 3", "s[0]", "known_runs does not fit the model. The output 's'"),
        ("max(s) > 3", "s", "there is no column 's[0]'"),
        ("t > 3", "t[0]", "there is no column 't'"),
    ],
)
def test_a_table_must_have_the_shape_of_the_outputs(load, failure, columns, words, capsys):
    Path("runs.csv").write_text(f"a,T,{columns}\n1,2,1\n")
    Path("p.yaml").write_text(ROWS + failure)
    assert main(["check", "p.yaml"]) == 2
    assert words in capsys.readouterr().err


def test_a_condition_may_ask_for_a_late_member_of_a_long_row(load):
    text = COMMAND.replace("max(stress)", "stress[25000]") % (4, "", "log", 0)
    assert load(text).problem.condition.outputs == ["stress", "sag"]


@pytest.mark.parametrize(("parameter", "warned"), [("load", True), ("x", False)])
def test_a_lone_parameter_with_the_name_of_an_input_gets_a_warning(load, parameter, warned):
    Path("m.py").write_text(f"def f({parameter}): return {{'stress': 2 * {parameter}}}")
    inputs = "inputs: {load: {distribution: norm}, limit: {distribution: norm}}\n"
    loaded = load(inputs + "model: {python: 'm.py:f'}\nfailure: max(stress) > limit + 9")
    assert ["gets an array of all" in it for it in loaded.warnings] == [True] * warned


def test_known_runs_need_a_model(load):
    with pytest.raises(ss.InputError, match="line 3: known_runs: there is no model"):
        load("inputs: {a: {distribution: norm}}\nfailure: a > 3\nknown_runs: runs_v2.csv")


def test_what_a_command_never_receives_costs_nothing(load, capsys):
    def run(*parts):
        load(COMMAND % (*parts[:2], Path("log").resolve(), parts[2]))
        assert main(["run", "p.yaml", "--json", "--target-cov", "0.05"]) == 0
        result = ss.Result.from_dict(json.loads(capsys.readouterr().out))
        runs = Path("log").read_text().split()
        assert result.n_evaluations == len(runs) == len(set(runs))
        return result

    first = run(4, "", 0)
    capacities = "\n  ".join(f"r{i}: {{distribution: normal, mean: 0, sd: 0.2}}" for i in range(25))
    second = run(5, capacities, " + ".join(f"r{i}" for i in range(25)))
    assert covers(first, special.ndtr(-4))
    assert covers(second, special.ndtr(-5 / np.sqrt(2)))
    assert second.n_evaluations <= first.n_evaluations + 8 < 25
    assert Path("p_results/evaluations.csv").read_text().startswith("a,stress[0],stress[1],sag\n")
    again = load(Path("p.yaml").read_text() + "known_runs: p_results/evaluations.csv")
    assert again.known_runs[1]["stress"].shape == (second.n_evaluations, 2)


@pytest.mark.parametrize("read", ["a", "b"])
def test_a_journal_of_format_1_resumes_without_the_inputs_that_were_never_read(load, read):
    text = "inputs: {a: {distribution: norm}, b: {distribution: norm}}\n"
    problem = load(text + f"failure: {{above: 3}}\nmodel: {{formula: 2 * {read}}}").problem
    journal = ss.Journal(shutil.copy(DATA / f"journal_v1_reads_{read}.jsonl", "."))
    x, y = journal.evaluations()
    assert ss.monte_carlo(problem, 5, journal=journal, rng=0).n_evaluations == len(x) == 5
    assert journal.n_written == 0
    np.testing.assert_array_equal(
        np.column_stack(journal.evaluations()), np.column_stack([x[:, "ab".index(read)], y])
    )


def test_a_journal_and_a_result_of_format_2_open_whole():
    x, outputs = ss.Journal(DATA / "journal_v2.jsonl").evaluations()
    stored = json.loads((DATA / "result_v2.json").read_text())
    result = ss.Result.from_dict(stored)
    np.testing.assert_array_equal(outputs["stress"][:, 0], 20 * x[:, 2])
    np.testing.assert_array_equal(result.evaluated_outputs["sag"], outputs["sag"])
    derived = {name: pytest.approx(stored[name]) for name in ("interval", "reliability_index")}
    added = {"strategy": None, "noise": None, "unexplored": None, "models": [], "fits": []}
    added |= dict.fromkeys(["evidence", "purposes", "origin", "importance_measure"])
    added |= {"sensitivities": None, "format_version": 3}
    of_modes = {"standard_point": [], "alpha": {}, "partial_factors": {}, "confirmed": False}
    added["modes"] = [it | of_modes for it in stored["modes"]]
    assert result.to_dict() == stored | derived | added


def test_a_condition_needs_no_model(load, capsys):
    load("inputs: {r: {distribution: norm}, s: {distribution: norm}}\nfailure: r + 5 < s")
    assert main(["check", "p.yaml"]) == main(["run", "p.yaml"]) == 0
    assert "r + 5 < s is 5 < 0: false" in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_calculix_frame(tmp_path, capsys):
    file = str(ROOT / "config/problems/calculix/frame.yaml")
    assert main(["check", file]) == 0
    assert "stress = a row of 300" in capsys.readouterr().out
    assert main(["run", file, "--out", str(tmp_path), "--json", "--target-cov", "0.1"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["n_evaluations"] < 50
    assert all(0.1 < share < 0.9 for share in result["causes"].values())
