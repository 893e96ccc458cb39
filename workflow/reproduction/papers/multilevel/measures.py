"""Statistics of the multilevel paper's runs that its claims and its scorecard share."""

import numpy as np
import pandas as pd

from reproduction.analysis.measured import (
    NOT_RUN,
    Measured,
    combined,
    exponent,
    mean,
    power_law,
    ratio,
    rmse,
)
from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import DARCY_GAMMA, DARCY_TOL

# Sections 6.2 and 6.3.
BROWNIAN_TOL = 0.1
DARCY_LEVEL, DARCY_Q = 4, 1.5
TOLERANCES_IN_A_RATE = 3  # the smallest, since the theorems speak of small TOL


def runs_at(
    data: MultilevelData, example: str, estimator: str, tol: float, level: int | None = None
) -> pd.DataFrame:
    runs = data.runs
    chosen = (runs.example == example) & (runs.estimator == estimator) & (runs.tol == tol)
    return runs[chosen if level is None else chosen & (runs.level == level)]


def darcy_runs(data: MultilevelData, estimator: str) -> pd.DataFrame:
    """In the paper's setting. There are none if this scale has another."""
    return runs_at(data, "darcy", estimator, DARCY_TOL, DARCY_LEVEL)


def error_over_tol(
    data: MultilevelData, example: str, tol: float, level: int | None = None
) -> Measured:
    runs = runs_at(data, example, "multilevel", tol, level)
    truth = data.curve(example, "multilevel").truth.iloc[0]
    return rmse((runs.probability / truth - 1) / tol).among(runs)


def work(data: MultilevelData, runs: pd.DataFrame, q: float | None = None) -> Measured:
    """Cost times squared cov, which is the same at any cov. `q` prices Darcy's solves anew."""
    if runs.empty:
        return NOT_RUN
    cost = runs.cost if q is None else data.darcy_costs(runs.iloc[0], q)
    return mean(cost * runs["cov"] ** 2).among(runs)


def darcy_gain(data: MultilevelData, over: str, q: float) -> Measured:
    return ratio(*(work(data, darcy_runs(data, it), q) for it in (over, "multilevel")))


def darcy_work_by_level(data: MultilevelData, estimator: str, q: float) -> list[Measured]:
    """At one tolerance, since the pilots weigh more at a larger one."""
    tol = data.darcy(estimator, data.darcy_levels[-1]).tol
    rows = (data.darcy(estimator, level, tol) for level in data.darcy_levels)
    return [work(data, data.replicates(row), q) for row in rows]


def cost_exponent(
    data: MultilevelData, example: str, estimator: str, on_rmse: bool = False, on_all: bool = False
) -> Measured:
    """Of 1/TOL or of 1/RMSE, over the smallest tolerances or over all."""
    if example == "darcy":
        return _darcy_exponent(data, estimator)
    tols = data.curve(example, estimator).tol.to_numpy()
    tols = tols if on_all else tols[:TOLERANCES_IN_A_RATE]
    if len(tols) < TOLERANCES_IN_A_RATE:
        return NOT_RUN
    experiments = [runs_at(data, example, estimator, tol) for tol in tols]
    costs = [mean(runs.cost).among(runs) for runs in experiments]
    if not on_rmse:
        return exponent(1 / tols, costs)
    truth, n = data.curve(example, estimator).truth.iloc[0], len(tols)
    errors = [rmse(runs.probability / truth - 1) for runs in experiments]
    return combined(lambda *values: -power_law(values[:n], values[n:])[0], *errors, *costs)


def _darcy_exponent(data: MultilevelData, estimator: str) -> Measured:
    """A level multiplies TOL by γ. That takes 1/γ² times the samples, and dearer ones."""
    if len(data.darcy_levels) < 2:
        return NOT_RUN
    *_, coarse, fine = darcy_work_by_level(data, estimator, DARCY_Q)
    return combined(lambda growth: 2 - np.log(growth) / np.log(DARCY_GAMMA), ratio(fine, coarse))
