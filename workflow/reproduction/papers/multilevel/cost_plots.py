"""Cost against error, as in Figures 6.1, 6.3 and 6.6 of the multilevel paper."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import ESTIMATORS, EXAMPLES
from reproduction.publishing import style
from subsetsim.problem.hierarchy import MultilevelProblem

MEASURES = {"rmse": "relative RMSE", "spread": "spread alone, without the bias"}


LOOKS = dict(zip(ESTIMATORS, style.SERIES, strict=False))
Q = 2  # of the toy and of Brownian motion: the cost of a solve goes as its error to the power -q


def reference_slope(
    axes: Axes, estimator: str, q: float, errors: Iterable[float], costs: Iterable[float]
) -> None:
    """The rate of Theorem 5.1 or 5.4, as a line through the dearest of these points."""
    exponent = {"plain": 2 + q, "selective": max(2, 1 + q), "multilevel": max(2, q)}[estimator]
    errors, costs = np.array(list(errors)), np.array(list(costs))
    y = np.array([1.5 * costs.max(), costs.min()])
    x = errors[costs.argmax()] * (y / costs.max()) ** (-1 / exponent)
    colour = LOOKS[estimator]["color"]
    axes.plot(x, y, ":", color=colour, linewidth=0.9)
    axes.plot([], [], ":", color=style.GREY, label="slope of the theorems")
    # At q = 1.1 the two selective lines all but coincide, so their labels take different sides.
    side = "top" if estimator == "multilevel" else "bottom"
    place = {"xytext": (-2, 0), "textcoords": "offset points", "ha": "right", "va": side}
    axes.annotate(f"−{exponent:g}", (x[0], y[0]), color=colour, fontsize=7, **place)
    axes.margins(x=0.12)


def cost_curve(axes: Axes, curve: pd.DataFrame, measure: str, **line: Any) -> None:
    series = LOOKS[curve.estimator.iloc[0]]
    error = curve[f"{measure}_se"]
    axes.errorbar(curve[measure], curve.cost, curve.cost_se, error, elinewidth=0.6, **series | line)
    axes.set(xlabel=MEASURES[measure], yscale="log")
    style.log_axis(axes, "x", percent=True)


def draw_example(
    data: MultilevelData, example: str, problem: MultilevelProblem, outputs: Iterable[str]
) -> None:
    figure, row = style.panels(1, 2, height=3.4, sharey=True)
    for axes, measure in zip(row, MEASURES, strict=True):
        for estimator, label in ESTIMATORS.items():
            curve = data.curve(example, estimator)
            cost_curve(axes, curve, measure, label=label)
            reference_slope(axes, estimator, Q, curve[measure], curve.cost)
        expected = _monte_carlo(data.curve(example, "plain"), problem, measure)
        axes.plot(*expected, "k--x", label="Monte Carlo, expected")
        axes.set_title(EXAMPLES[example])
    row[0].set_ylabel("mean cost")
    points = ", ".join(
        f"{tol:g} (L = {level})" for tol, level in zip(curve.tol, curve.level, strict=True)
    )
    note = f"{curve.runs.min()} runs at each tolerance: {points}.\nBars: ±1 standard error."
    note += " Monte Carlo is given the bias of the plain method, which solves the same level."
    style.finish(figure, outputs, note, legend_columns=3)


def _monte_carlo(
    plain: pd.DataFrame, problem: MultilevelProblem, measure: str
) -> tuple[pd.Series, pd.Series]:
    """The error and the cost of the paper's 1 / (TOL²·P) solves at the finest level."""
    spread = plain.tol * np.sqrt(1 + plain.bias)
    cost = plain.level.map(problem.cost) / (plain.tol**2 * plain.truth)
    return np.hypot(spread, plain.bias) if measure == "rmse" else spread, cost
