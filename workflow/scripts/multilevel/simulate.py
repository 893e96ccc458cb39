from typing import Any

import numpy as np

import subsetsim as ss
from reproduction.papers.multilevel.methods import estimator_arguments, reference_arguments
from reproduction.replicates import by_stage, result_row, run_batch

wildcards = snakemake.wildcards
level, reading = int(wildcards.level), wildcards.get("reading", "")
if wildcards.purpose == "reference":
    arguments = reference_arguments(level, reading)
else:
    arguments = estimator_arguments(wildcards.example, wildcards.estimator, level, reading)


def simulate(rng: np.random.Generator) -> dict[str, Any]:
    result = ss.multilevel_subset_simulation(**arguments, tol=float(wildcards.tol), rng=rng)
    return {
        **result_row(result),
        "cost": result.cost,
        "bound_checks": result.bound_checks,
        "bound_violations": result.bound_violations,
        "levels": by_stage(result, "level"),
        "thresholds": by_stage(result, "threshold"),
        "ratios": by_stage(result, "conditional_probability"),
        "acceptance_rates": by_stage(result, "acceptance_rate"),
        "solves": by_stage(result, "solves"),
    }


run_batch(snakemake, "multilevel", simulate)
