"""The aggregated results of the multilevel paper, as figures, tables and scorecard read them."""

from typing import Any

import numpy as np
import pandas as pd

from reproduction.analysis.summaries import LIST_COLUMNS, mean_and_error
from reproduction.papers.multilevel.experiments import DARCY_TOL


class MultilevelData:
    def __init__(self, inputs: Any) -> None:
        self.runs = pd.read_csv(inputs.runs, dtype=LIST_COLUMNS)
        self.readings = pd.read_csv(inputs.readings, dtype=LIST_COLUMNS)
        self.summary = pd.read_csv(inputs.summary)
        self.darcy_levels = sorted(set(self.summary.level[self.summary.example == "darcy"]))

    def curve(self, example: str, estimator: str, level: int | None = None) -> pd.DataFrame:
        rows = self.summary.query("example == @example and estimator == @estimator")
        return (rows if level is None else rows[rows.level == level]).sort_values("tol")

    def replicates(self, row: Any) -> pd.DataFrame:
        """The runs behind a row of the summary."""
        keys = ["example", "estimator", "level", "tol"]
        return self.runs[(self.runs[keys] == [getattr(row, key) for key in keys]).all(axis=1)]

    def darcy(self, estimator: str, level: int | None = None, tol: float = DARCY_TOL) -> pd.Series:
        """The row whose tolerance is closest to `tol`; by default at the main level."""
        curve = self.curve("darcy", estimator, level or self.darcy_levels[0])
        return curve.loc[(curve.tol - tol).abs().idxmin()]

    def darcy_costs(self, row: Any, q: float) -> pd.Series:
        return self.replicates(row).solves.map(lambda solves: darcy_cost(solves, q))


def darcy_cost(solves: str, q: float) -> float:
    """A run's cost if a solve on mesh k costs 4^(q·(k - 1))."""
    counts = stage_table(solves).sum(axis=0)
    return float(counts @ 4 ** (q * np.arange(len(counts))))


def stage_table(text: str) -> np.ndarray:
    """A list column's entry, with a row for each stage."""
    return np.array([word.split(",") for word in text.split()], dtype=float)


def stage_means(runs: pd.DataFrame, column: str) -> list[list[tuple[float, float]]]:
    """Means and their errors, by stage and item, over the runs that inserted no subset."""
    usual = runs[runs.n_stages == runs.n_stages.min()]
    values = np.array([stage_table(text) for text in usual[column]])
    return [[mean_and_error(item) for item in stage] for stage in values.transpose(1, 2, 0)]
