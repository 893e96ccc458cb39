import numpy as np
import pandas as pd

from reproduction.analysis.summaries import mean_and_error, read_batches, read_experiments
from reproduction.papers.thesis.experiments import GAMMAS, PATH_SETTINGS
from reproduction.papers.thesis.settling import settled_at

wanted = snakemake.params.runs


def errors(runs: pd.DataFrame) -> np.ndarray:
    return np.array(runs.errors.str.split().tolist(), dtype=float)


criteria = read_batches(snakemake.input.criteria, wanted["criteria_runs"])
criteria_errors = errors(criteria)
criteria["steps"] = criteria_errors.shape[1] - 1
for gamma in GAMMAS:
    criteria[f"n_{gamma}"] = settled_at(criteria_errors, gamma)
criteria.drop(columns="errors").to_csv(snakemake.output.criteria, index=False)


def decibels_above(squares: np.ndarray, baseline: np.ndarray) -> tuple[float, float]:
    """The ratio of two MSEs on the same paths, whose pairing cancels much of their noise."""
    if not (squares.any() and baseline.any()):
        return np.nan, np.nan
    error = mean_and_error(squares / squares.mean() - baseline / baseline.mean())[1]
    return 10 * np.log10(squares.mean() / baseline.mean()), 10 / np.log(10) * error


paths = read_batches(snakemake.input.paths, wanted["sample_paths"]).sort_values("replicate")
squares = {key: errors(runs).T ** 2 for key, runs in paths.groupby(["setting", "strategy"])}
rows = []
for (d, name), by_step in squares.items():
    pairs = zip(by_step, squares[d, "sur1"], strict=True)
    for n, (ours, baseline) in enumerate(pairs, start=PATH_SETTINGS[d][0]):
        row = {"d": d, "strategy": name, "n": n, "paths": len(ours)}
        row["mse"], row["mse_se"] = mean_and_error(ours)
        row["db_above_sur1"], row["db_above_sur1_se"] = decibels_above(ours, baseline)
        rows.append(row)
pd.DataFrame(rows).to_csv(snakemake.output.paths, index=False)

# One number a path, for paired contrasts. The first steps still share the initial design's error.
late = [
    {"d": d, "strategy": name, "replicate": replicate, "late_mse": mse}
    for (d, name), by_step in squares.items()
    for replicate, mse in enumerate(by_step[len(by_step) // 4 :].mean(axis=0))
]
pd.DataFrame(late).to_csv(snakemake.output.path_errors, index=False)

smart = read_batches(snakemake.input.smart, wanted["smart_runs"]).assign(method="smart")
runs = pd.concat([*read_experiments(snakemake.input.runs, snakemake.params.chapter_4), smart])
runs["n_charged"] = runs.n_evaluations  # in chapter 4, every method pays for all that it evaluates
runs.to_csv(snakemake.output.runs, index=False)
