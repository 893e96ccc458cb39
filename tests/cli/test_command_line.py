"""What the command line prints and writes, and its exit statuses."""

import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from processes import EXAMPLES, start
from scipy import special
from support import covers

import subsetsim as ss
from subsetsim.cli import main


@pytest.mark.parametrize(
    ("formula", "warnings"),
    [("a + b / 100", []), ("a + 0 * b", ["when only b did"]), ("6 + a + b", ["most inputs fail"])],
)
def test_a_finished_run_warns_of_likely_slips(project, formula, warnings, capsys):
    assert main(["run", project({"formula": formula}), "--target-cov", "0.1"]) == 0
    said = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert len(said) == len(warnings)
    assert all(map(str.__contains__, said, warnings))


def test_a_run_writes_its_files_and_json_alone(project):
    source = "print('loading')\ndef f(a, b):\n    print('noise')\n    return 0.6 * a + 0.8 * b\n"
    process = start("run", project({"python": "m.py:f"}, m_py=source), "--json", "--jobs", "2")
    printed, shown = process.communicate()
    assert process.returncode == 0
    assert json.loads(printed) == json.loads(Path("p_results/result.json").read_text())
    result = ss.Result.from_dict(json.loads(printed))
    assert covers(result, special.ndtr(-3))
    assert "in the model" in shown
    table = np.loadtxt("p_results/evaluations.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.sort(table[:, 2]), np.sort(result.evaluated_outputs))
    assert Path("p_results/diagnostics.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "status", "expected"),
    [
        (["--method", "bss"], 0, "converged"),
        (["--method", "subset", "--max-evaluations", "2e4"], 0, "converged"),
        (["--method", "mc", "--max-evaluations", "10"], 3, "not_reached"),
        (["--max-evaluations", "8"], 3, "Raise --max-evaluations"),
        (["--method", "mc", "--target-cov", "0.1"], 2, "--target-cov has no effect"),
    ],
)
def test_exit_statuses(project, words, status, expected, capsys):
    assert main(["run", project({"formula": "0.6*a + 0.8*b"}), *words]) == status
    assert expected in " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize("name", ["beam_formula", "column_python"])
def test_check_shows_what_it_understood(name, capsys):
    assert main(["check", str(EXAMPLES / f"{name}.yaml")]) == 0
    shown = capsys.readouterr().out
    assert all(word in shown for word in ("length", "constant", "above", "which is safe"))


@pytest.mark.parametrize(
    ("flag", "words"),
    [("--help", "check"), ("--version", f"subsetsim {metadata.version('subsetsim')}\n")],
)
def test_help_and_version_load_no_numerical_library(flag, words):
    command = [sys.executable, "-X", "importtime", "-m", "subsetsim", flag]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert words in finished.stdout
    assert "numpy" not in finished.stderr


def test_a_broken_run_names_the_line_and_sets_an_older_result_aside(project, capsys):
    source = "import os\ndef f(a, b):\n    return (a + b) / (not os.path.exists('down'))\n"
    file = project({"python": "m.py:f"}, m_py=source)
    assert main(["run", file]) == 0
    result = Path("p_results/result.json").read_text()
    Path("down").touch()
    assert main(["run", file, "--method", "mc", "--max-evaluations", "9"]) == 1
    assert "in m.py, line 3, at a=" in capsys.readouterr().err
    assert not Path("p_results/result.json").exists()
    assert Path("p_results/earlier_result.json").read_text() == result


def test_a_law_that_turns_invalid_during_a_run_is_bad_input(project, capsys):
    law = "{distribution: normal, mean: 0, sd: abs(a - 2) - 0.5}"
    Path("p.yaml").write_text(
        f"inputs: {{a: {{distribution: norm}}, b: {law}}}\nfailure: {{above: 3}}\n"
        "model: {formula: b}"
    )
    Path("p_results").mkdir()
    Path("p_results/result.json").touch()
    assert main(["run", "p.yaml", "--method", "mc", "--max-evaluations", "500"]) == 2
    assert "p.yaml: inputs: the distribution of 'b' has invalid" in capsys.readouterr().err
    assert not Path("p_results/result.json").exists()


def test_more_workers_than_jobs_get_a_warning(project, capsys):
    few = ["--method", "mc", "--max-evaluations", "1"]
    main(["run", project({"formula": "a + b"}), *few, "--workers", "8"])
    assert "--workers cannot exceed --jobs, which is 1" in capsys.readouterr().err


def test_a_name_is_shown_even_where_the_encoding_lacks_it(project, monkeypatch):
    Path("p.yaml").write_text("inputs: {é: {distribution: norm}}\nfailure: é > 3", "utf-8")
    with Path("shown").open("w", encoding="ascii") as shown:
        monkeypatch.setattr(sys, "stdout", shown)
        assert main(["check", "p.yaml"]) == 0
    assert r"\xe9 > 3" in Path("shown").read_text()
