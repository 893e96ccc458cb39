import numpy as np

from reproduction.papers.multilevel.readings import SHOWN
from reproduction.publishing import style
from subsetsim.benchmarks.darcy_flow import PATCH

figure, row = style.panels(1, 3, height=3.1, sharey=True)
for mesh, axes in enumerate(row, start=1):
    n = int(SHOWN.first_mesh) * 2 ** (mesh - 1)
    line = {"color": "black", "linewidth": 0.9 / (mesh + 1)}
    for position in np.linspace(0, 1, n + 1):
        axes.plot([position] * 2, [0, 1], [0, 1], [position] * 2, **line)
        axes.plot([position, 1], [0, 1 - position], [0, 1 - position], [position, 1], **line)
    axes.fill_between(PATCH[0], *PATCH[1], color=style.VERMILION, alpha=0.6, label="patch B")
    axes.set(title=f"Mesh {mesh}: h = 1/{n}", aspect="equal", xlabel="$x_1$", xticks=[0, 0.5, 1])
    axes.margins(0.01)
row[0].set_ylabel("$x_2$")
style.finish(figure, snakemake.output, "P1 elements. Each further mesh halves h again.")
