"""Figure 4 of the BSS paper: the error against the number of evaluations."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import CASES, METHODS, subset_evaluations_for
from reproduction.publishing import style


def draw_figure_4(data: BssData, outputs: Iterable[str], ours: pd.DataFrame | None = None) -> None:
    """`ours` is the summary of `estimate`, which is no part of the paper."""
    figure, row = style.panels(1, 3, height=3.5, sharey=True)
    rmse = pd.concat([data.summary, data.smart, ours]).rmse
    errors = np.array([0.6 * rmse.min(), 1.5 * rmse.max()])

    for axes, (case, title) in zip(row, CASES.items(), strict=True):
        for (method, label), series in zip(METHODS.items(), style.SERIES, strict=False):
            curve = data.curve(method, case)
            axes.errorbar(
                curve.n_charged, curve.rmse, curve.rmse_se, label=label, elinewidth=0.6, **series
            )
        point, label = data.smart[data.smart.case == case], "²SMART (re-implemented)"
        axes.errorbar(
            point.n_evaluations,
            point.rmse,
            point.rmse_se,
            label=label,
            ls="none",
            elinewidth=0.6,
            **style.SERIES[2],
        )
        if ours is not None:
            curve, label = ours[ours.case == case], "estimate (ours, not in the paper)"
            axes.errorbar(
                curve.n_evaluations,
                curve.rmse,
                curve.rmse_se,
                label=label,
                elinewidth=0.6,
                **style.SERIES[3],
            )
        probability = data.references.reference[case]
        theory = subset_evaluations_for(errors, probability)
        axes.plot(theory, errors, "-.", color=style.GREY, label="subset simulation, theory")
        plain = (1 - probability) / (probability * errors**2)
        axes.plot(plain, errors, "--", color="black", label="Monte Carlo, theory")
        axes.set(title=title, xlabel="mean number of evaluations", xscale="log", ylim=errors)
        axes.set_xlim(left=5)
        style.log_axis(axes, "y", percent=True)

    row[0].set_ylabel("relative RMSE")
    note = (
        f"{data.basis} ²SMART: {data.smart.runs.min()} runs. Bars: ±1 standard error.\n"
        "Subset simulation is charged $m + (T-1)(1-p_0)m$ evaluations, as in the paper."
    )
    if ours is not None:
        targets = ", ".join(f"{target:g}" for target in sorted(set(ours.target)))
        note += f"\nestimate: {ours.runs.min()} runs at each target_cov of {targets}."
    style.finish(figure, outputs, note, legend_columns=3)
