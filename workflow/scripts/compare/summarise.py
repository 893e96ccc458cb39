from pathlib import Path

import pandas as pd

from reproduction.analysis.summaries import read_batches
from reproduction.comparison import scores
from reproduction.comparison.baselines import baselines
from reproduction.stored import how_made

names = {"method": snakemake.params.methods, "problem": snakemake.params.problems}
references = pd.concat(map(pd.read_csv, snakemake.input.references))
runs = pd.concat(
    read_batches([file], snakemake.params.runs).assign(made=how_made(Path(file)))
    for file in snakemake.input.batches
)
# A new batch may begin among the stored replicates.
runs = runs.drop_duplicates(["problem", "method", "budget", "replicate"])
runs = runs.merge(references[["problem", "reference", "reference_cov"]])
runs = scores.judged(runs.assign(**{key: runs[key].map(it) for key, it in names.items()}))

runs.drop(columns="paper").to_csv(snakemake.output.runs, index=False, float_format="%.6g")
scores.summary(runs).to_csv(snakemake.output.summary, index=False)
scores.overall(runs).to_csv(snakemake.output.overall, index=False)
references["problem"] = references.problem.map(names["problem"])
references.to_csv(snakemake.output.references, index=False)
baselines(snakemake.input.baselines, references).to_csv(snakemake.output.baselines, index=False)
