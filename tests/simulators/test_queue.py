"""Jobs, with a scheduler that is a few lines of shell. tests/system has a real Slurm."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import subsetsim as ss
from subsetsim.errors import RunInterrupted
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.simulators import scheduler

HEAD = "inputs: {a: {distribution: norm}}\nfailure: {above: 3}\n"
QUEUE = {"scheduler": "slurm", "time": "1 h", "poll": "1 s"}
# A job's fate is the next line of `fates`. Only one that is "CD" is run.
SBATCH = """#!/bin/bash
id=$(( $(wc -l < jobs) + 1 ))
fate=$(sed -n "${id}p" fates)
cp "${@: -1}" script
[ "${fate:=CD}" = CD ] && SLURM_JOB_ID=$id bash "${@: -1}" > /dev/null 2>&1
echo "$id|$fate|name" >> jobs
echo "Submitted batch job $id"
"""
SQUEUE = "#!/bin/sh\necho >> asked\n[ -e down ] && rm down && exit 1\ncat jobs\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("psij.JobExecutorConfig.DEFAULT_WORK_DIRECTORY", tmp_path / "psij")
    scheduler.scheduler_named.cache_clear()
    for name, text in {"sbatch": SBATCH, "squeue": SQUEUE, "jobs": "", "fates": ""}.items():
        Path(name).write_text(text)
        Path(name).chmod(0o755)

    def write(command=("echo", "{{a}}"), on_error="fail", **queue):
        model = {"command": command, "on_error": on_error}
        model |= {"queue": QUEUE | queue} if command[0] != "sbatch" else {}
        Path("p.yaml").write_text(f"{HEAD}model: {json.dumps(model)}")
        return ss.load_problem("p.yaml")

    return write


def evaluate(loaded, *values, **options):
    evaluator = Evaluator(loaded.problem.simulator, **options)
    return evaluator.evaluate(np.array(values)[:, None])[:, 0].tolist()


def test_the_resources_reach_the_script(load):
    resources = {"cores": 4, "memory": "1.5 GB", "time": "1-02:30:00", "options": {"qos": "long"}}
    assert evaluate(load(account="bridges", **resources), 1.0) == [1.0]
    script = Path("script").read_text()
    for part in ("cpus-per-task=4", "mem=1572864K", "time=1-2:30:0", '"bridges"', 'qos="long"'):
        assert part in script


@pytest.mark.parametrize("fate", ["CA", "PR", "NF"])
def test_a_lost_job_is_no_result_and_is_submitted_again(fate, load):
    Path("fates").write_text(fate + "\n")
    Path("down").touch()
    assert evaluate(load(), 2.0) == [2.0]
    assert len(Path("jobs").read_text().splitlines()) == 2


@pytest.mark.parametrize(("fate", "cause"), [("TO", "time limit of 60.0 min"), ("OOM", "memory")])
def test_a_limit_is_named_and_is_no_failure(fate, cause, load):
    Path("fates").write_text(fate + "\n")
    with pytest.raises(ss.ModelError, match=f"Job 1 reached its {cause}"):
        evaluate(load(), 2.0)


def test_failures_of_the_solver_itself_count(load):
    outputs = evaluate(load(["sh", "-c", "[ $0 = 1.0 ] && echo 1", "{{a}}"]), *range(1, 9), jobs=8)
    assert np.isnan(outputs).tolist() == [False] + [True] * 7
    assert len(Path("jobs").read_text().splitlines()) == 8


@pytest.mark.parametrize(
    ("queue", "cause"),
    [
        ({"time": "2"}, "its unit"),
        ({"memory": "8 Gbit"}, "such as 8 GB"),
        ({"cores": 0}, "at least 1"),
        ({"scheduler": "sge"}, "slurm"),
        ({"account": 'a" $(reboot)'}, "only letters"),
        ({"options": {"qos\nreboot": "long"}}, "only letters"),
    ],
)
def test_a_bad_queue_is_refused_by_name(queue, cause, load):
    with pytest.raises(ss.InputError, match=cause):
        load(**queue)


def test_a_command_that_waits_for_its_job_is_refused_where_that_could_mislead(load):
    command = ["sbatch", "--wait", "--wrap", "solver {{a}}"]
    with pytest.raises(ss.InputError, match="under 'queue'"):
        load(command)
    assert "cancelled" in load(command, "stop").warnings[0]


@pytest.mark.parametrize("is_final", [False, True])
def test_only_a_final_stop_cancels_a_job_even_as_it_is_submitted(load, is_final):
    Path("fates").write_text("PD\n")
    Path("scancel").write_text('#!/bin/sh\necho "$@" > cancelled\n')
    Path("scancel").chmod(0o755)
    launcher = load().problem.model.launcher
    Path("run").mkdir()

    def prepare():
        launcher.stop(is_final)
        return ["inf", "true"]

    with pytest.raises(RunInterrupted):
        launcher.run(Path("run").resolve(), prepare, 0, launcher.n_stops)
    cancelled = Path("cancelled").read_text().split()[-1:] if Path("cancelled").exists() else []
    assert cancelled == ["1"] * is_final


PROGRAM = """
import subsetsim as ss
problem = ss.load_problem("p.yaml").problem
ss.estimate(problem, jobs=3, rng=0, journal="journal", asynchronous={})
"""


@pytest.mark.parametrize(("asynchronous", "sent"), [(True, signal.SIGINT), (False, signal.SIGTERM)])
def test_a_signal_to_a_python_program_keeps_its_runs_and_ends_its_solvers(
    asynchronous, sent, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    script = f'[ "$0" = 0.0 ] && echo 0 && exit; echo $$ >> {tmp_path}/pids; exec sleep 600'
    Path("p.yaml").write_text(
        f"{HEAD}model: {json.dumps({'command': ['sh', '-c', script, '{{a}}']})}"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", PROGRAM.format(asynchronous)],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    deadline = time.monotonic() + 120
    while not (Path("pids").exists() and '"y"' in Path("journal").read_text()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    process.send_signal(sent)
    assert process.wait(60) == -sent
    assert ss.Journal("journal").evaluations()[1].tolist() == [0.0]
    assert not any(Path("/proc", it).exists() for it in Path("pids").read_text().split())
