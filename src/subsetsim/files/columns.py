"""Measured values and the points of a field, from a table or a workbook."""

import math
import re
from pathlib import Path

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import InputError
from subsetsim.files import workbooks
from subsetsim.files.headers import MAX_BYTES
from subsetsim.files.tables import Row, Table
from subsetsim.files.text import as_text, read_bytes

_AXES = ["x", "y", "z"]
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean( value)?|average|avg|median|min(imum)?|max(imum)?|count|cov"
    r"|variance|s\.?d|std|st(andar)?d?\.? ?dev(iation)?)\.?:?",
    re.IGNORECASE,
)
_MOST_SUMMARIES = 8  # rows
_FEWEST_SUMMARISED = 4
_ROUNDED = 0.01  # relative, of a statistic as a spreadsheet shows it
_NUMBER = re.compile(r"[-+−]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")


def read_values(path: Path, name: str, unit: str, warnings: list[str]) -> Array:
    """Empty cells are passed over, since columns of tests may differ in length."""
    table = Table(path, [name], (), {name: unit}, _header_if_bare(path, name))
    table.select([name], (), is_whole=False)
    rows = [it for it in _without_summaries(table, warnings) if table.text(it, name)]
    values = np.array([table.number(it, name, may_be_nan=True) for it in rows])
    if n_missing := int(np.isnan(values).sum()):
        warnings.append(f"{path}: {n_missing} values of {name!r} are no number, and are left out.")
    lines, values = np.array([it.line for it in rows])[~np.isnan(values)], values[~np.isnan(values)]
    for place, statistic in _statistics_among(values).items():
        warnings.append(
            f"{table.source}, line {lines[place]}: {values[place]:g} is the {statistic} of the "
            "values above it, but is taken as one more. Remove the row if it is no measurement."
        )
    return values


def read_points(path: Path, warnings: list[str]) -> Array:
    """In the order of the table's rows, with a column for each of x, y and z that it has."""
    table = Table(path, _AXES, (), {})
    axes = [it for it in _AXES if it in map(str.casefold, table.header)]
    table.select(axes, (), is_whole=False)
    if not (rows := _without_summaries(table, warnings)):
        raise InputError(f"{path} has no points below its header.")
    return np.array([[table.number(row, it) for it in axes] for row in rows])


def _without_summaries(table: Table, warnings: list[str]) -> list[Row]:
    """A spreadsheet often has a total or a mean below its values."""
    warnings += table.warnings
    kept = []
    for row in table.rows:
        if label := next(filter(_SUMMARY.fullmatch, row.cells), None):
            warnings.append(f"{table.source}, line {row.line}: the row {label!r} is left out.")
        else:
            kept.append(row)
    return kept


def _statistics_among(values: Array) -> dict[int, str]:
    """By place, those of the last values that sum up the others, whatever their rows are called."""
    found: dict[int, str] = {}
    for n in reversed(range(max(len(values) - _MOST_SUMMARIES, _FEWEST_SUMMARISED), len(values))):
        above = values[:n]
        statistics = [("sum", above.sum())]
        with np.errstate(all="ignore"):
            for sd in (above.std(ddof=1), above.std()):
                cov = sd / above.mean()
                statistics += [("sd", sd), ("variance", sd * sd), ("cov", cov), ("cov", 100 * cov)]
        for place in range(n, len(values)):
            # One that lies among the measurements may be one, and would do little harm if not.
            if not above.min() <= values[place] <= above.max():
                for name, statistic in statistics:
                    if math.isclose(values[place], statistic, rel_tol=_ROUNDED):
                        found.setdefault(place, name)
    return found


def _header_if_bare(path: Path, name: str) -> str:
    """A file with one number on each line needs none of its own."""
    content = read_bytes(path, MAX_BYTES)
    lines = [] if workbooks.is_workbook(content) else as_text(content, path).split("\n")
    filled = [it.strip() for it in lines if it.strip()]
    return name if filled and all(map(_NUMBER.fullmatch, filled)) else ""
