"""One style for all figures. Series differ in shape as well as colour, so they survive in grey."""

from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# The colour-blind safe palette of Okabe and Ito.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, GREY, SHADE = "#E69F00", "#56B4E9", "#666666", "#D9D9D9"
SERIES: list[dict[str, Any]] = [
    {"color": BLUE, "marker": "^"},
    {"color": VERMILION, "marker": "s", "markerfacecolor": "white"},
    {"color": GREEN, "marker": "o"},
    {"color": "black", "marker": "D", "markerfacecolor": "white"},
    {"color": PURPLE, "marker": "v"},
    {"color": ORANGE, "marker": "P"},
    {"color": SKY, "marker": "X"},
]
PAGE_WIDTH = 7.2  # inches

mpl.rcParams.update(
    {
        "font.size": 8,
        "axes.titlesize": 8.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "lines.linewidth": 1.1,
        "lines.markersize": 4,
        "errorbar.capsize": 1.5,
        "savefig.dpi": 200,
        "pdf.fonttype": 42,
    }
)


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.9, width: float = PAGE_WIDTH, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def log_axis(
    axes: Axes, which: str, percent: bool = False, ticks: Sequence[float] = (1, 2, 5)
) -> None:
    """A logarithmic axis with plain labels, at `ticks` in each decade."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=ticks))
    axis.set_major_formatter(FuncFormatter(lambda v, _: f"{100 * v:g}%" if percent else f"{v:g}"))
    axis.set_minor_formatter(NullFormatter())


def finish(figure: Figure, outputs: Iterable[str], note: str, legend_columns: int = 4) -> None:
    """Add one legend for all panels, and a note that says what the figure rests on, and save."""
    entries = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(), entries.keys(), loc="outside upper center", ncols=legend_columns
        )
    figure.supxlabel(note, fontsize=7, color="#444444")
    for output in outputs:
        # Without a date, the same results give the same bytes.
        figure.savefig(output, metadata={"CreationDate": None} if output.endswith(".pdf") else None)
