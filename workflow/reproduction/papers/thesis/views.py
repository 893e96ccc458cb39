"""The two examples of chapter 4 that have two inputs, as their figures frame them."""

from matplotlib.axes import Axes

import subsetsim as ss
from reproduction.publishing.contours import Landscape

# The limits of the two axes, their labels, and the levels of the contours.
_VIEWS = {
    "four_branch": ((-9, 9), (-9, 9), "$x_1$", "$x_2$", [-2, 0, 2]),
    "thesis_cantilever": ((-2e-4, 2e-3), (110, 440), "load $x_1$", "depth $x_2$", [0, 10, 14, 16]),
}


class View(Landscape):
    def __init__(self, figure_name: str) -> None:
        self.case = "four_branch" if "four_branch" in figure_name else "thesis_cantilever"
        *self._limits, self._x_label, self._y_label, self.levels = _VIEWS[self.case]
        super().__init__(getattr(ss.benchmarks, self.case)(), *self._limits)

    def frame(self, axes: Axes, title: str) -> None:
        axes.set(xlim=self._limits[0], ylim=self._limits[1], title=title)
        axes.set(xlabel=self._x_label, ylabel=self._y_label)
        axes.locator_params(nbins=5)
