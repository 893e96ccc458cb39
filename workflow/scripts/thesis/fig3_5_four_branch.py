import numpy as np

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.publishing import style
from reproduction.publishing.contours import Landscape

landscape = Landscape(ss.benchmarks.four_branch(threshold=0), (-6, 6), (-6, 6))
sample = illustration(snakemake.input)["standard_sample"]
figure, (placeholder, right) = style.panels(1, 2, height=3.8)
placeholder.remove()
left = figure.add_subplot(1, 2, 1, projection="3d")
left.plot_wireframe(
    landscape.x, landscape.y, landscape.outputs, rcount=30, ccount=30, color=style.BLUE, lw=0.4
)
corners = np.s_[::400, ::400]
left.plot_surface(
    landscape.x[corners], landscape.y[corners], np.zeros((2, 2)), color=style.GREY, alpha=0.25
)
left.set(xlabel="$x_1$", ylabel="$x_2$", zlabel="$f$", title="Failure is below the plane")
left.set_box_aspect(None, zoom=0.85)
landscape.overview(right, [-4, -2, 1, 2], sample)
right.set(xlabel="$x_1$", ylabel="$x_2$", aspect="equal", title="Four-branch: failure below 0")
style.finish(figure, snakemake.output, f"One sample of {len(sample):,} points.")
