"""Summarises ²SMART or `estimate` against quadrature: their errors can rival a reference run's."""

import pandas as pd

import subsetsim as ss
from reproduction.analysis.summaries import accuracy, averages, read_batches

runs = read_batches(snakemake.input.batches, snakemake.params.runs)
summary = [
    {
        **dict(zip(snakemake.params.labels, keys, strict=True)),
        **accuracy(group, getattr(ss.benchmarks, keys[0])().exact_probability),
        **averages(group, "n_evaluations", "cpu_seconds"),
    }
    for keys, group in runs.groupby(snakemake.params.labels)
]
pd.DataFrame(summary).to_csv(snakemake.output[0], index=False)
