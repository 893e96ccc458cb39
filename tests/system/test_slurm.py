"""The Slurm profile, on a real Slurm: .ci/with-slurm pytest tests/system/test_slurm.py"""

import json
import subprocess

import pandas as pd
from workspace import Workspace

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
