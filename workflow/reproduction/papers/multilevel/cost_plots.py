"""Cost against error, as in Figures 6.1 and 6.3 of the multilevel paper."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import ESTIMATORS, EXAMPLES
from reproduction.publishing import style
from subsetsim.problem.hierarchy import MultilevelProblem

LOOKS = dict(zip(ESTIMATORS, style.SERIES, strict=False))
Q = 2  # of the toy and of Brownian motion: the cost of a solve goes as its error to the power -q
EXPONENTS = {"plain": 2 + Q, "selective": max(2, 1 + Q), "multilevel": max(2, Q)}


def draw_example(
    data: MultilevelData, example: str, problem: MultilevelProblem, outputs: Iterable[str]
) -> None:
    figure, (reached, asked) = style.panels(1, 2, height=3.4, sharey=True)
    for estimator, label in ESTIMATORS.items():
        curve, look = data.curve(example, estimator), {"elinewidth": 0.6, **LOOKS[estimator]}
        reached.errorbar(curve.rmse, curve.cost, curve.cost_se, curve.rmse_se, label=label, **look)
        asked.errorbar(curve.tol, curve.cost, curve.cost_se, **look)
        _slope(asked, estimator, curve)
    error, cost = _monte_carlo(data.curve(example, "plain"), problem)
    reached.plot(error, cost, "k--", label="Monte Carlo, by formula")
    asked.plot(curve.tol, cost, "k--")
    name = EXAMPLES[example]
    reached.set(title=f"{name}: against the error reached", xlabel="relative RMSE")
    asked.set(title=f"{name}: against the error asked for", xlabel="TOL")
    for axes in (reached, asked):
        low, high = axes.dataLim.intervalx
        ticks = (1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 5, 7)
        style.log_axis(axes, "x", percent=True, ticks=ticks)
    reached.set(ylabel="mean cost", yscale="log")
    points = ", ".join(
        f"{tol:g} (L = {level})" for tol, level in zip(curve.tol, curve.level, strict=True)
    )
    note = f"{curve.runs.min()} runs at each tolerance: {points}.\nBars: ±1 standard error."
    note += " Monte Carlo is given the bias of the plain method, which solves the same level."
    style.finish(figure, outputs, note, legend_columns=3)


def _slope(axes: Axes, estimator: str, curve: pd.DataFrame) -> None:
    """The rate of Theorem 5.1 or 5.4, as a line that goes on beyond the smallest tolerance."""
    tols, colour = curve.tol.iloc[0] * np.array([0.8, 1]), LOOKS[estimator]["color"]
    costs = curve.cost.iloc[0] * (tols / tols[1]) ** -EXPONENTS[estimator]
    axes.plot(tols, costs, ":", color=colour, linewidth=0.9)
    axes.plot([], [], ":", color=style.GREY, label="slope of the theorems")
    place = {"xytext": (-2, 0), "textcoords": "offset points", "ha": "right", "va": "center"}
    axes.annotate(
        f"−{EXPONENTS[estimator]}", (tols[0], costs[0]), color=colour, fontsize=7, **place
    )
    axes.margins(x=0.1)


def _monte_carlo(plain: pd.DataFrame, problem: MultilevelProblem) -> tuple[pd.Series, pd.Series]:
    """The error and the cost of the paper's 1 / (TOL²·P) solves at the finest level."""
    spread = plain.tol * np.sqrt(1 + plain.bias)
    cost = plain.level.map(problem.cost) / (plain.tol**2 * plain.truth)
    return np.hypot(spread, plain.bias), cost
