"""A run that was ended from outside is no result, under any `on_error`."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import Counting, standard_problem

import subsetsim as ss
from subsetsim.cli import main

# It ends as it is told to while the file exists, or once if it removes the file.
SOLVER = 'if [ -e "$1" ]; then %s; fi\necho "$2"\n'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("subsetsim.evaluation.interruptions.GRACE_SECONDS", 0)
    (flag := tmp_path / "signalled").touch()

    def run(ending, on_error):
        Path("solver.sh").write_text(SOLVER % ending)
        model = {"command": ["sh", "solver.sh", str(flag), "{{a}}"], "on_error": on_error}
        problem = {"inputs": {"a": {"distribution": "norm"}}, "failure": {"above": 9}}
        Path("p.yaml").write_text(json.dumps(problem | {"model": model}))
        status = main(["run", "p.yaml", "--method", "mc", "--max-evaluations", "3", "--json"])
        return status, *capsys.readouterr()

    monkeypatch.setattr(ss.Result, "plot", lambda _: Figure())  # drawing takes most of the time
    return run


@pytest.mark.parametrize("on_error", ["stop", "fail", "safe"])
@pytest.mark.parametrize("ending", ["kill -TERM $$", "exit 143", "kill -TERM $PPID; sleep 9"])
def test_a_solver_ended_by_a_signal_is_run_again(run, ending, on_error):
    status, _, said = run(ending, on_error)
    assert status == 130
    assert "ended from outside" in said
    Path("signalled").unlink()
    result = json.loads(run(ending, on_error)[1])
    assert (result["n_errors"], result["probability"], result["n_evaluations"]) == (0, 0, 3)


def test_a_solver_killed_once_is_run_again_at_once(run):
    assert json.loads(run('rm "$1"; kill -KILL $$', "fail")[1])["n_errors"] == 0


@pytest.mark.parametrize(("signal", "errors_later"), [("KILL", 0), ("SEGV", 1)])
def test_a_solver_that_always_dies_at_a_point_counts_as_told(run, signal, errors_later):
    ending = f'case "$2" in -*) kill -{signal} $$;; esac'
    assert json.loads(run(ending, "fail")[1])["n_errors"] == 1
    Path("signalled").unlink()
    assert json.loads(run(ending, "fail")[1])["n_errors"] == errors_later


def test_a_python_model_whose_own_solver_is_ended(monkeypatch):
    def model(x):
        subprocess.run(["sh", "-c", "kill -TERM $$"], check=True)

    monkeypatch.setattr("subsetsim.evaluation.interruptions.GRACE_SECONDS", 0)
    with pytest.raises(ss.ModelError, match="by signal 15") as caught:
        ss.estimate(standard_problem(model, on_error="fail"))
    assert caught.value.interrupted


def test_errors_just_before_a_break_are_tried_again(tmp_path):
    """A solver may catch the signal, and exit as after any error."""
    script = iter([1.0, np.nan, 1.0, np.nan, np.nan, KeyboardInterrupt])

    def dying(x):
        if (output := next(script)) is KeyboardInterrupt:
            raise output
        return output

    def sample(model):
        problem = standard_problem(model, vectorized=False, on_error="fail")
        return ss.monte_carlo(problem, 8, journal=ss.Journal(tmp_path / "it", "it"), rng=0)

    with pytest.raises(KeyboardInterrupt):
        sample(dying)
    assert sample(mended := Counting(lambda x: 1.0)).n_errors == 1
    assert len(mended.points) == 5
