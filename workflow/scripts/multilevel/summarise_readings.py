import pandas as pd

from reproduction.analysis.summaries import read_experiments

COLUMNS = "reading purpose example estimator level tol replicate status probability cov cost solves"

tables = read_experiments(snakemake.input.batches, snakemake.params.runs)
runs = pd.concat(tables) if tables else pd.DataFrame(columns=COLUMNS.split())
runs[COLUMNS.split()].to_csv(snakemake.output[0], index=False)
