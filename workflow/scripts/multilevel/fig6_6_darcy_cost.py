import numpy as np

import subsetsim as ss
from reproduction.analysis.summaries import mean_and_error
from reproduction.papers.multilevel.cost_plots import LOOKS, cost_curve, reference_slope
from reproduction.papers.multilevel.data import DARCY_TOL, MultilevelData
from reproduction.papers.multilevel.experiments import ESTIMATORS
from reproduction.publishing import style

data = MultilevelData(snakemake.input)
levels = np.array(data.darcy_levels)
tols = DARCY_TOL * ss.benchmarks.darcy().gamma ** (levels - levels[0])  # (3.5)

figure, grid = style.panels(2, 2, height=6.2, sharey="row", sharex="row")
for (measured, scaled), q in zip(grid.T, (1.5, 1.1), strict=True):
    for estimator, label in ESTIMATORS.items():
        for level, look in zip(levels, ({}, {"ls": "none", "markersize": 8}), strict=False):
            curve = data.curve("darcy", estimator, level).copy()
            costs = [mean_and_error(data.darcy_costs(it, q)) for it in curve.itertuples()]
            curve[["cost", "cost_se"]] = costs
            cost_curve(measured, curve, "rmse", label=None if look else label, **look)
        # At a fixed level, cost times variance is constant, and sampling gets TOL² / 2.
        work = [data.darcy_work(data.darcy(estimator, level), q)[:2] for level in levels]
        cost, error = np.transpose(work) / (tols**2 / 2)
        scaled.errorbar(tols, cost, error, elinewidth=0.6, **LOOKS[estimator])
        reference_slope(scaled, estimator, q, tols, cost)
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
style.finish(figure, snakemake.output, note)
