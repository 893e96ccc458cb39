import numpy as np
import pandas as pd

import subsetsim as ss
from helpers.summaries import mean_and_error, read_batches

rows = []
for case, runs in read_batches(snakemake.input.batches, snakemake.params.runs).groupby("case"):
    problem = getattr(ss.benchmarks, case)()
    # Each run's genealogy gives its variance, so even a single run has a standard error.
    run_cov = np.sqrt(np.mean(runs["cov"] ** 2))
    reference = runs.probability.mean()
    rows.append(
        {
            "case": case,
            "dimension": problem.dimension,
            "m": runs.m.iloc[0],
            "runs": len(runs),
            "reference": reference,
            "reference_se": reference * run_cov / np.sqrt(len(runs)),
            "run_cov": run_cov,
            "run_cov_se": mean_and_error(runs["cov"])[1],
            "quadrature": problem.exact_probability,
        }
    )
pd.DataFrame(rows).to_csv(snakemake.output[0], index=False)
