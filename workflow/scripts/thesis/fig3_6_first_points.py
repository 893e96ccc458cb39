import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.papers.thesis.labels import strategy_label
from reproduction.publishing import style
from reproduction.publishing.contours import Landscape

N_INITIAL, N_FIRST = 10, 16
LABEL_DISTANCE = 0.6  # in the inputs' units


def number(axes: Axes, points: np.ndarray, others: np.ndarray) -> None:
    """Put each number on the side of its point that is farthest from all marks and lines."""
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    taken = np.vstack([points, others])
    for order, point in enumerate(points, start=1):
        places = point + LABEL_DISTANCE * np.column_stack([np.cos(angles), np.sin(angles)])
        room = np.linalg.norm(places[:, None] - taken, axis=2)
        place = places[(room**-4).sum(axis=1).argmin()]
        axes.text(*place, str(order), ha="center", va="center", fontsize=6)
        taken = np.vstack([taken, place])


problem = ss.benchmarks.four_branch(threshold=0)
landscape = Landscape(problem, (-6.2, 6.2), (-6.2, 6.2))
boundary = np.vstack(contour_generator(landscape.x, landscape.y, landscape.outputs).lines(0))[::4]
figure, grid = style.panels(2, 3, height=6, sharex=True, sharey=True)
runs = illustration(snakemake.input)["first_points"]
for (top, bottom), (name, points) in zip(grid.T, runs.items(), strict=True):
    initial, first, later = np.split(np.array(points), [N_INITIAL, N_INITIAL + N_FIRST])
    for axes, chosen, start in ((top, first, 1), (bottom, later, N_FIRST + 1)):
        landscape.failure_region(axes)
        axes.plot(*chosen.T, "s", color=style.VERMILION, markersize=2.5, label="chosen")
        steps = f"steps {start} to {start + len(chosen) - 1}"
        distance = np.abs(problem.model(chosen)).mean()
        title = f"{strategy_label(name)}\n{steps}: mean |f| = {distance:.2f}"
        axes.set(title=title, aspect="equal")
    top.plot(*initial.T, "o", color="white", markeredgecolor="black", label="initial design")
    number(top, first, np.vstack([initial, boundary]))
    bottom.set_xlabel("$x_1$")
for axes in grid[:, 0]:
    axes.set_ylabel("$x_2$")
note = "One run of each, with the same design and sample. On the boundary, f is 0."
style.finish(figure, snakemake.output, note)
