"""Diagnostic plots of a result. It gets those panels for which it holds the data."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from subsetsim.result.fonts import make_legible

if TYPE_CHECKING:
    from subsetsim.result import Result
    from subsetsim.result.answers import Answer

BLUE, ORANGE = "#0072B2", "#D55E00"
_MAX_INPUTS_SHOWN = 12
_MAX_NAME_LENGTH = 24
_MODE_COLOURS = (ORANGE, BLUE, "#009E73", "#CC79A7")
_MOST_BARS = 16
# Names are the user's text: a dollar sign in one must not start a formula.
_STYLE: Any = {"text.parse_math": False, "axes.formatter.use_mathtext": False}


def plot_result(result: Result) -> Figure:
    panels: list[Callable[[Axes, Result], None]] = [_convergence if result.trace else _stages]
    panels = [] if result.is_approximation and result.modes else panels
    if result.leave_one_out is not None:
        panels.append(_leave_one_out)
    if (result.modes[1:] or result.is_approximation) and any(it.alpha for it in result.modes):
        panels.append(_design_points)
    elif result.failure_scores is not None and len(result.failure_scores):
        panels.append(_inputs_at_failure)
    if len(result.input_names) == 2:
        panels.append(_plane)
    if len(result.causes or ()) > 1:
        panels.append(_causes)
    rows, columns = (2, -(-len(panels) // 2)) if len(panels) > 3 else (1, len(panels))
    with rc_context(_STYLE):
        figure = _new_figure(figsize=(max(4.8 * columns, 7), 3.9 * rows))
        for index, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(rows, columns, index), result)
        title = f"{result.headline}: {result.status}"
        figure.suptitle(title, fontsize="medium", wrap=True)
    make_legible(figure)
    return figure


def plot_answer(answer: Answer) -> Figure:
    rows = sorted(answer.table(), key=lambda it: it["value"])
    names = ("value", "probability", "low", "high")
    values, probability, low, high = (np.array([it[name] for it in rows]) for name in names)
    known, side = probability > 0, getattr(answer, "side", None)
    unit = (answer.origin or {}).get("units", {}).get(answer.parameter)
    with rc_context(_STYLE):
        figure = _new_figure(figsize=(7, 4.2))
        axes = figure.add_subplot()
        axes.fill_between(values, low, high, known, color=BLUE, alpha=0.2, label="95% interval")
        label = "by the surrogate" if hasattr(answer, "value") else "estimate"
        axes.plot(values[known], probability[known], ".-", color=BLUE, label=label)
        if (bounded := (probability == 0) & (high < 1)).any():
            axes.plot(values[bounded], high[bounded], "v", color=BLUE, label="upper bound")
        shown = [*probability[known], *high[bounded]]
        if hasattr(answer, "value"):
            shown.append(wanted := vars(answer)["probability"])
            axes.axhline(wanted, color=ORANGE, linestyle="--", linewidth=0.8, label="wanted")
            axes.plot(answer.value, wanted, "o", color=ORANGE)
        if shown:
            _probability_axis(axes, min(shown) / 2.5, min(max(shown) * 2.5, 1.3))
        axes.set_xlabel(_short(answer.parameter, 60) + (f" ({unit})" if unit else ""))
        axes.set_ylabel(f"probability of lying {side} it" if side else "probability of failure")
        axes.grid(alpha=0.3)
        axes.legend()
        figure.suptitle(f"{answer.headline}: {answer.status}", fontsize="medium", wrap=True)
    make_legible(figure)
    return figure


class _LoneFigure(Figure):
    """Jupyter would show a figure that pyplot does not manage as a line of text."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def _new_figure(figsize: tuple[float, float]) -> Figure:
    """Join pyplot if the user works with it, so that `plt.show()` shows the figure."""
    make = getattr(sys.modules.get("matplotlib.pyplot"), "figure", _LoneFigure)
    return make(figsize=figsize, layout="constrained")


def _probability_axis(axes: Axes, low: float, high: float) -> None:
    axes.set(yscale="log", ylim=(low, high))
    if high < 20 * low:
        axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
    axes.yaxis.set_minor_formatter("")


def _stages(axes: Axes, result: Result) -> None:
    reached = np.cumprod([stage.conditional_probability for stage in result.stages])
    thresholds = np.array([stage.threshold for stage in result.stages], dtype=float)
    shown = (reached > 0) & np.isfinite(thresholds)
    axes.set(title="Stages", xlabel="threshold", ylabel="probability of passing it")
    if shown.any():
        axes.plot(thresholds[shown], reached[shown], "o-", color=BLUE)
        _probability_axis(axes, reached[shown].min() / 3, 3 * reached[shown].max())


