"""Cost against error, as in Figures 6.1, 6.3 and 6.6 of the multilevel paper."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import ESTIMATORS, EXAMPLES
from reproduction.publishing import style
from subsetsim.problem.hierarchy import MultilevelProblem

MEASURES = {"rmse": "relative RMSE", "spread": "spread alone, without the bias"}


def cost_curve(axes: Axes, curve: pd.DataFrame, measure: str, **line: Any) -> None:
    series = dict(zip(ESTIMATORS, style.SERIES, strict=False))[curve.estimator.iloc[0]]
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
        # The paper's count for Monte Carlo: 1 / (TOL²·P) solves at the finest level.
        expected = curve.level.map(problem.cost) / (curve.tol**2 * curve.truth)
        axes.plot(curve.tol, expected, "k--x", label="Monte Carlo, if unbiased")
        axes.set_title(EXAMPLES[example])
    row[0].set_ylabel("mean cost")
    points = ", ".join(
        f"{tol:g} (L = {level})" for tol, level in zip(curve.tol, curve.level, strict=True)
    )
    note = f"{curve.runs.min()} runs at each tolerance: {points}.\nBars: ±1 standard error."
    style.finish(figure, outputs, note)
