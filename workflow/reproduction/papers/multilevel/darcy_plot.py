"""Figure 6.6 of the multilevel paper."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reproduction.analysis.summaries import mean_and_error
from reproduction.papers.multilevel.cost_plots import LOOKS, cost_curve, reference_slope
from reproduction.papers.multilevel.data import MultilevelData, darcy_cost
from reproduction.papers.multilevel.experiments import ESTIMATORS, darcy_tol
from reproduction.papers.multilevel.measures import darcy_work_by_level
from reproduction.publishing import style


def draw_figure_6_6(
    data: MultilevelData, outputs: Iterable[str], ours: pd.DataFrame | None = None
) -> None:
    """`ours` has the runs of `estimate`, which is no part of the paper."""
    levels = np.array(data.darcy_levels)
    tols = np.array([darcy_tol(level, levels[0]) for level in levels])

    figure, grid = style.panels(2, 2, height=6.2, sharey="row", sharex="row")
    for (measured, scaled), q in zip(grid.T, (1.5, 1.1), strict=True):
        for estimator, label in ESTIMATORS.items():
            for level, look in zip(levels, ({}, {"ls": "none", "markersize": 8}), strict=False):
                curve = data.curve("darcy", estimator, level).copy()
                costs = [mean_and_error(data.darcy_costs(it, q)) for it in curve.itertuples()]
                curve[["cost", "cost_se"]] = costs
                cost_curve(measured, curve, "rmse", label=None if look else label, **look)
            # At a fixed level, cost times variance is constant, and sampling gets TOL² / 2.
            work = [(it.value, it.error) for it in darcy_work_by_level(data, estimator, q)]
            cost, error = np.transpose(work) / (tols**2 / 2)
            scaled.errorbar(tols, cost, error, elinewidth=0.6, **LOOKS[estimator])
            reference_slope(scaled, estimator, q, tols, cost)
        if ours is not None:
            _draw_ours(scaled, ours, q)
        measured.set_title(f"q = {q}: as measured")
        scaled.set(title=f"q = {q}: L follows TOL", xlabel="TOL", yscale="log")
        style.log_axis(scaled, "x", percent=True)
        scaled.set_xticks(tols, [f"{t:.3g}\nL = {k}" for t, k in zip(tols, levels, strict=True)])
    for axes in grid[:, 0]:
        axes.set_ylabel("mean cost, in solves on mesh 1")
    # The errors span so little that 1, 2 and 5 would give a single label.
    style.log_axis(grid[0, 0], "x", percent=True, ticks=(1, 1.5, 2, 3, 5, 7))

    darcy = data.summary[data.summary.example == "darcy"]
    runs = f"{darcy.runs.max()} runs a point"
    if darcy.runs.min() < darcy.runs.max():
        plain = darcy[darcy.estimator == "plain"].groupby("level").runs.min()
        runs += f" (plain: {', '.join(f'{n} at L = {level}' for level, n in plain.items())})"
    finer = f" Large markers: L = {levels[-1]}." * (len(levels) > 1)
    note = (
        f"{runs}. Bars: ±1 standard error. Sample sizes are chosen for q = 1.5.\n"
        f"Above: L = {levels[0]}, against a finer reference, {darcy.truth.iloc[0]:.2e} ± "
        f"{darcy.truth_se.iloc[0] / darcy.truth.iloc[0]:.0%}.{finer}\n"
        "Below: each level's measured cost, scaled by 1 / variance to the tolerance of that level."
    )
    if ours is not None:
        note += _note_on_ours(ours)
    style.finish(figure, outputs, note, legend_columns=4 if ours is None else 3)


def _draw_ours(axes: Axes, ours: pd.DataFrame, q: float) -> None:
    costs = ours.solves.map(lambda solves: darcy_cost(solves, q)).groupby(ours.tol)
    label = "estimate (ours, not in the paper)"
    axes.errorbar(
        costs.mean().index,
        costs.mean(),
        costs.sem(),
        elinewidth=0.6,
        label=label,
        **style.SERIES[4],
    )


def _note_on_ours(ours: pd.DataFrame) -> str:
    found = "; ".join(
        f"{runs.probability.mean():.2e} at L = {level} "
        f"({(runs.status == 'converged').sum()} of {len(runs)} runs converged)"
        for level, runs in ours.groupby("level")
    )
    return (
        "\nestimate: as measured at target_cov = TOL / √2, on fixed meshes, so it pays for no "
        f"estimates of their errors.\nIts mean is {found}."
    )
