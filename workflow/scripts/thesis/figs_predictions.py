"""Figures 4.3 to 4.5: three stages each of the four-branch run."""

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.publishing import style

first = 3 * (int(snakemake.wildcards.name.split("_")[1]) - 3)
history = ss.Result.from_dict(illustration(snakemake.input)["four_branch"]).history
figure, grid = style.panels(3, 2, height=7.6, width=6, sharex="row", sharey="row")
for t, row in enumerate(grid, start=first):
    for column, (axes, when) in enumerate(zip(row, ("before", "after"), strict=True)):
        if t >= len(history):
            axes.set_axis_off()
            continue
        truth = ss.benchmarks.four_branch().model(history[t].particles)
        axes.plot(
            truth, history[t].predictions[:, column], ".", color=style.BLUE, ms=2, label="particles"
        )
        axes.plot(*[[truth.min(), truth.max()]] * 2, color="black", linewidth=0.6, label="exact")
        axes.axvline(history[t].threshold, color=style.VERMILION, ls="--", label="stage threshold")
        axes.set(title=f"Stage {t + 1}, {when} its evaluations", xlabel="true value")
    row[0].set_ylabel("predicted value")
note = (
    f"One run on the four-branch system, with m = {len(history[0].particles):,} and "
    f"{len(history)} stages."
)
style.finish(figure, snakemake.output, note)
