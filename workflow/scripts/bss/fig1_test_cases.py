import json
from pathlib import Path

import subsetsim as ss
from reproduction.papers.bss.formulas import CASES
from reproduction.publishing import style
from reproduction.publishing.contours import Landscape

# A place on each piece of each contour.
FOUR_BRANCH_LABELS = [(-4, 3), (4, -3), (3.6, 3.6), (-3.6, -3.6), (-4, -1.4), (1.3, 4)]

figure, (left, right) = style.panels(1, 2, height=3.7)
first_stage = json.loads(Path(snakemake.input.illustration).read_text())["history"][0]
standard_sample = first_stage["particles"]  # the four-branch inputs are standard normal

for axes, case, limits, levels, labels in (
    (left, "four_branch", [(-8, 8), (-8, 8)], [-2, 0], FOUR_BRANCH_LABELS),
    (
        right,
        "cantilever",
        [(1e-4, 2e-3), (0.13, 0.43)],
        [0.001, 0.002, 0.005, 0.01],
        [(2.5e-4, 0.27), (1.7e-3, 0.4), (1.8e-3, 0.3), (1.6e-3, 0.23)],
    ),
):
    problem = getattr(ss.benchmarks, case)()
    Landscape(problem, *limits).overview(axes, levels, standard_sample, labels)
    axes.set_title(f"{CASES[case]}: failure {problem.failure} {problem.threshold:.4g}")

left.set(xlabel="$x_1$", ylabel="$x_2$")
right.set(xlabel="load $x_1$ (MPa)", ylabel="depth $x_2$ (m)", xticks=[5e-4, 1e-3, 1.5e-3, 2e-3])
style.finish(figure, snakemake.output, f"One sample of {len(standard_sample):,} points.")
