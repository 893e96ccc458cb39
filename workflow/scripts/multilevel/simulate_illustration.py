"""States drawn from the subsets, for Figures 6.2 and 6.4."""

import json
from pathlib import Path

import subsetsim as ss
from reproduction.papers.multilevel.methods import estimator_arguments
from reproduction.replicates import replicate_rng
from subsetsim.methods.multilevel.subsets import nested_subsets

PATHS_SHOWN = 8

rng = replicate_rng(snakemake.params.seed, {"paper": "multilevel", "purpose": "illustration"}, 0)
brownian, levels = estimator_arguments("brownian", "multilevel", 7).values()
paths = [{"level": None, "theta": rng.standard_normal((PATHS_SHOWN, brownian.dimension)).tolist()}]
for j, subset in enumerate(nested_subsets(brownian, levels, None, selective=True), start=1):
    # Subset j is the failure set of the same hierarchy, shifted by its threshold.
    shifted = ss.MultilevelProblem(
        lambda theta, level, y=subset.threshold: brownian.g(theta, level) - y,
        brownian.dimension,
        brownian.gamma,
        brownian.cost,
    )
    states = ss.multilevel_subset_simulation(shifted, levels[:j], 0.3, rng=rng).failure_points
    theta = states[:PATHS_SHOWN].tolist()
    paths.append({"level": subset.level, "threshold": subset.threshold, "theta": theta})

darcy = ss.benchmarks.darcy()
rare = ss.multilevel_subset_simulation(darcy, [1, 2, 3, 4], 0.5, rng=rng).failure_points[0]
fields = [rng.standard_normal(darcy.dimension).tolist(), rare.tolist()]
Path(snakemake.output[0]).write_text(json.dumps({"paths": paths, "fields": fields}))
