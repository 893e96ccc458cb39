import json
from pathlib import Path

import numpy as np

from reproduction.publishing import style
from subsetsim.benchmarks.hierarchies import brownian_paths

subsets = json.loads(Path(snakemake.input.illustration).read_text())["paths"]
figure, grid = style.panels(2, 4, height=4.2, sharex=True, sharey=True)
for axes in grid.flat[len(subsets) :]:
    axes.remove()
for j, (axes, subset) in enumerate(zip(grid.flat, subsets, strict=False)):
    paths = brownian_paths(np.array(subset["theta"]), 7)
    axes.plot(np.linspace(0, 1, paths.shape[1]), paths.T, color=style.BLUE, lw=0.5, alpha=0.8)
    axes.axhline(-4, color="black", linewidth=0.9, label="failure")
    axes.set(title="$F_0$: all paths", xlabel="time $t$", ylabel="$B_t$")
    if j:
        axes.axhline(subset["threshold"] - 4, color=style.VERMILION, ls="--", label="$y_j - 4$")
        axes.set_title(f"$F_{j}$: level {subset['level']}, $y_{j}$ = {subset['threshold']:.2f}")
    axes.label_outer()
grid[0, -1].set_xlabel("time $t$")
grid[0, -1].tick_params(labelbottom=True)
note = f"{len(paths)} paths from one run for each subset, drawn on the grid of level 7."
style.finish(figure, snakemake.output, note)
