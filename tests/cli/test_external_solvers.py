"""A command as the model: its inputs, outputs and failures."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from processes import EXAMPLES, python

import subsetsim as ss
from subsetsim.cli import main
from subsetsim.errors import RunFailed


def output_of(file, x=(0.1, 1 / 3)):
    model = ss.load_problem(file).problem.model
    model.folder = Path("runs")
    return model(np.array(x))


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


@pytest.mark.parametrize(("mode", "words"), [(0o644, "chmod +x"), (0o755, "Windows line ends")])
def test_a_script_that_cannot_start_says_why(project, mode, words, capsys):
    file = project({"command": ["./go.sh", "{{a}}", "{{b}}"]}, go_sh="#!/bin/sh\r\necho 1\r\n")
    Path("go.sh").chmod(mode)
    assert main(["check", file]) == 2
    assert words in capsys.readouterr().err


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
