"""Figure 4 of the BSS paper, for one problem of the comparison."""

import numpy as np
import pandas as pd

from reproduction.comparison.looks import as_text, looks
from reproduction.comparison.scores import FAILURES
from reproduction.publishing import style

LEAST_ERROR = 1e-3  # a smaller relative RMSE is drawn here: the axis is logarithmic
MOST_ERROR = 10.0  # a larger one is drawn here, so that it does not squeeze the others

name, summary = snakemake.params.problem, pd.read_csv(snakemake.input.summary)
known = pd.read_csv(snakemake.input.references, index_col="problem").loc[name]
own = summary[summary.problem == name]
figure, axes = style.panels(height=4.2)

stored = pd.read_csv(snakemake.input.baselines)
dashes = iter([":", "--", "-.", (0, (5, 1, 1, 1, 1, 1))])
for method, curve in stored[stored.problem == name].groupby("method"):
    curve, label = curve.sort_values("evaluations"), f"{method}, stored"
    axes.plot(curve.evaluations, curve.rmse, ".", ls=next(dashes), color=style.GREY, label=label)

silent = []
for method, look in looks(summary.method).items():
    curve = own[own.method == method].dropna(subset="rmse").sort_values("budget")
    if curve.empty:
        silent.append(as_text(method))
        continue
    x, y = curve.evaluations.clip(lower=1), curve.rmse.clip(LEAST_ERROR, MOST_ERROR)
    errors = curve.rmse_se.where(y == curve.rmse, 0).fillna(0)
    axes.errorbar(x, y, errors, label=as_text(method), elinewidth=0.6, **look)
    is_partial = curve[list(FAILURES)].any(axis=1)
    axes.plot(x[is_partial], y[is_partial], "o", ms=10, mfc="none", mec=look["color"], mew=0.6)

shown = pd.concat([own.rmse, stored.rmse[stored.problem == name]]).dropna()
shown = shown.clip(LEAST_ERROR, MOST_ERROR) if len(shown) else np.array([0.1, 1])
axes.set(xscale="log", xlabel="mean number of evaluations", ylabel="relative RMSE")
axes.set_title(f"{as_text(name)}: {known.inputs} inputs, probability {known.reference:.3g}")
axes.set_ylim(shown.min() / 1.5, shown.max() * 1.5)
style.log_axis(axes, "y", percent=True)
if axes.get_ylim()[0] < known.reference_cov < np.inf:
    label = "within the reference's error"
    axes.axhspan(LEAST_ERROR / 2, known.reference_cov, color=style.SHADE, lw=0, label=label)

budgets = ", ".join(f"{it:,}" for it in sorted(set(own.budget)))
note = (
    f"{own.runs.min()} runs at each budget of {budgets}. Bars: ±1 standard error.\n"
    "A ring: some runs gave no answer, and are left out. "
    f"An error beyond {LEAST_ERROR:.1%} to {MOST_ERROR:.0%} is drawn at that limit."
)
if silent:
    note += f"\nNo answer from: {', '.join(silent)}."
style.finish(figure, snakemake.output, note)
