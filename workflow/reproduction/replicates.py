"""Runs a batch of replicates, and stores one row for each."""

import csv
import hashlib
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from subsetsim.result import Result

FORMAT_VERSION = 1

Row = dict[str, Any]


def replicate_rng(seed: int, labels: dict[str, Any], replicate: int) -> np.random.Generator:
    """A stream that depends on what the replicate is, and not on where or when it runs."""
    identity = "/".join([str(seed), *(f"{k}={labels[k]}" for k in sorted(labels)), str(replicate)])
    return np.random.default_rng(int.from_bytes(hashlib.sha256(identity.encode()).digest()))


def run_batch(
    job: Any, paper: str, simulate: Callable[[np.random.Generator], Row | list[Row]]
) -> None:
    """`job` is Snakemake's object. Its wildcards, less the range of replicates, label the rows.

    A replicate gives several rows if it tries several methods on the same random numbers.
    """
    labels = {"paper": paper, **dict(job.wildcards.items())}
    first, last = int(labels.pop("first")), int(labels.pop("last"))
    fingerprint = Path(job.input.code)
    code_at_start = fingerprint.read_bytes()
    rows = []
    with Path(job.log[0]).open("w", buffering=1) as log:
        for replicate in range(first, last + 1):
            start = time.process_time()
            measured = simulate(replicate_rng(job.params.seed, labels, replicate))
            seconds = time.process_time() - start
            identity = {"format_version": FORMAT_VERSION, **labels, "replicate": replicate}
            for row in measured if isinstance(measured, list) else [measured]:
                log.write(row.pop("for_the_log", ""))
                rows.append({**identity, **row, "cpu_seconds": row.get("cpu_seconds", seconds)})
            print(f"replicate {replicate}: {rows[-1]['cpu_seconds']:.3f} s", file=log)
        print(f"job: {time.process_time():.1f} s, {_peak_megabytes():.0f} MB", file=log)

    # Being newer than the fingerprint, the batch would pass for the work of the edited code.
    if fingerprint.read_bytes() != code_at_start:
        raise RuntimeError(f"the code of {job.output[0]} was edited while it ran. Run it again.")

    # A file appears whole or not at all, however the job ends.
    partial = Path(f"{job.output[0]}.partial")
    with partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    partial.replace(job.output[0])


def _peak_megabytes() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 2**20


def result_row(result: Result) -> dict[str, Any]:
    low, high = result.interval()
    return {
        "probability": result.probability,
        "cov": result.cov,
        "low": low,
        "high": high,
        "status": result.status,
        "n_evaluations": result.n_evaluations,
        "n_initial": result.n_initial,
        "n_stages": len(result.stages),
        "stage_evaluations": by_stage(result, "evaluations"),
    }


def by_stage(result: Result, member: str) -> str:
    """One word for each stage. The items of a tuple are joined by commas."""
    values = (getattr(stage, member) for stage in result.stages)
    return " ".join(
        ",".join(map(str, v)) if isinstance(v, tuple) else "nan" if v is None else str(v)
        for v in values
    )
