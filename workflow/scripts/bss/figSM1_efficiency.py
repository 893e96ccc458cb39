from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import CASES, subset_evaluations_for
from reproduction.publishing import style

DURATIONS = {"1 ms": 1e-3, "10 ms": 1e-2, "1 s": 1.0, "1 min": 60.0}

data = BssData(snakemake.input)
figure, row = style.panels(1, 3, height=3.2, sharey=True)
for axes, (case, title) in zip(row, CASES.items(), strict=True):
    curve = data.curve("bss", case)
    subset_evaluations = subset_evaluations_for(curve.rmse, data.references.reference[case])
    for (label, seconds), series in zip(DURATIONS.items(), style.SERIES, strict=False):
        # (SM8) to (SM10). The noise of the RMSE, which enters squared, outweighs all the rest.
        efficiency = (
            seconds * subset_evaluations / (curve.cpu_seconds + seconds * curve.n_evaluations)
        )
        error = 2 * efficiency * curve.rmse_se / curve.rmse
        size = 7 if label == "1 min" else 4  # it would hide behind the curve for 1 s
        axes.errorbar(
            curve.rmse,
            efficiency,
            error,
            label=f"$\\tau_{{sim}}$ = {label}",
            elinewidth=0.6,
            markersize=size,
            zorder=10 - size,
            **series,
        )
    axes.axhline(1, linestyle="--", color=style.GREY, label="break-even")
    axes.set(title=title, xlabel="relative RMSE", yscale="log")
    style.log_axis(axes, "x", percent=True)

row[0].set_ylabel("time of subset simulation / time of BSS")
note = f"{data.basis} Bars: ±1 standard error. The overhead of BSS is that of this run's machine."
style.finish(figure, snakemake.output, note, legend_columns=5)
