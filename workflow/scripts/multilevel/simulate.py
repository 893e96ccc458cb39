from typing import Any

import numpy as np

import subsetsim as ss
from reproduction.papers.multilevel.methods import estimator_arguments
from reproduction.replicates import by_stage, result_row, run_batch

wildcards = snakemake.wildcards
# An error estimate can be small by chance, so the reference takes a fixed mesh.
refinement = "fixed" if wildcards.purpose == "reference" else "estimated"
level = int(wildcards.level)
arguments = estimator_arguments(wildcards.example, wildcards.estimator, level, refinement)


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
