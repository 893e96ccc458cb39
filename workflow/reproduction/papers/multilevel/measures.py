"""Statistics of the multilevel paper's runs that its claims and its scorecard share."""

import math
from dataclasses import replace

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
    spread,
)
from reproduction.analysis.summaries import reference_value
from reproduction.papers.multilevel.data import MultilevelData, darcy_cost
from reproduction.papers.multilevel.experiments import DARCY_GAMMA, DARCY_TOL
from reproduction.papers.multilevel.readings import SHOWN, DarcyReading

# Section 6.3.
DARCY_LEVEL = 4
DARCY_Q = 1.5
TOLERANCES_IN_A_RATE = 3  # the smallest, since the theorems speak of small TOL


def runs_at(
    data: MultilevelData,
    example: str,
    estimator: str,
    tol: float,
    level: int | None = None,
    reading: str = "",
) -> pd.DataFrame:
    """Without a `reading`, those of the figures."""
    runs = (
        data.readings.query("reading == @reading and purpose == 'replicates'")
        if reading
        else data.runs
    )
    chosen = (runs.example == example) & (runs.estimator == estimator) & (runs.tol == tol)
    return runs[chosen if level is None else chosen & (runs.level == level)]


def darcy_runs(
    data: MultilevelData, estimator: str, reading: DarcyReading = SHOWN, level: int = DARCY_LEVEL
) -> pd.DataFrame:
    """In the paper's setting. There are none if this scale has another."""
    reading = reading.of(estimator)
    name = "" if reading == SHOWN else reading.name
    return runs_at(data, "darcy", estimator, DARCY_TOL, level, name)


def darcy_truth(data: MultilevelData, reading: DarcyReading) -> Measured:
    """Of the readings, only the series of the field changes it."""
    if reading.series == SHOWN.series:
        shown = data.curve("darcy", "multilevel").iloc[0]
        return Measured(shown.truth, shown.truth_se)
    name = DarcyReading(series=reading.series).name
    runs = data.readings[(data.readings.reading == name) & (data.readings.purpose == "reference")]
    if runs.empty:
        return NOT_RUN
    found = reference_value(runs)
    return Measured(found["reference"], found["reference_se"])


def darcy_rmse(data: MultilevelData, reading: DarcyReading) -> Measured:
    """Its error holds that of the reference."""
    runs, truth = darcy_runs(data, "multilevel", reading), darcy_truth(data, reading)
    if runs.empty or not truth.runs:
        return NOT_RUN
    found = rmse(runs.probability / truth.value - 1).among(runs)
    moved = rmse(runs.probability / (truth.value + truth.error) - 1)
    return replace(found, error=math.hypot(found.error, moved.value - found.value))


def darcy_spread(data: MultilevelData, estimator: str, reading: DarcyReading = SHOWN) -> Measured:
    """Over the estimator's own mean."""
    runs = darcy_runs(data, estimator, reading)
    return spread(runs.probability / runs.probability.mean()).among(runs)


def error_over_tol(data: MultilevelData, example: str, tol: float, reading: str = "") -> Measured:
    runs = runs_at(data, example, "multilevel", tol, reading=reading)
    truth = data.curve(example, "multilevel").truth.iloc[0]
    return rmse((runs.probability / truth - 1) / tol).among(runs)


def work(runs: pd.DataFrame, q: float | None = None) -> Measured:
    """Cost times squared cov, which is the same at any cov. `q` prices Darcy's solves anew."""
    if runs.empty:
        return NOT_RUN
    cost = runs.cost if q is None else runs.solves.map(lambda solves: darcy_cost(solves, q))
    return mean(cost * runs["cov"] ** 2).among(runs)


def darcy_gain(
    data: MultilevelData, over: str, q: float, reading: DarcyReading = SHOWN, of: str = "multilevel"
) -> Measured:
    return ratio(*(work(darcy_runs(data, it, reading), q) for it in (over, of)))


def darcy_work_by_level(data: MultilevelData, estimator: str, q: float) -> list[Measured]:
    """At one tolerance, since the pilots weigh more at a larger one."""
    tol = data.darcy(estimator, data.darcy_levels[-1]).tol
    rows = (data.darcy(estimator, level, tol) for level in data.darcy_levels)
    return [work(data.replicates(row), q) for row in rows]


def cost_exponent(
    data: MultilevelData, example: str, estimator: str, on_rmse: bool = False, on_all: bool = False
) -> Measured:
    """Of 1/TOL or of 1/RMSE, over the smallest tolerances or over all. Darcy's L stays fixed."""
    level = data.darcy_levels[0] if example == "darcy" else None
    tols = data.curve(example, estimator, level).tol.to_numpy()
    tols = tols if on_all else tols[:TOLERANCES_IN_A_RATE]
    if len(tols) < TOLERANCES_IN_A_RATE:
        return NOT_RUN
    experiments = [runs_at(data, example, estimator, tol, level) for tol in tols]
    costs = [mean(runs.cost).among(runs) for runs in experiments]
    if not on_rmse:
        return exponent(1 / tols, costs)
    truth, n = data.curve(example, estimator).truth.iloc[0], len(tols)
    errors = [rmse(runs.probability / truth - 1) for runs in experiments]
    return combined(lambda *values: -power_law(values[:n], values[n:])[0], *errors, *costs)


def darcy_exponent(data: MultilevelData, estimator: str, reading: DarcyReading = SHOWN) -> Measured:
    """A level multiplies TOL by γ. That takes 1/γ² times the samples, and dearer ones."""
    if reading != SHOWN:
        levels = (DARCY_LEVEL, DARCY_LEVEL + 1)
        coarse, fine = (work(darcy_runs(data, estimator, reading, it), DARCY_Q) for it in levels)
    elif len(data.darcy_levels) > 1:
        *_, coarse, fine = darcy_work_by_level(data, estimator, DARCY_Q)
    else:
        return NOT_RUN
    return combined(lambda growth: 2 - np.log(growth) / np.log(DARCY_GAMMA), ratio(fine, coarse))
