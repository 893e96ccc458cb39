"""Timeouts, signals and kills, with real processes."""

import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from processes import python, start

import subsetsim as ss
from subsetsim.cli import main

SOLVER = """
import sys, time
log, a, b = sys.argv[1], *map(float, sys.argv[2:])
time.sleep(0.1)
with open(log, "a") as file:
    file.write(f"{a} {b}\\n")
print("solving...")
print(f"{0.6 * a + 0.8 * b:.15E}".replace("E", "D"))
"""


STUBBORN = "trap '' TERM\nsleep 600 &\necho $! > \"$1\"\nwait\n"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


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


def test_a_run_that_outlived_its_parent_is_kept_whichever_point_comes_next(project):
    file = project({"command": ["echo", "{{a}}"]})
    model = ss.load_problem(file).problem.model
    model.folder = Path("p_results/runs")
    model(np.array([0.25, 0.5]))  # as after kill -9: it has ended, and no journal has it
    main(["run", file, "--method", "mc", "--max-evaluations", "1"])
    x, y = ss.Journal("p_results/journal.jsonl").evaluations()
    assert (x[0].tolist(), y[0], len(y)) == ([0.25], 0.25, 2)  # the command never gets b
    assert not Path("p_results/runs").exists()


def test_a_check_that_is_ended_from_outside_is_no_fault_of_the_model(project):
    model = {"command": ["sh", "-c", "kill -TERM $$", "{{a}}"], "on_error": "fail"}
    assert main(["check", project(model)]) == 130
