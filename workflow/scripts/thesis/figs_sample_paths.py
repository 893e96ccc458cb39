"""Figures 3.7 to 3.11."""

import numpy as np
import pandas as pd

from reproduction.papers.thesis.experiments import PATH_FIGURES
from reproduction.papers.thesis.labels import strategy_label
from reproduction.publishing import style

FLOOR = 1e-5  # -50 dB; few paths can all be classified exactly

paths = pd.read_csv(snakemake.input.paths)
looks = dict(zip(PATH_FIGURES[snakemake.wildcards.name], style.SERIES, strict=False))
looks["maximin"] = {"color": style.GREY, "linestyle": "--"}
figure, grid = style.panels(2, 3, height=5, sharey="row", sharex="col", height_ratios=(3, 2))
for (axes, below), (d, rows) in zip(grid.T, paths.groupby("d"), strict=True):
    for name, look in looks.items():
        curve = rows[rows.strategy == name]
        low, middle, high = (
            10 * np.log10(np.maximum(curve.mse + k * curve.mse_se, FLOOR / 10)) for k in (-1, 0, 1)
        )
        axes.plot(curve.n, middle, label=strategy_label(name), markevery=len(curve) // 7, **look)
        axes.fill_between(curve.n, low, high, color=look["color"], alpha=0.13, linewidth=0)
        if name not in ("maximin", "sur1"):
            lower = curve.mse * 10 ** (-np.maximum(curve.db_above_sur1, 0) / 10)
            gap, error = curve.db_above_sur1.where(lower > FLOOR), curve.db_above_sur1_se
            below.plot(curve.n, gap, markevery=len(curve) // 7, **look)
            band = {"color": look["color"], "alpha": 0.13, "linewidth": 0}
            below.fill_between(curve.n, gap - error, gap + error, **band)
    axes.set_title(f"d = {d}")
    below.axhline(0, color="black", linewidth=0.6)
    below.set_xlabel("evaluations")
grid[0, 0].set(ylabel="relative MSE (dB)", ylim=(10 * np.log10(FLOOR), None))
grid[1, 0].set_ylabel("above J1 (dB)")
note = f"{paths.paths.min():,} sample paths in each dimension. Bands: ±1 standard error."
note += " The differences are paired."
style.finish(figure, snakemake.output, note, legend_columns=5)
