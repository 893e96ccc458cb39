"""Tables of runs as CSV: a column for each input, and one for each output or member of a row."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import InputError
from subsetsim.evaluation.known_runs import check_units
from subsetsim.files.tables import Table, inert, layout_in, refuse
from subsetsim.problem import Problem
from subsetsim.problem.outputs import LONE, OUTPUT, UNKNOWN, Outputs, read_outputs

_SAME = 1e-6  # relative: a table may hold as few as seven digits


def write_runs(path: Path, names: Sequence[str], points: Array, outputs: Outputs) -> None:
    table, layout = read_outputs(outputs, len(points), UNKNOWN) if len(points) else (points, LONE)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(inert, (*names, *layout.columns)))
        writer.writerows(np.column_stack([points, table]).tolist() if len(points) else ())


def read_runs(
    path: Path,
    problem: Problem,
    declared: Mapping[str, bool] | None,
    constants: Mapping[str, float],
    warnings: list[str],
) -> tuple[Array, Outputs]:
    """It needs the inputs that the model reads, and the outputs that the condition uses.

    `declared` has the model's outputs, if they are known before a run: whether each is a row.
    """
    inputs, simulator = problem.space.names, problem.simulator
    derived = set(problem.space.derived)
    read = [inputs[column] for column in simulator.columns if column not in derived]
    needed = problem.condition.outputs if problem.condition else [OUTPUT]
    source = Table(path, [*read, *needed], [*inputs, *(declared or ())], problem.units)
    layout = LONE
    if problem.condition:
        layout = layout_in(source.header, [*inputs, *constants], needed, declared or {})
    source.select([*read, *layout.columns], [*(set(inputs) - set(read)), *constants])
    warnings += source.warnings
    try:
        if problem.condition:
            problem.condition.check(layout)
    except ValueError as error:
        fault = f"the columns do not fit the condition: {error}"
        raise InputError(f"{source.heading}: {fault}") from None
    laws = zip(inputs, problem.space.marginals, strict=True)
    supports = {name: it.distribution.support() for name, it in laws if not hasattr(it, "parents")}
    medians = dict(zip(inputs, (it.median for it in problem.space.marginals), strict=True))

    runs: dict[tuple[float, ...], tuple[int, list[float], list[float]]] = {}
    unfinished, outputs = [], dict.fromkeys(layout.columns)
    for row in source.rows:
        number = row.line
        if lacking := [name for name in outputs if not source.text(row, name)]:
            unfinished.append(f"line {number}, which lacks {lacking[0]!r}")
            continue
        values = medians.copy()
        for name in source.columns:
            place, text = source.place(row, name), source.text(row, name)
            value = source.number(row, name, may_be_nan=name in outputs)
            low, high = supports.get(name, (-math.inf, math.inf))
            if value < low or value > high:
                fault = f"{text:.60} is outside this input's range, {low:g} to {high:g}"
                refuse(place, fault, "Check its unit")
            if name in constants and not math.isclose(value, constants[name], rel_tol=_SAME):
                fault = f"{text:.60} is not this constant's value, {constants[name]:g}"
                refuse(place, fault, "Delete the row")
            values[name] = value
        point, output = [values[name] for name in inputs], [values[it] for it in layout.columns]
        key = tuple(values[name] for name in read)
        first, _, earlier = runs.setdefault(key, (number, point, output))
        if any(map(math.isnan, earlier)):  # a run that failed, and was made again
            runs[key] = number, point, output
        elif not any(map(math.isnan, output)) and not all(map(_agree, output, earlier)):
            fault = f"the inputs are those of line {first}, but the output differs"
            refuse(f"{source.source}, line {number}", fault, "Delete one")
    if unfinished:
        which = f"{len(unfinished)}, from {unfinished[0]}"
        if not runs:
            refuse(str(path), f"every row lacks an output: {which}", "Fill them in")
        warnings.append(f"{path}: rows without an output are left out: {which}.")
    if not runs:
        raise InputError(f"{path} has no runs below its header. Add some, or remove known_runs.")
    _, points, table = map(np.array, zip(*runs.values(), strict=True))
    given = [k for k, name in enumerate(inputs) if name in source.columns or k not in derived]
    points = problem.space.completed(points[:, given], given)
    check_units(points, problem.space, str(path))
    return points, layout.shown(table)


def _agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)
