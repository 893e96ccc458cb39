"""One page for a checker: the answer, what it assumes, what was checked, and every run."""

from __future__ import annotations

import base64
import io
import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from subsetsim.arguments import Array
    from subsetsim.result.answers import Answer, Curve
    from subsetsim.result.parts import FailureMode
    from subsetsim.result.record import Result

_MOST_SHOWN = 20  # rows of a table of inputs: the rest is folded away
_MOST_LISTED = 2000  # in all
_MOST_COLUMNS = 8  # of inputs, and of outputs, in the table of runs
_MOST_RUNS = 5000
_PURPOSES = {
    "known": "made earlier",
    "design": "first design",
    "refinement": "teaches the surrogate",
    "exploration": "looks for other modes",
    "investigation": "follows up a surprise",
    "validation": "tests the answer",
    "sampling": "counts crashes",
    "confirmation": "confirms a design point",
}
MEASURES = {
    "shift": "how far failure moves each input, in mean and variance",
    "alpha": "α² at the design point",
    "gamma": "γ², the limit's slope by each input's own normal score",
}


def write_report(answer: Result | Answer, path: str | os.PathLike[str] | None) -> str:
    environment = Environment(
        loader=PackageLoader("subsetsim.result", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    page = environment.get_template("report.html").render(_facts(answer))
    if path is not None:
        Path(path).write_text(page, encoding="utf-8")
    return page


def _facts(answer: Any) -> dict[str, Any]:
    """`shown` is the result whose modes are given, and `where` the value that it is of."""
    result, origin = getattr(answer, "result", answer), answer.origin or {}
    is_question = result is not answer
    where, shown = _rarest(answer) if hasattr(answer, "results") else ("", result)
    if not math.isnan(at := getattr(answer, "estimated_at", math.nan)):
        where = f"{answer.parameter} = {at:.6g}"
    units = origin.get("units", {})
    return {
        "answer": answer,
        "result": shown,
        "where": where,
        "origin": origin,
        "inputs": list(origin.get("inputs", {}).items())[:_MOST_LISTED],
        "units": units,
        "unit_of": lambda name: units.get(name.partition("[")[0], ""),
        "most_shown": _MOST_SHOWN,
        "curve": answer.table() if is_question else [],
        "curve_plot": _embedded(answer.plot()) if is_question and answer.table() else None,
        "diagnostics": _embedded(shown.plot()) if shown.probability or not is_question else None,
        "modes": [(it, _by_alpha(it)[:_MOST_LISTED]) for it in shown.modes],
        "measure": MEASURES.get(shown.importance_measure or ""),
        "slopes": _by_size(shown, origin)[:_MOST_LISTED],
        "runs": _runs(result, shown),
        "purposes": _counts(result),
        "n_evaluations": result.n_evaluations,
    }


def _rarest(curve: Curve) -> tuple[str, Result]:
    found = [(it.probability, k) for k, it in enumerate(curve.results) if it and it.probability]
    if not found:
        return "", curve.result
    place = min(found)[1]
    return f"{curve.parameter} = {curve.values[place]:.6g}", curve.results[place] or curve.result


def _by_alpha(mode: FailureMode) -> list[str]:
    return sorted(mode.point, key=lambda it: -abs(mode.alpha.get(it, 0)))


def _by_size(result: Result, origin: dict[str, Any]) -> list[tuple[str, Any]]:
    """By what one sd more of the mean would do."""
    sds = {name: it.get("sd", 1.0) for name, it in origin.get("inputs", {}).items()}
    slopes = (result.sensitivities or {}).items()
    return sorted(slopes, key=lambda it: -abs(it[1]["mean"].value * sds.get(it[0], 1.0)))


def _counts(result: Result) -> list[tuple[str, int]]:
    purposes = result.purposes or ()
    return [(text, purposes.count(it)) for it, text in _PURPOSES.items() if it in purposes]


def _runs(result: Result, shown: Result) -> dict[str, Any] | None:
    x, outputs, names = result.evaluated_points, result.evaluated_outputs, result.input_names
    if x is None or outputs is None:
        return None
    columns = {}
    for name, values in (outputs if isinstance(outputs, dict) else {"output": outputs}).items():
        block = np.reshape(values, (len(x), -1))
        if block.shape[1] == 1:
            columns[name] = block[:, 0]
        else:
            columns |= {f"min({name})": block.min(axis=1), f"max({name})": block.max(axis=1)}
    order = _by_interest(names, x, shown)
    chosen, listed = sorted(order[:_MOST_COLUMNS]), list(columns)[:_MOST_COLUMNS]
    table = np.column_stack([x[:, chosen], *(columns[it] for it in listed)])[:_MOST_RUNS]
    purposes = [_PURPOSES.get(it, it) for it in result.purposes or [""] * len(x)]
    return {
        "head": [*(names[k] for k in chosen), *listed],
        "rows": list(zip(purposes, table.tolist(), strict=False)),
        "is_whole": len(chosen) == len(names)
        and len(listed) == len(columns)
        and len(table) == len(x),
    }


def _by_interest(names: tuple[str, ...], x: Array, result: Result) -> list[int]:
    """A parameter that was varied comes first, and then the important inputs."""
    weights = dict(result.importance or {})
    for column, name in enumerate(names):
        if result.modes and name not in result.modes[0].alpha and "[" not in name:
            weights[name] = float(np.ptp(x[:, column]) > 0)
    return sorted(range(len(names)), key=lambda it: -weights.get(names[it], 0))


def _number(value: float | None, digits: int = 4) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:.{digits}g}"


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
