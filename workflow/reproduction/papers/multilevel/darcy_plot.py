"""Figure 6.6 of the multilevel paper. Each point is an experiment that was run."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reproduction.analysis.summaries import mean_and_error, root_mean_square
from reproduction.papers.multilevel.cost_plots import LOOKS
from reproduction.papers.multilevel.data import MultilevelData, darcy_cost
from reproduction.papers.multilevel.experiments import ESTIMATORS
from reproduction.papers.multilevel.measures import DARCY_Q, darcy_work_by_level
from reproduction.papers.multilevel.readings import SHOWN
from reproduction.publishing import style

PRICES = (DARCY_Q, 1.1)  # the two values of q in the paper's figure
APART = 0.04  # of the distance between tolerances, by which the estimators are drawn apart


def draw_figure_6_6(
    data: MultilevelData, outputs: Iterable[str], ours: pd.DataFrame | None = None
) -> None:
    """`ours` has the runs of `estimate`, which is no part of the paper."""
    figure, (upper, (by_level, biases)) = style.panels(2, 2, height=6.2)
    upper[1].sharey(upper[0])
    for axes, q in zip(upper, PRICES, strict=True):
        _costs(axes, data, q)
        if ours is not None:
            _draw_ours(axes, ours[ours.level == data.darcy_levels[0]], q)
    upper[0].set_ylabel("mean cost, in solves at h = 1/8")
    _growth(by_level, data)
    _biases(biases, data)
    note = _note(data) + ("" if ours is None else _note_on_ours(ours))
    style.finish(figure, outputs, note, legend_columns=3 if ours is None else 2)


def _costs(axes: Axes, data: MultilevelData, q: float) -> None:
    """Against the spread about their own mean, since the paper had no reference."""
    for estimator, label in ESTIMATORS.items():
        curve = data.curve("darcy", estimator, data.darcy_levels[0])
        costs = [mean_and_error(data.darcy_costs(it, q)) for it in curve.itertuples()]
        (cost, error), own_mean = np.transpose(costs), 1 + curve.bias
        spreads = curve.spread / own_mean, curve.spread_se / own_mean
        look = {"elinewidth": 0.6, "label": label, **LOOKS[estimator]}
        axes.errorbar(spreads[0], cost, error, spreads[1], **look)
    title = f"Cost at L = {data.darcy_levels[0]}, for q = {q}"
    axes.set(title=title, xlabel="spread, over the estimator's own mean", yscale="log")
    style.log_axis(axes, "x", percent=True, ticks=(1, 1.5, 2, 3, 5, 7))


def _growth(axes: Axes, data: MultilevelData) -> None:
    for estimator in ESTIMATORS:
        works = darcy_work_by_level(data, estimator, DARCY_Q)
        value, error = np.transpose([(it.value, it.error) for it in works])
        axes.errorbar(data.darcy_levels, value, error, elinewidth=0.6, **LOOKS[estimator])
    axes.set(title=f"What a finer level costs, for q = {DARCY_Q}", xlabel="finest level L")
    axes.set(ylabel="cost × squared cov", yscale="log", xticks=data.darcy_levels)
    axes.margins(x=0.3)


def _biases(axes: Axes, data: MultilevelData) -> None:
    for shift, estimator in enumerate(ESTIMATORS, start=-1):
        curve = data.curve("darcy", estimator, data.darcy_levels[0])
        places = np.arange(len(curve)) + APART * shift
        axes.errorbar(places, curve.bias, curve.bias_se, elinewidth=0.6, **LOOKS[estimator])
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_xticks(range(len(curve)), [f"{it:g}" for it in curve.tol])
    axes.set(title=f"Bias at L = {data.darcy_levels[0]}", xlabel="TOL", ylabel="relative bias")
    axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.0f}%".replace("-", "−"))
    axes.margins(x=0.15)


def _note(data: MultilevelData) -> str:
    darcy = data.summary[data.summary.example == "darcy"]
    runs = f"{darcy.runs.max()} runs a point"
    if darcy.runs.min() < darcy.runs.max():
        plain = darcy[darcy.estimator == "plain"].groupby("level").runs.min()
        runs += f" (plain: {', '.join(f'{n} at L = {level}' for level, n in plain.items())})"
    truth, error = darcy.truth.iloc[0], darcy.truth_se.iloc[0]
    return (
        f"{runs}. Bars: ±1 standard error. Sample sizes are chosen for q = {DARCY_Q}.\n"
        f"The bias is against a finer reference, {truth:.2e} ± {error / truth:.0%}. "
        "Costs and bias follow the first mesh, which the paper does not print."
    )


def _draw_ours(axes: Axes, runs: pd.DataFrame, q: float) -> None:
    # Its meshes begin at h = 1/4, and the unit is a solve on the first mesh of the others.
    unit = (int(SHOWN.first_mesh) / 4) ** (2 * q)
    cost, error = mean_and_error(runs.solves.map(lambda solves: darcy_cost(solves, q) / unit))
    look = {"elinewidth": 0.6, "label": "estimate (ours, not in the paper)", **style.SERIES[4]}
    axes.errorbar(root_mean_square(runs["cov"])[0], cost, np.nan_to_num(error), **look)


def _note_on_ours(ours: pd.DataFrame) -> str:
    found = "; ".join(
        f"{runs.probability.mean():.2e} at L = {level} "
        f"({(runs.status == 'converged').sum()} of {len(runs)} runs converged)"
        for level, runs in ours.groupby("level")
    )
    return (
        "\nestimate stands at the cov that it reports. It takes fixed meshes, and so pays for no "
        f"estimates of their errors.\nIts mean is {found}."
    )
