import numpy as np
import pandas as pd

from reproduction.analysis.summaries import mean_and_error, read_batches
from reproduction.papers.bss.formulas import charged_evaluations
from reproduction.papers.thesis.experiments import GAMMAS, PATH_SETTINGS

wanted = snakemake.params.runs


def errors(runs: pd.DataFrame) -> np.ndarray:
    return np.array(runs.errors.str.split().tolist(), dtype=float)


# n_γ of section 3.5.2. It is left empty for a run that had not settled by its last step.
criteria = read_batches(snakemake.input.criteria, wanted["criteria_runs"])
for gamma in GAMMAS:
    outside = ~(np.abs(errors(criteria)) < gamma)
    criteria["steps"] = outside.shape[1] - 1
    settled_at = (outside * np.arange(1, outside.shape[1] + 1)).max(axis=1)
    criteria[f"n_{gamma}"] = np.where(outside[:, -1], np.nan, settled_at)
criteria.drop(columns="errors").to_csv(snakemake.output.criteria, index=False)

rows = []
for (d, name), runs in read_batches(snakemake.input.paths, wanted["sample_paths"]).groupby(
    ["setting", "strategy"]
):
    for n, column in enumerate(errors(runs).T, start=PATH_SETTINGS[d][0]):
        mse, error = mean_and_error(column**2)
        rows.append(
            {"d": d, "strategy": name, "n": n, "paths": len(runs), "mse": mse, "mse_se": error}
        )
pd.DataFrame(rows).to_csv(snakemake.output.paths, index=False)

smart = read_batches(snakemake.input.smart, wanted["smart_runs"]).assign(method="smart")
runs = pd.concat([read_batches(snakemake.input.runs, wanted["thesis_runs"]), smart])
runs["n_charged"] = np.where(
    runs.method == "subset", charged_evaluations(runs.m, runs.n_stages), runs.n_evaluations
)
runs.to_csv(snakemake.output.runs, index=False)
