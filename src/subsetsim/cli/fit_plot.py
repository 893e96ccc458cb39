"""Laws from data against their values, on normal paper that reaches out to failure."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from subsetsim.problem.fitted import Fitted
from subsetsim.result.fonts import make_legible
from subsetsim.result.parts import DataFit
from subsetsim.result.plots import BLUE, ORANGE

_MOST_PANELS = 12
_COLUMNS = 3
_USUAL_REACH = 4.0  # sds, that are shown on each side
_FARTHEST = 8.0  # likewise, at most
_RIVAL_COLOURS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#000000")


def draw_fits(
    laws: Mapping[str, Fitted], found: Mapping[str, DataFit], units: Mapping[str, str]
) -> Figure:
    names = list(laws)[:_MOST_PANELS]
    rows, columns = -(-len(names) // _COLUMNS), min(len(names), _COLUMNS)
    style: Any = {"text.parse_math": False}  # names are the user's text
    with rc_context(style):
        figure = Figure(figsize=(6 * columns, 4.6 * rows), layout="constrained")
        for index, name in enumerate(names, start=1):
            axes = figure.add_subplot(rows, columns, index)
            _draw(axes, replace(laws[name], copies=1.0), found.get(name))
            axes.set_xlabel(f"{name} ({units[name]})" if name in units else name)
    make_legible(figure)
    return figure


def _draw(axes: Axes, law: Fitted, fit: DataFit | None) -> None:
    n, ends = len(law.data), [-_USUAL_REACH, _USUAL_REACH]
    if fit:
        ends.append(float(np.clip(1.1 * law.to_score(fit.at_failure), -_FARTHEST, _FARTHEST)))
    scores = np.linspace(min(ends), max(ends), 201)
    plain = replace(law, fit="point")
    shown = [*plain.from_score(scores[[0, -1]]), *law.data, *([fit.at_failure] if fit else [])]
    axes.plot(
        law.from_score(scores), scores, color=BLUE, linewidth=2, label=f"{law.family}, as used"
    )
    if law.fit != "point":
        axes.plot(plain.from_score(scores), scores, ":", color=BLUE, label="its plain fit")
    for rival, colour in zip(law.rivals(), _RIVAL_COLOURS, strict=False):
        gives = (
            f": P ≈ {fit.rivals[rival.family]:.2g}" if fit and rival.family in fit.rivals else ""
        )
        look: Any = {"color": colour, "linewidth": 1, "label": rival.family + gives}
        axes.plot(rival.from_score(scores), scores, "--", **look)
    positions = special.ndtri(np.arange(1, n + 1) / (n + 1))
    axes.plot(np.sort(law.data), positions, "ko", markersize=3, label=f"{n:,} values")
    if fit:
        axes.axvline(fit.at_failure, color=ORANGE, label="at failure")
    margin = 0.1 * np.ptp(shown)
    axes.set(xlim=(min(shown) - margin, max(shown) + margin), ylim=scores[[0, -1]])
    axes.set_ylabel("normal score of one value")
    axes.legend(fontsize="small")
