"""Figures 4.2 and 4.7."""

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.papers.thesis.views import View
from reproduction.publishing import style

view = View(snakemake.wildcards.name)
result = ss.Result.from_dict(illustration(snakemake.input)[view.case])
history, points = result.history, result.evaluated_points
counts = [result.n_initial, *(snapshot.n_evaluations for snapshot in history)]

figure, grid = style.panels(2, 2, height=6.8, sharex=True, sharey=True)
for axes, t in zip(grid.flat, (1, 2, 3, len(history)), strict=True):
    snapshot, last = history[min(t, len(history)) - 1], axes is grid[1, 1]
    chosen = points[counts[0 if last else min(t, len(history)) - 1] : snapshot.n_evaluations]
    axes.plot(*snapshot.particles.T, ".", color=style.SKY, markersize=1.5, label="particles")
    view.lines(axes, [view.problem.threshold], "failure threshold")
    if not last:
        view.lines(
            axes, [snapshot.threshold], "stage threshold", color=style.VERMILION, linestyle="dashed"
        )
    axes.plot(*chosen.T, "o", color="black", fillstyle="none", ms=3, mew=0.5, label="evaluations")
    if t == 1 or last:
        axes.plot(*points[: counts[0]].T, "x", color=style.BLUE, label="initial design, if in view")
    view.frame(
        axes,
        f"Last stage ({t}): all {len(chosen)} evaluations"
        if last
        else f"Stage {t}: {len(chosen)} evaluations",
    )
    axes.label_outer()
note = f"One run of the 2012 form of BSS, with m = {len(history[0].particles):,}."
if view.case == "four_branch":
    note += " Its threshold is solved after each evaluation."
style.finish(figure, snakemake.output, note, legend_columns=3)
