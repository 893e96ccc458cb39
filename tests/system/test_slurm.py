"""The Slurm profile, on a real Slurm: .ci/with-slurm pytest tests/system/test_slurm.py"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from workspace import ROOT, Workspace

SUMMARY = "results/smoke/bss/summary.csv"
# With these, the oscillator's reference is a job of its own, and the other batches share one.
SMALL = {"bss_sizes": "[200]", "bss_runs": 2, "job_seconds": 2.5}
PROFILE = ("--profile", "profiles/slurm", "--slurm-init-seconds-before-status-checks", "2")

GREEDY_MODEL = """\
import time

import numpy as np


def f(a):
    with open("calls", "a+") as calls:
        calls.seek(0)
        if len(calls.readlines()) == 3:
            held = np.ones(125_000_000)  # 1 GB
            time.sleep(3)
        print(a, file=calls)
    return a
"""

# Each copy leaves a file, and the first fails unless a second runs beside it.
SOLVER = """\
touch {folder}/started/$SLURM_STEP_ID.$SLURM_PROCID
for _ in $(seq 100); do
    [ $(ls {folder}/started | wc -l) -ge 2 ] && echo $1 && exit
    sleep 0.1
done
exit 1
"""
# Slurm itself purges only once a minute.
FORGETFUL_SQUEUE = """\
#!/bin/sh
SLURM_TIME_FORMAT=%s {squeue} "$@" --format='%i|%T|%e' |
    awk -F'|' -v now=$(date +%s) '$2 != "COMPLETED" || now - $3 < {age}'
"""


def jobs_submitted_from(folder):
    """The state, cores and megabytes of each."""
    command = ["squeue", "--states=all", "--noheader", "--sort=i", "--format=%T|%C|%m|%Z"]
    lines = [line.split("|") for line in subprocess.check_output(command, text=True).splitlines()]
    return [tuple(line[:3]) for line in lines if line[3] == str(folder)]


def test_the_cluster_gives_the_estimates_of_a_local_run(tmp_path):
    cluster, local = Workspace(tmp_path / "cluster"), Workspace(tmp_path / "local")
    cluster.run(SUMMARY, *PROFILE, cores=None, **SMALL)
    local.run(SUMMARY, **SMALL)

    for name, rows in (("runs", 12), ("references", 3)):
        there, here = (
            pd.read_csv(it.folder / f"results/smoke/bss/{name}.csv").drop(
                columns="cpu_seconds", errors="ignore"
            )
            for it in (cluster, local)
        )
        assert len(there) == rows
        pd.testing.assert_frame_equal(there, here, check_exact=True)
    assert [job[:2] for job in jobs_submitted_from(cluster.folder)] == [("COMPLETED", "1")] * 2
    assert not cluster.planned(SUMMARY, **SMALL)


def test_a_job_killed_for_its_memory_gets_more_and_repeats_no_evaluation(tmp_path):
    workspace = Workspace(tmp_path)
    (tmp_path / "model.py").write_text(GREEDY_MODEL)
    (tmp_path / "greedy.yaml").write_text(
        "inputs: {a: {distribution: norm}}\nfailure: {above: 4.5}\nmodel: {python: 'model.py:f'}"
    )
    workspace.run("problems", *PROFILE, cores=None, problems="[greedy.yaml]", problem_megabytes=1)

    first, second = jobs_submitted_from(tmp_path)
    assert (first[0] != "COMPLETED", second[0]) == (True, "COMPLETED")
    assert (first[2], second[2]) == ("1001M", "2002M")
    result = json.loads((tmp_path / "figures/smoke/problems/greedy/result.json").read_text())
    calls = (tmp_path / "calls").read_text().split()
    assert result["status"] == "converged"
    assert result["n_evaluations"] == len(calls) == len(set(calls))


@pytest.mark.parametrize("age", [6, 0])
def test_no_job_is_missed_under_a_low_min_job_age(age, tmp_path, monkeypatch):
    tools = {
        "scontrol": f"#!/bin/sh\necho 'MinJobAge = {age} sec'",
        "squeue": FORGETFUL_SQUEUE.format(squeue=shutil.which("squeue"), age=age or 1000),
    }
    for name, text in tools.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "Snakefile").write_text("rule a:\n    output: 'a'\n    shell: 'touch a'\n")
    # Under a low age, the profile alone must shorten the plugin's 40 s.
    options = ("--profile", ROOT / PROFILE[1], *(() if age else PROFILE[2:]))
    command = [sys.executable, "-m", "snakemake", *options]
    subprocess.run(command, cwd=tmp_path, timeout=120, check=True)
    assert (tmp_path / "a").exists()


def test_the_documented_srun_runs_one_copy_each_and_two_at_once(tmp_path):
    page = (ROOT / "docs/cluster.md").read_text().partition("## A solver on several nodes")[2]
    problem = yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    srun = [word for word in problem["model"]["command"] if word.startswith(("srun", "-"))]
    allocation = re.search(r"^sbatch (.*?) \\$", page, re.MULTILINE)[1]
    (tmp_path / "started").mkdir()
    (tmp_path / "solver.sh").write_text(SOLVER.format(folder=tmp_path))
    problem = {
        "inputs": {"a": {"distribution": "norm"}},
        "failure": {"above": 0},
        "model": {"command": [*srun, "sh", "solver.sh", "{{a}}"]},
    }
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(problem))
    subsetsim = Path(sys.executable).with_name("subsetsim")
    run = f"{subsetsim} run p.yaml --jobs 2 --method mc --max-evaluations 6"
    sbatch = ["sbatch", *allocation.split(), "--ntasks=2", "--output=log", "--wait", "--wrap", run]
    subprocess.run(sbatch, cwd=tmp_path, timeout=300, check=False)

    result = tmp_path / "p_results/result.json"
    assert result.exists(), (tmp_path / "log").read_text()
    assert json.loads(result.read_text())["n_evaluations"] == 6
    assert len(list((tmp_path / "started").iterdir())) == 6


def test_a_comparison_on_the_cluster_gives_the_rows_of_a_local_one(tmp_path):
    settings = {
        "compare_methods": "[importance,mine.py:method]",
        "compare_problems": "[cantilever]",
        "compare_budgets": "[100]",
    }
    tables = []
    for place, words in (("cluster", PROFILE), ("local", ())):
        workspace, runs = Workspace(tmp_path / place), "figures/smoke/compare/runs.csv"
        (workspace.folder / "mine.py").write_text("def method(p, n, rng):\n    return rng.random()")
        workspace.run(runs, *words, cores=None if words else 1, **settings)
        tables.append(pd.read_csv(workspace.folder / runs).drop(columns="cpu_seconds"))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert list(tables[0].outcome) == ["answered"] * 4
    assert [job[0] for job in jobs_submitted_from(tmp_path / "cluster")] == ["COMPLETED"] * 3
