"""Diagnostic plots of a result."""

import sys

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from subsetsim.result import Result

BLUE, ORANGE = "#0072B2", "#D55E00"


def plot_result(result: Result) -> Figure:
    panels = [_stages, _failure_points]
    # Names are the user's text: a dollar sign in one must not start a formula.
    with rc_context({"text.parse_math": False, "axes.formatter.use_mathtext": False}):
        figure = _new_figure(figsize=(4.6 * len(panels), 4))
        for index, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(1, len(panels), index), result)
        figure.suptitle(f"{repr(result).splitlines()[0]}: {result.status}", fontsize="medium")
    return figure


def _new_figure(figsize: tuple[float, float]) -> Figure:
    """Join pyplot if the user works with it, so that `plt.show()` shows the figure."""
    make = getattr(sys.modules.get("matplotlib.pyplot"), "figure", Figure)
    return make(figsize=figsize, layout="constrained")


def _stages(axes: Axes, result: Result) -> None:
    reached = np.cumprod([stage.conditional_probability for stage in result.stages])
    thresholds = np.array([stage.threshold for stage in result.stages])
    shown = (reached > 0) & np.isfinite(thresholds)
    axes.set(title="Stages", xlabel="threshold", ylabel="probability of passing it")
    if shown.any():
        axes.semilogy(thresholds[shown], reached[shown], "o-", color=BLUE)
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter("")


def _failure_points(axes: Axes, result: Result) -> None:
    points, names = result.failure_points, result.input_names
    axes.set_title("Inputs at failure")
    if len(points) == 0:
        axes.text(0.5, 0.5, "no failure was found", ha="center", transform=axes.transAxes)
    elif len(names) == 1:
        axes.hist(points[:, 0], bins=30, color=ORANGE)
        axes.set(xlabel=names[0], ylabel="failure points")
    else:
        axes.plot(*points[:, :2].T, ".", color=ORANGE, markersize=3, label="failure points")
        if result.evaluated_points is not None:
            axes.plot(*result.evaluated_points[:, :2].T, "k^", fillstyle="none", label="evaluated")
        axes.set(xlabel=names[0], ylabel=names[1])
        axes.legend()
