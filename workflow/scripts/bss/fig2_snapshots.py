import json
from pathlib import Path

import numpy as np
from matplotlib.patches import Circle

import subsetsim as ss
from reproduction.publishing import style
from reproduction.publishing.contours import Landscape

result = ss.Result.from_dict(json.loads(Path(snakemake.input.illustration).read_text()))
history, points = result.history, result.evaluated_points
landscape = Landscape(ss.benchmarks.four_branch(), (-8, 8), (-8, 8))
counts = [result.n_initial, *(snapshot.n_evaluations for snapshot in history)]
figure, grid = style.panels(3, 2, height=9, width=6, sharex=True, sharey=True)

for (left, right), t in zip(grid, (1, (len(history) + 1) // 2, len(history)), strict=True):
    snapshot = history[t - 1]
    old, new = points[: counts[t - 1]], points[counts[t - 1] : counts[t]]
    earlier = [before.threshold for before in history[: t - 1]]
    if earlier:
        landscape.lines(
            left, earlier, "earlier level sets", color=style.GREY, linewidth=0.6, linestyle="dashed"
        )
    for axes in (left, right):
        landscape.lines(axes, [snapshot.threshold], "true level set at $u_t$")
        axes.set(aspect="equal", xlabel="$x_1$", ylabel="$x_2$")
        axes.label_outer()
    left.plot(*old.T, "o", color="#BBBBBB", markeredgecolor=style.GREY, label="earlier evaluations")
    left.plot(*new.T, "^", color=style.VERMILION, markeredgecolor="black", ms=6, label="new ones")
    left.set_title(f"Stage {t}: $u_t$ = {snapshot.threshold:.2f}, {len(new)} new evaluations")

    label = "input density, holding $1 - 10^{-k}$"
    for radius in np.sqrt(2 * np.log(10) * np.arange(1, 13)):
        right.add_artist(Circle((0, 0), radius, fill=False, ls=":", lw=0.5, color=style.GREY))
    right.plot([], [], ":", color=style.GREY, linewidth=0.7, label=label)
    right.plot(*snapshot.particles.T, ".", color=style.BLUE, markersize=2, label="particles")
    right.set_title(f"Particles $Y_{{{t - 1}}}$")

note = (
    f"One run of BSS on the four-branch system with m = {len(history[0].particles):,}: "
    f"{result.n_evaluations} evaluations, estimate {result.probability:.2e}."
)
style.finish(figure, snakemake.output, note, legend_columns=3)
