import pandas as pd

import subsetsim as ss
from reproduction.analysis.summaries import accuracy, averages, read_experiments, reference_value

runs = pd.concat(read_experiments(snakemake.input.batches, snakemake.params.runs))
darcy = reference_value(runs[runs.purpose == "reference"])
truths = {
    "toy": (ss.benchmarks.toy().exact_probability, 0.0),
    "brownian": (ss.benchmarks.brownian().exact_probability, 0.0),
    "darcy": (darcy["reference"], darcy["reference_se"]),
}
runs = runs[runs.purpose == "replicates"]
runs.to_csv(snakemake.output.runs, index=False)

KEYS = ["example", "estimator", "level", "tol"]
summary = [
    {
        **dict(zip(KEYS, keys, strict=True)),
        **dict(zip(("truth", "truth_se"), truths[keys[0]], strict=True)),
        **accuracy(group, *truths[keys[0]]),
        **averages(group, "probability", "cov", "cost", "cpu_seconds"),
    }
    for keys, group in runs.groupby(KEYS)
]
# Intervals are for the value at level L, so their coverage of the truth would mislead.
summary = pd.DataFrame(summary).drop(columns=["coverage", "coverage_se"])
summary.to_csv(snakemake.output.summary, index=False)
