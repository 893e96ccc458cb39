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
figure, row = style.panels(1, 3, height=3.2, sharey=True)
for axes, (d, rows) in zip(row, paths.groupby("d"), strict=True):
    for name, look in looks.items():
        curve = rows[rows.strategy == name]
        low, middle, high = (
            10 * np.log10(np.maximum(curve.mse + k * curve.mse_se, FLOOR / 10)) for k in (-1, 0, 1)
        )
        axes.plot(curve.n, middle, label=strategy_label(name), markevery=len(curve) // 7, **look)
        axes.fill_between(curve.n, low, high, color=look["color"], alpha=0.13, linewidth=0)
    axes.set(title=f"d = {d}", xlabel="evaluations")
row[0].set(ylabel="relative MSE (dB)", ylim=(10 * np.log10(FLOOR), None))
note = f"{paths.paths.min():,} sample paths in each dimension. Bands: ±1 standard error."
style.finish(figure, snakemake.output, note, legend_columns=5)
