"""Statistics over replicates, each with its standard error."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reproduction.stored import is_stored, stored_contents

READABLE_FORMAT = 1
# These hold one entry for each stage, separated by spaces.
LIST_COLUMNS = dict.fromkeys(
    ["stage_evaluations", "levels", "thresholds", "ratios", "acceptance_rates", "solves", "errors"],
    str,
)


def read_batches(files: Iterable[str], runs: float) -> pd.DataFrame:
    """The first `runs` replicates of every experiment in these files."""
    batches = []
    for file in files:
        batch = pd.read_csv(_opened(file), dtype=LIST_COLUMNS)
        if set(batch.get("format_version", [None])) != {READABLE_FORMAT}:
            raise ValueError(f"{file} is not a batch of replicates in format {READABLE_FORMAT}")
        batches.append(batch[batch.replicate < runs])
    return pd.concat(batches, ignore_index=True)


def read_experiments(files: Sequence[str], runs: dict[str, int]) -> list[pd.DataFrame]:
    """One table for each folder in `runs`, with as many replicates as that asks of it."""
    return [read_batches(files_of(files, folder), count) for folder, count in runs.items()]


def files_of(files: Iterable[str], folder: str) -> list[str]:
    return [file for file in files if Path(file).parent.match(folder)]


def _opened(file: str) -> str | io.StringIO:
    return io.StringIO(stored_contents(Path(file))) if is_stored(file) else file


def mean_and_error(values: ArrayLike) -> tuple[float, float]:
    values = np.asarray(values, dtype=float)
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def root_mean_square(values: ArrayLike) -> tuple[float, float]:
    """The standard error is by the delta method, so it does not assume normal values."""
    square, error = mean_and_error(np.square(values))
    return float(np.sqrt(square)), float(error / (2 * np.sqrt(square))) if square else 0.0


def averages(runs: pd.DataFrame, *columns: str) -> dict[str, float]:
    return _flattened({column: mean_and_error(runs[column]) for column in columns})


def accuracy(runs: pd.DataFrame, truth: float, truth_error: float = 0.0) -> dict[str, float]:
    """Bias, spread and RMSE relative to the truth, and how often the intervals cover it."""
    errors = runs.probability.to_numpy() / truth - 1
    n = len(errors)
    bias, bias_error = mean_and_error(errors)
    spread, spread_error = root_mean_square((errors - bias) * np.sqrt(n / (n - 1)))
    statistics = {
        "bias": (bias, float(np.hypot(bias_error, truth_error / truth))),
        # Few runs understate their own tails, so the error is at least that for normal values.
        "spread": (spread, max(spread_error, spread / np.sqrt(2 * (n - 1)))),
        "rmse": root_mean_square(errors),
        "coverage": mean_and_error((runs.low <= truth) & (truth <= runs.high)),
    }
    return {"runs": n, "converged": (runs.status == "converged").sum(), **_flattened(statistics)}


def reference_value(runs: pd.DataFrame) -> dict[str, float]:
    """Each run estimates its own variance, so even a single one has a standard error."""
    reference, run_cov = runs.probability.mean(), root_mean_square(runs["cov"])[0]
    error = reference * run_cov / np.sqrt(len(runs))
    return {"runs": len(runs), "reference": reference, "reference_se": error, "run_cov": run_cov}


def line_fit(x: ArrayLike, y: ArrayLike) -> dict[str, float]:
    """Least squares for y = intercept + slope·x. The errors allow for unequal variances (HC1)."""
    design, y = np.column_stack([np.ones(np.size(x)), x]), np.asarray(y, dtype=float)
    if len(np.unique(design[:, 1])) < 2:
        names = ("intercept", "slope")
        return {**_flattened(dict.fromkeys(names, (np.nan, np.nan))), "r_squared": np.nan}
    solver = np.linalg.pinv(design)
    coefficients = solver @ y
    residuals = y - design @ coefficients
    inflation = len(y) / (len(y) - 2) if len(y) > 2 else np.nan
    errors = np.sqrt(inflation * solver**2 @ residuals**2)
    statistics = dict(
        zip(("intercept", "slope"), zip(coefficients, errors, strict=True), strict=True)
    )
    return {**_flattened(statistics), "r_squared": 1 - residuals.var() / y.var()}


def _flattened(statistics: dict[str, tuple[float, float]]) -> dict[str, float]:
    return {
        name + suffix: value
        for name, pair in statistics.items()
        for suffix, value in zip(("", "_se"), pair, strict=True)
    }
