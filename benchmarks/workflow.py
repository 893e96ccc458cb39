"""Holds the cluster requests against a finished run, and projects it to more cores.

Pass it what Snakemake was given: python benchmarks/workflow.py bss --config scale=paper
"""

import heapq
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
from measure import header, row

from helpers.demands import SNAKEMAKE_MEGABYTES

CORES = (2, 100)
SLURM_SECONDS = 15  # to start a job and to notice its end


def finished_jobs(arguments: list[str]) -> pd.DataFrame:
    """Each batch's requests, from a dry run, beside what its log says that it used."""
    command = [sys.executable, "-m", "snakemake", "--dry-run", "--forceall", *arguments]
    plan = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    jobs = []
    for rule, text in re.findall(r"^rule (\w+_simulate):\n((?: .*\n)+)", plan, re.MULTILINE):
        log = Path(re.findall(r"log: (.*)", text)[0])
        used = log.exists() and re.search(r"job: (\S+) s, (\S+) MB", log.read_text())
        if not used:
            sys.exit(f"{log} shows no finished job. Run the workflow first.")
        asked = {key: int(value) for key, value in re.findall(r"(runtime|mem_mb)=(\d+)", text)}
        jobs.append({"rule": rule, "seconds": float(used[1]), "megabytes": float(used[2]), **asked})
    return pd.DataFrame(jobs)


def makespan(seconds: pd.Series, cores: int) -> float:
    """If each job, in a random order, goes to the first core that is free."""
    free_at = [0.0] * cores
    for duration in seconds.sample(frac=1, random_state=0):
        heapq.heapreplace(free_at, free_at[0] + duration + SLURM_SECONDS)
    return max(free_at)


if __name__ == "__main__":
    jobs = finished_jobs(sys.argv[1:])
    jobs["time"] = jobs.seconds / (60 * jobs.runtime)
    jobs["memory"] = (jobs.megabytes + SNAKEMAKE_MEGABYTES) / jobs.mem_mb
    header("Rule", "Batches", "Longest, s", "Most MB", "Time used", "Memory used")
    for rule, it in jobs.groupby("rule"):
        shares = (f"{it[name].min():.0%} to {it[name].max():.0%}" for name in ("time", "memory"))
        row(rule, len(it), it.seconds.max(), f"{it.megabytes.max():.0f}", *shares)
    header("CPU minutes", *(f"Minutes on {cores} cores" for cores in CORES))
    row(jobs.seconds.sum() / 60, *(makespan(jobs.seconds, cores) / 60 for cores in CORES))
