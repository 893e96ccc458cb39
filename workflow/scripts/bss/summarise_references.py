import pandas as pd

import subsetsim as ss
from reproduction.analysis.summaries import read_batches, reference_value

rows = []
for case, runs in read_batches(snakemake.input.batches, snakemake.params.runs).groupby("case"):
    problem = getattr(ss.benchmarks, case)()
    rows.append(
        {
            "case": case,
            "dimension": problem.dimension,
            "m": runs.m.iloc[0],
            **reference_value(runs),
            "quadrature": problem.exact_probability,
        }
    )
pd.DataFrame(rows).to_csv(snakemake.output[0], index=False)
