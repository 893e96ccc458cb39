"""A job for each run, on a real Slurm: .ci/with-slurm pytest tests/system/test_jobs.py"""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import special
from support import covers

import subsetsim as ss

KILLS = 20
PROBLEM = """\
inputs: {a: {distribution: norm}, b: {distribution: norm}}
failure: {above: 3}
model:
  command: [sh, solver.sh, LOG, "{{a}}", "{{b}}"]
  on_error: fail
  queue: {scheduler: slurm, memory: 200 MB, time: 1 min, poll: 2 s, options: {comment: test}}
"""
# Like many solvers, it answers SIGTERM with an ordinary error.
SOLVER = """\
trap 'exit 1' TERM
sleep 1.5 &
wait $! || exit 1
echo "$2 $3" >> "$1"
echo "$SLURM_JOB_ID $2 $3" >> "$1.jobs"
awk "BEGIN {printf \\"%.15g\\", 0.6 * $2 + 0.8 * $3}"
"""
GREEDY = f"exec {sys.executable} -S -c \"import time; held = b'x' * 10**9; time.sleep(30)\"\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "a folder; $(touch x) 'odd'"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("p.yaml").write_text(PROBLEM.replace("LOG", json.dumps(str(folder / "log"))))
    Path("solver.sh").write_text(SOLVER)
    Path("log").touch()
    return folder


def start(*words):
    command = [sys.executable, "-m", "subsetsim", words[0], "p.yaml", *words[1:]]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def jobs_from(folder, states="all"):
    """Their ids and states."""
    command = ["squeue", "--noheader", f"--states={states}", "--format=%i|%t|%Z"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    jobs = (it.split("|", 2) for it in lines.splitlines())
    return {id: state for id, state, place in jobs if place == str(folder)}


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("how", [["--async"], []])
def test_kills_and_cancellations_lose_and_repeat_nothing(how, folder):
    rng, words = np.random.default_rng(0), ["run", "--jobs", "3", "--target-cov", "0.05", *how]
    status, cancelled = Path("p_results/status.json"), set()
    for kill in range(KILLS if how else 2):
        status.unlink(missing_ok=True)
        process = start(*words)
        wait_until(lambda process=process: status.exists() or process.poll() is not None)
        time.sleep(rng.uniform(0, 0.8))
        while kill % 5 == 1 and process.poll() is None:  # a busy machine is slow to submit
            if running := jobs_from(folder, "running,pending"):
                cancelled.add(id := max(running, key=int))
                subprocess.run(["scancel", id], check=True)
                break
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM if kill % 2 else signal.SIGKILL)
        process.communicate()
    process = start(*words)
    said = process.communicate(timeout=600)[0]
    assert process.returncode == 0, said

    result = ss.Result.from_dict(json.loads(Path("p_results/result.json").read_text()))
    assert result.n_errors == 0
    assert covers(result, special.ndtr(-3))
    wait_until(lambda: not jobs_from(folder, "running,pending,completing"))
    solved, jobs = Path("log").read_text().splitlines(), jobs_from(folder)
    assert cancelled
    # A job may be cancelled just after its solver has logged the run, which is then made again.
    by_job = (it.split(" ", 1) for it in Path("log.jobs").read_text().splitlines())
    kept = [point for id, point in by_job if id not in cancelled]
    assert len(set(kept)) == len(kept)
    assert result.n_evaluations <= len(solved)
    assert len(kept) <= result.n_evaluations + 2 * bool(how)
    assert sum(it != "CA" for it in jobs.values()) <= len(solved)
    assert not Path("x").exists()


def test_status_counts_the_jobs_while_the_run_holds_the_journal(folder):
    Path("solver.sh").write_text("sleep 50\n")
    process = start("run", "--jobs", "4", "--async")
    wait_until(lambda: len(jobs_from(folder)) == 4 and list(folder.glob("*/runs/*/*.started")))
    said = start("status").communicate()[0]
    process.terminate()
    assert "the same command takes them up" in process.communicate()[0]
    left = jobs_from(folder, "running,pending")
    subprocess.run(["scancel", *left], check=True)
    assert len(left) == 4
    assert "running: a first design" in said
    assert "0 done, 1 running, 3 queued" in said or "0 done, 2 running, 2 queued" in said


def test_a_job_that_outgrows_its_memory_says_so_and_is_no_failure(folder):
    Path("solver.sh").write_text(GREEDY)
    process = start("run")
    assert "reached its memory limit of 0.195 GB" in process.communicate(timeout=240)[0]
    assert process.returncode == 1
    assert not len(ss.Journal("p_results/journal.jsonl").evaluations()[0])


def test_a_job_that_the_scheduler_refuses_is_explained(folder):
    Path("p.yaml").write_text(Path("p.yaml").read_text().replace("poll", "partition: no, poll"))
    assert "invalid partition" in start("run").communicate(timeout=120)[0]


def test_a_design_question_runs_through_the_queue(folder):
    problem = Path("p.yaml").read_text().replace("{above: 3}", "output > limit")
    Path("p.yaml").write_text(
        problem.replace("inputs: {", "inputs: {limit: {value: 3, range: [2, 5]}, ")
    )
    process = start("solve", "limit", "--beta", "3.5", "--jobs", "8", "--async")
    output = process.communicate(timeout=600)[0]
    assert process.returncode == 0, output
    answer = ss.Solution.from_dict(json.loads(Path("p_results/solve.json").read_text()))
    assert answer.value == pytest.approx(3.5, abs=4 * answer.error)
    assert len(Path("log").read_text().splitlines()) <= answer.n_evaluations