def _convergence(axes: Axes, result: Result) -> None:
    n, probability, cov = np.array(result.trace, dtype=float).T
    factor = np.exp(1.96 * np.sqrt(np.log1p(np.nan_to_num(cov, nan=10, posinf=10) ** 2)))
    low, high = probability / factor, probability * factor
    axes.fill_between(n, low, high, color=BLUE, alpha=0.2, label="95% interval")
    axes.plot(n, probability, ".-", color=BLUE, label="estimate")
    axes.set(
        title="Convergence", xlabel="cost" if result.models else "evaluations", ylabel="probability"
    )
    if n[-1] > 30 * n[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    later = probability[len(n) // 3 :]
    _probability_axis(axes, later.min() / 2.5, later.max() * 2.5)
    axes.legend()


def _leave_one_out(axes: Axes, result: Result) -> None:
    assert result.leave_one_out is not None
    predicted, low, high, *margins = result.leave_one_out.T
    observed = margins[0] if margins else np.array(result.evaluated_outputs)[: len(predicted)]
    known = np.isfinite(observed)
    covered = np.mean(((low <= observed) & (observed <= high))[known]) if known.any() else 0
    axes.plot(observed, predicted, "o", color=BLUE, markersize=3)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_xlim())
    axes.vlines(observed[known], low[known], high[known], color=BLUE, lw=0.6, label="95% interval")
    axes.plot(axes.get_xlim(), axes.get_xlim(), color="black", linewidth=0.7, label="exact")
    if result.stages and result.probability > 0:
        axes.axvline(result.stages[-1].threshold, color=ORANGE, linestyle="--", label="threshold")
    axes.set(title=f"Leave one out: {covered:.0%} of {known.sum()} within their interval")
    scaled = margins and not (result.stages and result.stages[-1].threshold)
    axes.set_xlabel("margin of the condition, 0 at its limit" if scaled else "model output")
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.ticklabel_format(scilimits=(-2, 5))
    axes.set_ylabel("predicted from the other runs")
    axes.legend()


def _inputs_at_failure(axes: Axes, result: Result) -> None:
    assert result.failure_scores is not None
    scores, names = result.failure_scores, result.input_names
    order = np.argsort(-np.abs(scores[:, [0, -1]]).max(axis=1))
    if result.importance:
        order = np.argsort([-result.importance[name] for name in names])
    order = order[np.isfinite(scores[order, 2])]  # a derived quantity has none
    order = order[:_MAX_INPUTS_SHOWN][::-1]
    rows = np.arange(len(order))
    axes.axvspan(-1.645, 1.645, color="#E5E5E5", label="90% of all inputs")
    axes.hlines(rows, scores[order, 0], scores[order, 4], color=ORANGE, label="90% at failure")
    axes.hlines(rows, scores[order, 1], scores[order, 3], color=ORANGE, linewidth=6, label="50%")
    axes.plot(scores[order, 2], rows, "k|", markersize=10, label="median")
    shares = {name: f" ({share:.0%})" for name, share in (result.importance or {}).items()}
    point = result.modes[0].point if result.modes else {}
    values = {name: f" ≈ {it:.4g}" for name, it in point.items()}
    labels = (_short(it) + values.get(it, "") + shares.get(it, "") for it in np.array(names)[order])
    axes.set_yticks(rows, list(labels))
    axes.set(ylim=(-0.6, len(rows) * 1.25 + 0.1), xlabel="normal score (standard deviations)")
    which = "Inputs" if len(order) == len(names) else f"{len(order)} of {len(names):,} inputs"
    axes.set_title(f"{which} at failure" + " (importance)" * bool(result.importance))
    axes.legend(ncols=2, loc="upper center", fontsize="small")


def _design_points(axes: Axes, result: Result) -> None:
    """Each mode apart: an input may lie low in one, and high in another."""
    modes = result.modes[: len(_MODE_COLOURS)]
    sizes = {name: max(abs(it.alpha.get(name, 0)) for it in modes) for name in modes[0].alpha}
    most = min(_MOST_BARS // len(modes), _MAX_INPUTS_SHOWN)
    names = sorted(sizes, key=lambda it: -sizes[it])[:most]
    height = 0.8 / len(modes)
    for place, (mode, colour) in enumerate(zip(modes, _MODE_COLOURS, strict=False)):
        rows = np.arange(len(names)) - 0.4 + (place + 0.5) * height
        label = f"mode {place + 1} ({mode.share:.0%})"
        bars = axes.barh(rows, [mode.alpha[it] for it in names], height, color=colour, label=label)
        axes.bar_label(bars, [f"{mode.point[it]:.4g}" for it in names], padding=2, fontsize="small")
    axes.axvline(0, color="black", linewidth=0.7)
    axes.set_yticks(range(len(names)), map(_short, names))
    axes.set(xlim=(-1.5, 1.5), ylim=(len(names) - 0.5, -0.6 - 0.25 * len(names)))
    which = "" if len(names) == len(sizes) else f": {len(names)} of {len(sizes):,} inputs"
    axes.set(title=f"Design points{which}", xlabel="α, labelled with the input's value")
    axes.legend(ncols=2, loc="upper center", fontsize="small")


def _causes(axes: Axes, result: Result) -> None:
    causes = sorted((result.causes or {}).items(), key=lambda it: it[1])[-_MAX_INPUTS_SHOWN:]
    for row, (text, share) in enumerate(causes):
        axes.barh(row, 100 * share, height=0.3, color=ORANGE)
        axes.text(1, row + 0.18, f"{_short(text, 48)}: {share:.0%}", va="bottom", fontsize="small")
    axes.set(title="Causes", xlabel="share of the failures in which it holds (%)", yticks=[])
    axes.set(xlim=(0, 100), ylim=(len(causes) - max(len(causes), 4) - 0.4, len(causes) - 0.2))


def _plane(axes: Axes, result: Result) -> None:
    axes.plot(*result.failure_points.T, ".", color=ORANGE, markersize=2, label="failure points")
    if result.boundary is not None:
        axes.plot(*result.boundary.T, "k.", markersize=1.5, label="predicted boundary")
    if (evaluated := result.evaluated_points) is not None:
        axes.plot(*evaluated[:400].T, "^", color=BLUE, fillstyle="none", label="evaluated")
    if result.modes:
        peaks = np.array([list(mode.point.values()) for mode in result.modes])
        axes.plot(*peaks.T, "*", color="white", mec="black", markersize=12, label="most likely")
    across, up = map(_short, result.input_names)
    axes.set(title="Failure region", xlabel=across, ylabel=up)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.legend(fontsize="small")


def _short(name: str, most: int = _MAX_NAME_LENGTH) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"
