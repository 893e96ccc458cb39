"""Level sets of problems with two inputs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from reproduction.publishing.style import BLUE, GREY, SHADE
from subsetsim.problem import Problem

Limits = tuple[float, float]


class Landscape:
    """A model's output on a grid."""

    def __init__(self, problem: Problem, x_limits: Limits, y_limits: Limits) -> None:
        self.problem = problem
        self.x, self.y = np.meshgrid(np.linspace(*x_limits, 401), np.linspace(*y_limits, 401))
        points = np.column_stack([self.x.ravel(), self.y.ravel()])
        self.outputs = problem.model(points).reshape(self.x.shape)

    def lines(self, axes: Axes, levels: list[float], label: str = "", **style: Any) -> Any:
        style = {"color": "black", "linewidth": 1.2, "linestyle": "solid", **style}
        axes.plot([], [], label=label, **style)  # contour sets have no legend entry
        plural = {f"{key}s": value for key, value in style.items()}
        return axes.contour(self.x, self.y, self.outputs, sorted(levels), **plural)

    def failure_region(self, axes: Axes) -> None:
        excess = self.problem.excess(self.outputs)
        axes.contourf(self.x, self.y, excess, [0, np.inf], colors=SHADE)
        axes.fill([], [], facecolor=SHADE, edgecolor="black", label="failure")
        self.lines(axes, [self.problem.threshold])

    def overview(
        self, axes: Axes, levels: list[float], standard_sample: Any, label_places: Any = False
    ) -> None:
        """The failure region, labelled contours, and a sample of the inputs."""
        self.failure_region(axes)
        contours = self.lines(axes, levels, "contours of f", color=GREY, linewidth=0.6)
        axes.clabel(contours, fmt="%g", fontsize=7, manual=label_places)
        sample = self.problem.space.from_standard(standard_sample)
        axes.plot(*sample.T, ".", color=BLUE, markersize=1.5, label="sample of the inputs")
