"""Table 3.4. The setting is <m>-<steps>. A replicate has one sample and design for all."""

import numpy as np

import subsetsim as ss
from reproduction.papers.thesis.experiments import TABLE_STRATEGIES
from reproduction.papers.thesis.methods import strategy
from reproduction.papers.thesis.settling import errors_by_step
from reproduction.replicates import Row, run_batch

m, steps = map(int, snakemake.wildcards.setting.split("-"))
problem = ss.benchmarks.four_branch(threshold=0)


def simulate(rng: np.random.Generator) -> list[Row]:
    seed, rows = int(rng.integers(2**63)), []
    for name in TABLE_STRATEGIES:
        criterion, pruning = strategy(name)
        result = ss.sequential_design(
            problem, criterion, m, steps, pruning=pruning or 500, rng=seed
        )
        target, by_step = errors_by_step(problem, result)
        errors = " ".join(f"{error:.4g}" for error in by_step)
        rows.append({"strategy": name, "target": target, "errors": errors})
    return rows


run_batch(snakemake, "thesis", simulate)
