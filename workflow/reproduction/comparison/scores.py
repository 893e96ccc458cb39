"""Judges each run against its reference, and sums the runs up."""

import numpy as np
import pandas as pd
from scipy import special

from reproduction.analysis.summaries import mean_and_error, root_mean_square

TOLERANCE = 0.2  # the relative error within which a run has solved its problem
SURE_WITHIN = 2.0  # the factor, each way, that the interval of a sure run does not exceed
WRONG_BEYOND = 2.0  # half-widths of its interval, or about four standard deviations
FAILURES = ("no_answer", "overspent", "crashed", "timed_out")
_Z = special.ndtri(0.975)


def judged(runs: pd.DataFrame) -> pd.DataFrame:
    """`runs` has `reference` and `reference_cov`. The doubt of that widens every interval."""
    reference = runs.reference.where(runs.reference > 0)
    error = runs.probability / reference - 1
    with np.errstate(all="ignore"):
        miss = np.log(reference / runs.probability)
        reach = np.log(runs.high.where(miss > 0, runs.low) / runs.probability).abs()
        half_widths = miss.abs() / np.hypot(reach, _Z * runs.reference_cov)
    holds = (half_widths <= 1) | reference.between(runs.low, runs.high)
    is_solved = error.abs() <= TOLERANCE
    is_sure = runs.converged & (runs.high <= SURE_WITHIN**2 * runs.low) & reference.notna()
    return runs.assign(
        error=error,
        solved=is_solved.astype(float).where(reference.notna()),
        holds=holds.astype(float).where(runs.low.notna() & reference.notna()),
        sure=is_sure,
        sure_and_wrong=is_sure & ~is_solved & ~(half_widths <= WRONG_BEYOND),
    )


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, problem and budget."""
    keys = ["method", "problem", "budget"]
    return pd.DataFrame(
        {**dict(zip(keys, key, strict=True)), **_scores(group)}
        for key, group in runs.groupby(keys, sort=False)
    )


def overall(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each method and budget, over all problems."""
    return (
        runs.groupby(["method", "budget"], sort=False)
        .agg(
            runs=("outcome", "size"),
            solved=("solved", "mean"),
            intervals=("holds", "count"),
            coverage=("holds", "mean"),
            sure=("sure", "sum"),
            sure_and_wrong=("sure_and_wrong", "sum"),
        )
        .reset_index()
    )


def typical_seconds(seconds: pd.Series) -> float:
    """The lower median, since a job's first run also loads the method."""
    return seconds.quantile(interpolation="lower")


def _scores(runs: pd.DataFrame) -> dict[str, float | str]:
    """The errors are of the runs that answered. The others count as unsolved."""
    errors = runs.error.dropna()
    rmse, rmse_se = root_mean_square(errors)
    return {
        "evaluations": runs.evaluations.mean(),
        "rmse": rmse,
        "rmse_se": rmse_se,
        "bias": mean_and_error(errors)[0],
        "coverage": runs.holds.mean(),
        "solved": runs.solved.mean(),
        "runs": len(runs),
        "sure": runs.sure.sum(),
        "sure_and_wrong": runs.sure_and_wrong.sum(),
        **{outcome: (runs.outcome == outcome).sum() for outcome in FAILURES},
        "cpu_seconds": typical_seconds(runs.cpu_seconds),
        "reference": runs.reference.iloc[0],
        "reference_cov": runs.reference_cov.iloc[0],
        "made": "; ".join(dict.fromkeys(runs.made)),
    }
