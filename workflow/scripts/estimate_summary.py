"""Errors are against quadrature: they are as small as that of one reference run."""

import pandas as pd

import subsetsim as ss
from helpers.summaries import accuracy, averages, read_batches

runs = read_batches(snakemake.input.batches, snakemake.params.runs)
summary = [
    {
        "case": case,
        "target": target,
        **accuracy(group, getattr(ss.benchmarks, case)().exact_probability),
        **averages(group, "n_evaluations", "cpu_seconds"),
    }
    for (case, target), group in runs.groupby(["case", "target"])
]
pd.DataFrame(summary).to_csv(snakemake.output[0], index=False)
