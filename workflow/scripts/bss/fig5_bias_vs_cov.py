import numpy as np

from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import CASES
from reproduction.publishing import style

data = BssData(snakemake.input)
figure, row = style.panels(1, 3, sharex=True, sharey=True)
summary = data.summary[data.summary.method == "bss"]
spreads = np.geomspace(0.7 * summary.spread.min(), 1.3 * summary.spread.max())
floor = min(spreads[0] / 100, 0.7 * summary.bias.abs().min())

for axes, (case, title) in zip(row, CASES.items(), strict=True):
    curve = data.curve("bss", case)
    axes.errorbar(
        curve.spread,
        curve.bias.abs(),
        xerr=curve.spread_se,
        linestyle="none",
        elinewidth=0.6,
        label="BSS, one point for each m",
        **style.SERIES[0],
    )
    # The bias may be 0, which a logarithmic axis lacks, so only its upper end is drawn.
    upper = curve.bias.abs() + 2 * curve.bias_se
    axes.vlines(curve.spread, curve.bias.abs(), upper, color=style.BLUE, linewidth=0.6)
    axes.plot(curve.spread, upper, "_", color=style.BLUE, label="its upper bound")
    axes.plot(spreads, spreads, "--", color="black", label="bias equal to the spread")
    noise = 2 * spreads / np.sqrt(data.n_runs)
    axes.fill_between(
        spreads, floor, noise, color=style.SHADE, label="within 2 standard errors of 0"
    )
    axes.set(title=title, xlabel="coefficient of variation", yscale="log")
    axes.set(xlim=spreads[[0, -1]], ylim=(floor, spreads[-1]))
    style.log_axis(axes, "x", percent=True)
    axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")

row[0].set_ylabel("absolute relative bias")
style.finish(
    figure,
    snakemake.output,
    f"{data.basis} The bound is 2 standard errors up. Bars across: ±1 standard error.",
    legend_columns=2,
)
