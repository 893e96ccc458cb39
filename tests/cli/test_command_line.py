"""External commands and the command line, with real processes."""

import json
import re
import shutil
import signal
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from scipy import special
from support import covers

import subsetsim as ss
from subsetsim.cli import main
from subsetsim.errors import RunFailed

EXAMPLES = Path(__file__).parents[2] / "config/problems"
HEAD = "inputs: {a: {distribution: norm}, b: {distribution: norm}}\nfailure: {above: 3}\n"
SOLVER = """
import sys, time
log, a, b = sys.argv[1], *map(float, sys.argv[2:])
time.sleep(0.1)
with open(log, "a") as file:
    file.write(f"{a} {b}\\n")
print("solving...")
print(f"{0.6 * a + 0.8 * b:.15E}".replace("E", "D"))
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "a folder; $(with) 'odd' names"
    folder.mkdir()
    monkeypatch.chdir(folder)

    def write(model, **files):
        for name, text in files.items():
            (folder / name.replace("_", ".")).write_text(text)
        (folder / "p.yaml").write_text(HEAD + f"model: {json.dumps(model)}\n")
        return "p.yaml"

    return write


def python(*words):
    return [sys.executable, "-S", *words]


def output_of(file, x=(0.1, 1 / 3)):
    model = ss.load_problem(file).problem.model
    model.folder = Path("runs")
    return model(np.array(x))


def start(*words):
    command = [sys.executable, "-m", "subsetsim", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def test_templates_are_filled_at_full_precision(project):
    file = project({"command": ["cat", "in.txt"], "files": ["in.txt"]}, in_txt="{{a}}\n{{ b }}\n\n")
    assert output_of(file) == 1 / 3
    assert output_of(project({"command": ["echo", "{{b:.2f}}"]})) == 0.33


@pytest.mark.parametrize(
    ("text", "expected"), [("1.0D-03", 1e-3), ("-.5d+1", -5), ("1.5-103", 1.5e-103), ("7", 7)]
)
def test_the_last_match_counts_in_any_notation(project, text, expected):
    command = python("-c", f"open('out', 'w').write('tip 9 mm\\r\\ntip {text} mm')", "{{a}}")
    output = {"file": "out", "pattern": r"^tip (\S+)"}
    assert output_of(project({"command": command, "output": output})) == expected


@pytest.mark.parametrize(
    ("text", "pattern", "expected"),
    [
        ("fc 2.02e+03", r"fc ([\d.]+)", None),
        ("fc 2.02D3", r"fc( [\d.]+)", None),
        ("fc 2.02", r"fc (\d+)", None),
        ("fc 2.023.5", r"fc (\d\.\d\d)", 2.02),  # columns of a fixed width
        ("fc 2.02.5", r"fc (\d\.\d\d)", 2.02),
        ("fc 2dB", r"fc (\d+)", 2),
    ],
)
def test_a_pattern_may_not_cut_a_number_short(project, text, pattern, expected):
    file = project({"command": ["echo", text, "{{a}}"], "output": {"pattern": pattern}})
    if expected:
        assert output_of(file) == expected
    else:
        with pytest.raises(RunFailed, match=f"wrote {re.escape(text[3:])}, of which"):
            output_of(file)


@pytest.mark.parametrize("printed", [True, False])
def test_check_says_when_only_the_exit_status_is_wrong(project, printed, capsys):
    script = f"echo {'$0' * printed}; exit 1"
    assert main(["check", project({"command": ["sh", "-c", script, "{{a}}"]})]) == 1
    said = capsys.readouterr().err
    assert ("did write its outputs" in said, "on_error" in said) == (printed, False)


@pytest.mark.parametrize(
    ("formula", "warnings"),
    [("a + b / 100", []), ("a + 0 * b", ["when only b did"]), ("6 + a + b", ["most inputs fail"])],
)
def test_a_finished_run_warns_of_likely_slips(project, formula, warnings, capsys):
    assert main(["run", project({"formula": formula}), "--target-cov", "0.1"]) == 0
    said = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert len(said) == len(warnings)
    assert all(map(str.__contains__, said, warnings))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"command": "ccx beam"}, "expected a list"),
        ({"command": ["no-such-solver", "{{a}}"]}, "was not found"),
        ({"command": ["echo", "{{c}}"]}, "is not an input"),
        ({"command": ["echo", "1"]}, "no input reaches it"),
        ({"command": ["echo", "{{a}}", ">", "out"]}, "needs a shell"),
        ({"command": ["echo", "{{a}}"], "files": ["gone"]}, "there is no file"),
        ({"command": ["echo", "{{a}}"], "output": {"pattern": "x"}}, "exactly one group"),
        ({"command": ["echo", "{{a}}"], "output": {"file": "../out"}}, "own folder"),
    ],
)
def test_a_faulty_command_is_refused_before_it_runs(project, model, words, capsys):
    assert main(["run", project(model)]) == 2
    assert words in capsys.readouterr().err
    assert not Path("p_results").exists()


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("raise SystemExit('mesh is broken')", "exited with status 1 at a=0.0, b=0.0"),
        ("print('mesh is broken')", "gave 'mesh is broken', not a number"),
    ],
)
def test_a_failed_run_keeps_its_folder_and_says_all(project, code, words, capsys):
    assert main(["run", project({"command": python("-c", code, "{{a}}", "{{b}}")})]) == 1
    message = capsys.readouterr().err
    (folder,) = Path("p_results/runs").resolve().iterdir()
    assert all(part in message for part in (words, str(folder), "    mesh is broken"))


def test_on_error_counts_failed_runs(project, capsys):
    code = "import sys; a = float(sys.argv[1]); print(a) if a < 1 else sys.exit(1)"
    file = project({"command": python("-c", code, "{{a}}"), "on_error": "fail"})
    main(["run", file, "--method", "mc", "--max-evaluations", "30", "--jobs", "2", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (
        30 * result["probability"]
        == result["n_errors"]
        == len(list(Path("p_results/runs").iterdir()))
        > 0
    )


def test_a_command_is_retried_and_then_skipped_within_the_budget(project, capsys):
    # Each point fails at first, and those with a positive input always do.
    script = 'echo "$2" >> "$1"\n[ "$(grep -cxe "$2" "$1")" -gt 1 ] && echo "$2" | grep ^-\n'
    log = Path("log").resolve()
    model = {"command": ["sh", "run.sh", str(log), "{{a}}"], "on_error": "skip", "retries": 2}
    file = project(model, run_sh=script)
    assert main(["check", file]) == 1
    said = capsys.readouterr()
    assert "is skipped, after 3 attempts" in said.out
    assert "would skip this point" in said.err
    log.unlink()
    main(["run", file, "--method", "mc", "--max-evaluations", "24", "--seed", "0", "--json"])
    said = capsys.readouterr()
    result = json.loads(said.out)
    points, attempts = np.unique(np.loadtxt(log), return_counts=True)
    assert result["n_evaluations"] == attempts.sum() == 24
    assert result["n_errors"] == ((points > 0) | (attempts == 1)).sum()
    assert (attempts[points < 0].max(), attempts.max()) == (2, 3)
    assert "from the journal" not in said.err


STUBBORN = "trap '' TERM\nsleep 600 &\necho $! > \"$1\"\nwait\n"


def test_a_timeout_ends_the_whole_process_group(project, capsys):
    pid = Path("pid").resolve()
    file = project(
        {"command": ["sh", "run.sh", str(pid), "{{a}}"], "timeout": 0.5}, run_sh=STUBBORN
    )
    assert main(["run", file]) == 1
    assert "timed out after 0.5 s" in capsys.readouterr().err
    assert not is_alive(pid.read_text().strip())


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_the_solvers_and_counts_none_as_failed(project, jobs):
    pid = Path("pid").resolve()
    file = project(
        {"command": ["sh", "run.sh", str(pid), "{{a}}"], "on_error": "fail"}, run_sh=STUBBORN
    )
    process = start("run", file, "--jobs", jobs)
    wait_until(lambda: pid.exists() and pid.read_text())
    process.send_signal(signal.SIGTERM)
    assert "the same command resumes" in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not is_alive(pid.read_text().strip())
    assert len(ss.Journal("p_results/journal.jsonl").evaluations()[1]) == 0


@pytest.mark.parametrize("jobs", ["1", "3"])
def test_kills_lose_and_repeat_nothing(project, jobs, rng):
    log = Path("log").resolve()
    log.touch()
    file = project({"command": python("solver.py", str(log), "{{a}}", "{{b}}")}, solver_py=SOLVER)
    for finished in (2, 7, 10):
        process = start("run", file, "--jobs", jobs)
        wait_until(lambda n=finished: len(log.read_text().splitlines()) >= n)
        time.sleep(rng.uniform(0, 0.1))
        process.kill()
        process.communicate()
    resumed = start("run", file, "--jobs", jobs, "--json").communicate()[0]
    runs = log.read_text().splitlines()
    assert len(runs) == len(set(runs)) == json.loads(resumed)["n_evaluations"]
    assert (
        resumed
        == start("run", file, "--jobs", jobs, "--json", "--out", "unbroken").communicate()[0]
    )
    assert not Path("p_results/runs").exists()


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


def test_an_edited_model_is_refused_its_old_journal(project, capsys):
    main(["run", project({"formula": "a"}), "--max-evaluations", "7"])
    before = {path: path.read_bytes() for path in Path("p_results").iterdir()}
    assert main(["run", project({"formula": "2 * a"})]) == 2
    assert "different model" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in Path("p_results").iterdir()}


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


@pytest.mark.skipif(
    not shutil.which("ccx"), reason="CalculiX is not installed (Debian: calculix-ccx)"
)
def test_the_calculix_cantilever(tmp_path, capsys):
    assert (
        main(["run", str(EXAMPLES / "calculix/cantilever.yaml"), "--out", str(tmp_path), "--json"])
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    # The elements are 0.17% softer than the formula, which raises its 3.94e-6 by about 1%.
    assert result["probability"] == pytest.approx(3.98e-6, rel=0.06)
    assert result["n_evaluations"] <= 45


LAZY = "def f(a, b):\n    from parts import factor\n    return factor.K * a + b\n"
MAIN = "import sys\nprint(f(*map(float, sys.argv[1:])))\n"


@pytest.mark.parametrize(
    ("model", "edited"),
    [
        ({"python": "m.py:f"}, "parts/factor.py"),
        ({"python": "m.py:f"}, "parts/deeper.py"),
        ({"python": "named.py:f"}, "parts/deeper.py"),
        ({"python": "m.py:f", "files": ["k.txt"]}, "k.txt"),
        ({"command": python("main.py", "{{a}}", "{{b}}")}, "parts/deeper.py"),
        ({"command": ["sh", "go.sh", "{{a}}", "{{b}}"]}, "parts/factor.py"),
    ],
)
def test_an_edit_to_anything_that_a_model_draws_on_is_noticed(project, model, edited):
    script = 'python3 "$(dirname "$0")"/main.py "$@"'
    file = project(model, m_py=LAZY, main_py=LAZY + MAIN, go_sh=script, k_txt="1", other_py="")
    Path("named.py").write_text(
        "import importlib\ndef f(a, b): return importlib.import_module('parts.factor').K * a + b\n"
    )
    Path("parts").mkdir()
    Path("parts/factor.py").write_text("from .deeper import K\n")
    Path("parts/deeper.py").write_text("K = 1")

    def fingerprint_after_editing(name):
        Path(name).write_text(Path(name).read_text() + "\n0\n")
        return ss.load_problem(file).problem.model.fingerprint

    before = fingerprint_after_editing("other.py")
    assert fingerprint_after_editing("other.py") == before != fingerprint_after_editing(edited)


def test_an_unlisted_data_file_gets_a_warning(project):
    files = {"m_py": "def f(a, b): return float(open('k.txt').read()) * a + b", "k_txt": "1"}
    (warning,) = ss.load_problem(project({"python": "m.py:f"}, **files)).warnings
    assert "k.txt" in warning
    assert not ss.load_problem(project({"python": "m.py:f", "files": ["k.txt"]})).warnings


@pytest.mark.parametrize(("mode", "words"), [(0o644, "chmod +x"), (0o755, "Windows line ends")])
def test_a_script_that_cannot_start_says_why(project, mode, words, capsys):
    file = project({"command": ["./go.sh", "{{a}}", "{{b}}"]}, go_sh="#!/bin/sh\r\necho 1\r\n")
    Path("go.sh").chmod(mode)
    assert main(["check", file]) == 2
    assert words in capsys.readouterr().err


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


def test_a_run_that_outlived_its_parent_is_kept_whichever_point_comes_next(project):
    file = project({"command": ["echo", "{{a}}"]})
    model = ss.load_problem(file).problem.model
    model.folder = Path("p_results/runs")
    model(np.array([0.25, 0.5]))  # as after kill -9: it has ended, and no journal has it
    main(["run", file, "--method", "mc", "--max-evaluations", "1"])
    x, y = ss.Journal("p_results/journal.jsonl").evaluations()
    assert (x[0].tolist(), y[0], len(y)) == ([0.25], 0.25, 2)  # the command never gets b
    assert not Path("p_results/runs").exists()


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


def test_a_check_that_is_ended_from_outside_is_no_fault_of_the_model(project):
    model = {"command": ["sh", "-c", "kill -TERM $$", "{{a}}"], "on_error": "fail"}
    assert main(["check", project(model)]) == 130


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
