"""Data, dependence, fields and evidence.

python benchmarks/inputs.py [cases] [fields]
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from input_cases import CASES
from measure import header, in_new_process, main, replicate, row, seeds

import subsetsim as ss

_FIELD = """
inputs:
  e: {distribution: lognormal, mean: 1, cov: 0.15, field: {points: p.csv, kernel: %s, length: 0.3}}
model: {formula: mean(1 / e)}
failure: {above: 1.3}
"""


def cases() -> None:
    """At `target_cov=0.05`, with a budget of 200. The variable ONLY picks cases by a word."""
    header("Case", "Truth", "Converged", "Evaluations", "Most", "RMSE", "Covered", "CPU s")
    covered = []
    for name, case in CASES.items():
        if os.environ.get("ONLY", "") not in name:
            continue
        with tempfile.TemporaryDirectory() as folder:
            problem = case.problem(Path(folder))
        runs = replicate(
            lambda seed, problem=problem: ss.estimate(problem, 0.05, 200, rng=seed),
            seeds(10),
            case.truth(),
            warm_up=False,
        )
        converged = sum(it.status == "converged" for it in runs.results)
        most, hits = max(it.n_evaluations for it in runs.results), round(runs.coverage * seeds(10))
        row(
            name,
            runs.truth,
            converged,
            runs.evaluations,
            most,
            f"{runs.rmse:.1%}",
            hits,
            runs.seconds,
        )
        covered.append(runs.coverage)
    print(f"\nCoverage over all: {np.mean(covered):.1%}")


def _set_up(n: int, dimension: int, kernel: str) -> tuple[float, int, float]:
    with tempfile.TemporaryDirectory() as folder:
        points, axes = np.random.default_rng(0).random((n, dimension)), ",".join("xyz"[:dimension])
        np.savetxt(Path(folder, "p.csv"), points, "%.6f", ",", header=axes, comments="")
        Path(folder, "p.yaml").write_text(_FIELD % kernel)
        start = time.process_time()
        space = ss.load_problem(Path(folder, "p.yaml")).problem.space
    return time.process_time() - start, space.dimension, space.laws["e"].share


def fields() -> None:
    """From a problem file, on random points in a unit square or cube, with a length of 0.3."""
    header("Points", "Dimension", "Kernel", "Terms", "Share", "CPU s", "MB")
    for n in (10_000, 100_000):
        for dimension, kernel in ((2, "gaussian"), (3, "gaussian"), (2, "exponential")):
            (seconds, terms, share), megabytes = in_new_process(_set_up, n, dimension, kernel)
            row(f"{n:,}", dimension, kernel, terms, f"{share:.1%}", seconds, megabytes)


if __name__ == "__main__":
    main(cases, fields)
