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

from reproduction.planning.demands import SNAKEMAKE_MEGABYTES

CORES = (2, 100)
# Slurm starts a job and notices its end; Snakemake reads the workflow again for each batch.
SLURM_SECONDS, STEP_SECONDS = 15, 3


def finished_batches(arguments: list[str]) -> pd.DataFrame:
    """Each batch's cluster job and requests, from a dry run, and what its log says that it used."""
    command = ["snakemake", "--profile", "profiles/slurm", "--dry-run", "--forceall", *arguments]
    plan = subprocess.check_output([sys.executable, "-m", *command], text=True)
    batches = []
    # The members of a group are indented under its heading.
    for job, block in enumerate(re.split(r"\n(?=\S)", plan)):
        pattern = r"rule (\w+_simulate):.*?log: (\S+).*?resources: ([^\n]*)"
        for rule, log, resources in re.findall(pattern, block, re.DOTALL):
            text = Path(log).read_text() if Path(log).exists() else ""
            used = re.search(r"job: (\S+) s, (\S+) MB", text)
            if not used:
                sys.exit(f"{log} shows no finished job. Run the workflow first.")
            asked = {k: int(v) for k, v in re.findall(r"(runtime|mem_mb)=(\d+)", resources)}
            use = {"seconds": float(used[1]), "megabytes": float(used[2])}
            batches.append({"job": job, "rule": rule, **use, **asked})
    return pd.DataFrame(batches)


def makespan(seconds: pd.Series, cores: int) -> float:
    """If each job, in a random order, goes to the first core that is free."""
    free_at = [0.0] * cores
    for duration in seconds.sample(frac=1, random_state=0):
        heapq.heapreplace(free_at, free_at[0] + duration + SLURM_SECONDS)
    return max(free_at)


if __name__ == "__main__":
    batches = finished_batches(sys.argv[1:])
    batches["time"] = batches.seconds / (60 * batches.runtime)
    batches["memory"] = (batches.megabytes + SNAKEMAKE_MEGABYTES) / batches.mem_mb
    header("Rule", "Batches", "Longest, s", "Most MB", "Time used", "Memory used")
    for rule, it in batches.groupby("rule"):
        shares = (f"{it[name].min():.0%} to {it[name].max():.0%}" for name in ("time", "memory"))
        row(rule, len(it), it.seconds.max(), f"{it.megabytes.max():.0f}", *shares)

    jobs = (batches.seconds + STEP_SECONDS).groupby(batches.job).sum()
    spans = (makespan(jobs, cores) / 60 for cores in CORES)
    header("CPU minutes", "Jobs", "Their minutes", *(f"Minutes on {n} cores" for n in CORES))
    row(
        batches.seconds.sum() / 60,
        len(jobs),
        f"{jobs.min() / 60:.1f} to {jobs.max() / 60:.1f}",
        *spans,
    )
