import numpy as np

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.papers.thesis.labels import strategy_label
from reproduction.publishing import style
from reproduction.publishing.contours import Landscape

N_INITIAL = 10

landscape = Landscape(ss.benchmarks.four_branch(threshold=0), (-6.2, 6.2), (-6.2, 6.2))
figure, row = style.panels(1, 3, height=3.3, sharey=True)
for axes, (name, points) in zip(
    row, illustration(snakemake.input)["first_points"].items(), strict=True
):
    initial, chosen = np.split(np.array(points), [N_INITIAL])
    landscape.failure_region(axes)
    axes.plot(*initial.T, "o", color="white", markeredgecolor="black", label="initial design")
    axes.plot(*chosen.T, "s", color=style.VERMILION, markersize=3, label="chosen, in this order")
    for order, point in enumerate(chosen, start=1):
        axes.annotate(str(order), point, xytext=(2, 2), textcoords="offset points", fontsize=6)
    axes.set(title=strategy_label(name), xlabel="$x_1$", aspect="equal")
row[0].set_ylabel("$x_2$")
style.finish(figure, snakemake.output, "One run of each, with the same design and sample.")
