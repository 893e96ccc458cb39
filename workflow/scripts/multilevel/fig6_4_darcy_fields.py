import json
from pathlib import Path

import numpy as np
from matplotlib.patches import Rectangle

from reproduction.publishing import style
from subsetsim.benchmarks import darcy_flow

CELLS = 64

thetas = np.array(json.loads(Path(snakemake.input.illustration).read_text())["fields"])
x = np.linspace(0, 1, CELLS + 1)
fields, pressures = darcy_flow.log_permeability(thetas, x, x), darcy_flow.pressure(thetas, CELLS)
means, reach = darcy_flow.mean_pressure(thetas, CELLS), np.abs(fields).max()
(left_edge, right_edge), (bottom, top) = darcy_flow.PATCH

figure, grid = style.panels(2, 2, height=5.8, sharex=True, sharey=True)
for k, ((left, right), name) in enumerate(zip(grid, ("Typical", "Failing"), strict=True)):
    field = left.contourf(x, x, fields[k], np.linspace(-reach, reach, 25), cmap="cividis")
    figure.colorbar(field, label="log A", ticks=np.arange(-int(reach), reach))
    solution = right.contourf(x, x, pressures[k], np.linspace(0, 1, 21), cmap="cividis")
    figure.colorbar(solution, label="u", ticks=np.linspace(0, 1, 6))
    size = (right_edge - left_edge, top - bottom)
    right.add_patch(Rectangle((left_edge, bottom), *size, fill=False, ec="black", label="patch B"))
    left.set_title(f"{name} permeability")
    right.set_title(f"Its solution: the mean over B is {means[k]:.3f}")
for axes in grid.flat:
    axes.set(aspect="equal", xlabel="$x_1$", ylabel="$x_2$")
    axes.label_outer()
note = f"One state from the prior and one from the failure set of one run, with h = 1/{CELLS}."
style.finish(figure, snakemake.output, note)
