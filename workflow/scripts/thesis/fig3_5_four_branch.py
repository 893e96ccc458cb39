import numpy as np
from contourpy import contour_generator

import subsetsim as ss
from reproduction.papers.thesis.data import illustration
from reproduction.publishing import style
from reproduction.publishing.contours import Landscape

landscape = Landscape(ss.benchmarks.four_branch(threshold=0), (-6, 6), (-6, 6))
sample = illustration(snakemake.input)["standard_sample"]
figure, (placeholder, right) = style.panels(1, 2, height=3.8)
placeholder.remove()
left = figure.add_subplot(1, 2, 1, projection="3d")
step = np.s_[::4, ::4]
x, y, outputs = landscape.x[step], landscape.y[step], landscape.outputs[step]
colours = np.where(outputs > 0, style.SKY, style.SHADE)
left.plot_surface(x, y, outputs, facecolors=colours, rcount=len(x), ccount=len(x), rasterized=True)
for line in contour_generator(x, y, outputs).lines(0):
    left.plot(*line.T, 0, color="black", linewidth=1.2, zorder=9)
left.view_init(elev=50, azim=-70)
left.set(xlabel="$x_1$", ylabel="$x_2$", zlabel="$f$", title="The surface is blue where it is safe")
left.set(xticks=[-4, 0, 4], yticks=[-4, 0, 4], zticks=[-4, 0])
left.set_box_aspect(None, zoom=0.85)
landscape.overview(right, [-4, -2], sample)
right.set(xlabel="$x_1$", ylabel="$x_2$", aspect="equal", title="Four-branch: failure below 0")
style.finish(figure, snakemake.output, f"One sample of {len(sample):,} points.")
