import math
from typing import Any

import numpy as np

import subsetsim as ss
from reproduction.replicates import result_row, run_batch

BUDGET = 20_000  # solves on mesh L; the target is to end a run, not the budget

level = int(snakemake.wildcards.level)
problem = ss.benchmarks.darcy_problem(level)
target = float(snakemake.wildcards.tol) / math.sqrt(2)  # the share of sampling in (5.1)


def simulate(rng: np.random.Generator) -> dict[str, Any]:
    result = ss.estimate(problem, target, BUDGET, rng=rng)
    solves = [it.runs for it in result.models] or [0] * (level - 1) + [result.n_evaluations]
    return {**result_row(result), "solves": ",".join(map(str, solves))}


run_batch(snakemake, "multilevel", simulate)
