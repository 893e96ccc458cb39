from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import CASES
from reproduction.publishing import style

PARTS = {
    "n_initial": ("initial design", "#222222"),
    "n_intermediate": ("intermediate stages", "#CFE5F5"),
    "n_final": ("final stage", style.BLUE),
}

data = BssData(snakemake.input)
figure, row = style.panels(1, 3)
for axes, (case, title) in zip(row, CASES.items(), strict=True):
    curve = data.curve("bss", case)
    labels, bottom = [f"{m / 1000:g}" for m in curve.index], 0
    for column, (label, colour) in PARTS.items():
        axes.bar(labels, curve[column], bottom=bottom, color=colour, ec="k", lw=0.4, label=label)
        bottom = bottom + curve[column]
    axes.errorbar(labels, bottom, curve.n_evaluations_se, fmt="none", color="black", linewidth=0.8)
    axes.set(title=title, xlabel="sample size m (thousands)")
    axes.tick_params("x", labelsize=7)
row[0].set_ylabel("mean number of evaluations")
style.finish(figure, snakemake.output, f"{data.basis} Bars: ±1 standard error of the total.")
