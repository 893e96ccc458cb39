"""Good results are kept, runs that go unused are mentioned, and what is written stays small."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import linear

import subsetsim as ss
from subsetsim.cli import main
from subsetsim.problem.digest import digest
from subsetsim.simulators import run_files


def stored(pattern):
    return [json.loads(it.read_text()) for it in sorted(Path("p_results").glob(pattern))]


def test_a_worse_result_replaces_no_better_one_without_a_copy(project):
    file = project({"formula": "a + b / 9"})
    assert main(["run", file]) == main(["run", file]) == 0
    (good,) = stored("*result.json")
    for budget in ("3", "2"):
        assert main(["run", file, "--method", "mc", "--max-evaluations", budget]) == 3
    assert good in stored("earlier*result.json")
    assert len(stored("*result.json")) == len(list(Path("p_results").glob("*.png"))) == 3


def test_runs_that_new_laws_have_no_use_for_are_mentioned(tmp_path):
    def run(mean):
        problem = ss.Problem(lambda x: x.sum(axis=1), [stats.norm(mean), stats.norm()], mean + 4)
        return ss.estimate(problem, journal=ss.Journal(tmp_path / "it", "it"), rng=0)

    first = run(0)
    assert "earlier runs" not in first.message
    assert f"{first.n_evaluations} lie too far" in run(100).message


def test_known_runs_that_are_thinned_are_mentioned(rng):
    x = rng.standard_normal((500, 2))
    study = ss.Study(problem := linear(3), known_runs=(x, problem.model(x)))
    assert "290 went unused" in study.result().message


def test_a_result_among_ten_thousand_inputs_stays_small():
    result = ss.monte_carlo(linear(0, d=10_000), 600, rng=0)
    wide = ss.Result(**{**vars(result), "evaluated_points": np.full((300, 10_000), 1 / 3)})
    assert len(json.dumps(wide.to_dict())) < 20e6
    assert len(wide.to_dict(whole=True)["evaluated_points"]) == 300


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["荷重", "\U00013000"])
def test_a_name_in_any_script_is_drawn_without_a_warning(name, tmp_path):
    inputs = {name: stats.norm(), "b": stats.norm()}
    problem = ss.Problem(lambda x: x[:, 0], inputs, 1.0)
    ss.monte_carlo(problem, 200, rng=0).plot().savefig(tmp_path / "it.png")


@pytest.mark.parametrize("content", [b"it's {{a}} \\' {", b"\"'\xe9{{{a}}{{ a }}}" * 9, b"\0{{a}}"])
def test_a_large_file_goes_through_in_blocks(content, tmp_path, monkeypatch):
    def copied():
        file = run_files.RunFile.read(tmp_path / "deck", "copy")
        file.write(tmp_path, lambda text: text.replace("{{a}}", "1").replace("{{ a }}", "2"))
        return file.digest, (tmp_path / "copy").read_bytes()

    (tmp_path / "deck").write_bytes(content)
    whole = copied()
    assert whole[0] == digest(content)
    for size in range(1, 9):
        monkeypatch.setattr(run_files, "BLOCK", size)
        assert copied() == whole


MODEL = """
import subprocess
def f(a, b):
    subprocess.run(["sh", "-c", "echo $$ >> pids; exec sleep 60"])
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_solvers_of_a_python_model_end_with_the_run(project, number):
    command = [sys.executable, "-m", "subsetsim", "run", project({"python": "m.py:f"}, m_py=MODEL)]
    process = subprocess.Popen(
        [*command, "--jobs", "2"],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path("pids").exists() or len(Path("pids").read_text().split()) < 2:
        assert process.poll() is None
        time.sleep(0.1)
    os.killpg(process.pid, number)
    assert process.wait(30) == 130
    listing = ["ps", "-o", "stat=", "-p", ",".join(Path("pids").read_text().split())]
    assert all(it[:1] == b"Z" for it in subprocess.run(listing, capture_output=True).stdout.split())
