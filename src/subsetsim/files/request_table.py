"""The tables of ask and tell: requests go out with an id, and come back with their outputs."""

import csv
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from subsetsim.auto.orders import Request
from subsetsim.errors import InputError
from subsetsim.files.tables import Table, inert, layout_in
from subsetsim.problem import Problem
from subsetsim.problem.outputs import OUTPUT, Layout
from subsetsim.simulators.offline import Offline

ID, MODEL = "id", "model"


class Told(NamedTuple):
    """A row, at its `place` in the file. `inputs` has those that it repeats."""

    place: str
    id: int
    outputs: Any
    inputs: dict[str, float]


def write_requests(file: IO[str], requests: Iterable[Request], problem: Problem) -> None:
    names, n_coarser = columns_of(problem), len(problem.coarser)
    columns = problem.simulator.columns
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([ID, *[MODEL] * bool(n_coarser), *map(inert, names)])
    for it in requests:
        model = "fine" if it.model == n_coarser else f"coarser {it.model + 1}"
        writer.writerow([it.id, *[model] * bool(n_coarser), *it.x[columns].tolist()])


def columns_of(problem: Problem) -> list[str]:
    """The inputs that the model reads."""
    names = [problem.space.names[column] for column in problem.simulator.columns]
    for name in (*names, *(problem.condition.outputs if problem.condition else ())):
        if name.casefold() in (ID, MODEL)[: 1 + bool(problem.coarser)]:
            raise InputError(
                f"tables of requests have a column {name!r} of their own. Rename yours."
            )
    return names


def read_told(
    path: Path, problem: Problem, declared: Mapping[str, bool] | None, known: Layout
) -> tuple[list[Told], list[str]]:
    """Also the warnings. A row with no output at all is of a run that has not ended."""
    inputs = columns_of(problem)
    names = [*known.lengths] or [*(declared or ())]
    if isinstance(problem.model, Offline):
        names = list(problem.model.outputs)
    names = names or (problem.condition.outputs if problem.condition else [OUTPUT])
    table = Table(path, [ID, *names], [*inputs, MODEL], problem.units)
    layout = layout_in(table.header, [ID, *inputs], names, declared or {})
    table.select([ID, *layout.columns], [*inputs, MODEL])
    told = []
    for row in table.rows:
        place = f"{table.source}, line {row.line}"
        if not any(table.text(row, it) for it in layout.columns):
            continue
        if not re.fullmatch(r"\d{1,15}([.,]0*)?", text := table.text(row, ID)):
            raise InputError(f"{place}: {text[:60]!r} is not the id of a request. Correct it.")
        cells = [it for it in layout.columns if table.text(row, it)]
        values = np.array([[table.number(row, it, may_be_nan=True) for it in cells]])
        outputs: Any = float("nan")
        if not np.isnan(values).any():
            if lacking := [it for it in layout.columns if it not in cells]:
                raise InputError(f"{place}: {lacking[0]!r} is empty. Fill it in, or write nan.")
            blocks = layout.blocks(values).items()
            outputs = {name: it[0] if layout.lengths[name] else it[0, 0] for name, it in blocks}
            outputs = outputs if problem.condition else values[0, 0]
        repeated = [it for it in inputs if it in table.columns and table.text(row, it)]
        id = int(re.split("[.,]", text)[0])
        told.append(Told(place, id, outputs, {it: table.number(row, it) for it in repeated}))
    return told, table.warnings
