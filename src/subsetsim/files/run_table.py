"""Tables of runs as CSV: a column for each input, and one for each output or member of a row."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np

from subsetsim.arguments import Array, suggestion
from subsetsim.errors import InputError
from subsetsim.evaluation.known_runs import check_units
from subsetsim.files.notation import AmbiguousNumber, decimal_mark, ungrouped
from subsetsim.files.text import parse_number, read_text
from subsetsim.problem import Problem
from subsetsim.problem.outputs import LONE, OUTPUT, UNKNOWN, Layout, Outputs, read_outputs

MAX_BYTES, MAX_LINE = 20 * 10**6, 10**6
_TITLE_LINES = 50  # the header is looked for among this many that are not empty
_SAME = 1e-6  # relative: a table may hold as few as seven digits
_FORMULA_STARTS = ("=", "+", "-", "@")
_MEMBER = re.compile(r"(.+)\[\d+\]")
_UNIT = re.compile(r"\s*(\[(?!\d+\])[^][]*\]|\([^()]*\))$")


def write_runs(path: Path, names: Sequence[str], points: Array, outputs: Outputs) -> None:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    table, layout = read_outputs(outputs, len(points), UNKNOWN) if len(points) else (points, LONE)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        header = (*names, *layout.columns)
        writer.writerow("'" * it.startswith(_FORMULA_STARTS) + it for it in header)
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
    read = [inputs[column] for column in simulator.columns]
    needed = problem.condition.outputs if problem.condition else [OUTPUT]
    lines = read_text(path, MAX_BYTES).split("\n")
    start, delimiter, labels = _find_header(path, lines, [*read, *needed])
    header = _without_units(labels, [*inputs, *needed, *(declared or ())])
    heading, layout = f"{path}, line {start + 1}", LONE
    if problem.condition:
        layout = _layout(header, [*inputs, *constants], needed, declared or {})
    names, optional = [*read, *layout.columns], [*(set(inputs) - set(read)), *constants]
    columns = _match_columns(heading, header, names, optional, warnings)
    try:
        if problem.condition:
            problem.condition.check(layout)
    except ValueError as error:
        raise InputError(f"{heading}: the columns do not fit the condition: {error}") from None
    if with_units := [labels[i] for i in columns.values() if labels[i] != header[i]]:
        warnings.append(f"{heading}: units are not converted: {', '.join(with_units):.200}.")
    rows = list(_rows(path, lines, start, delimiter, len(header)))
    if rows and _are_units(units := [rows[0][1][i] for i in columns.values()], columns):
        told = ", ".join(unit[:20] for unit in units if unit)
        warnings.append(f"{path}, line {rows.pop(0)[0]}: units are not converted: {told}.")
    try:
        mark = decimal_mark(delimiter, ((n, row[i]) for n, row in rows for i in columns.values()))
    except AmbiguousNumber as error:
        _refuse(f"{path}, line {error.args[0]}", *error.args[1:])
    laws = zip(inputs, problem.space.marginals, strict=True)
    supports = {name: it.distribution.support() for name, it in laws if not hasattr(it, "parents")}
    medians = dict(zip(inputs, (it.median for it in problem.space.marginals), strict=True))

    runs: dict[tuple[float, ...], tuple[int, list[float], list[float]]] = {}
    unfinished, outputs = [], dict.fromkeys(layout.columns)
    for number, row in rows:
        if lacking := [name for name in outputs if row[columns[name]] == ""]:
            unfinished.append(f"line {number}, which lacks {lacking[0]!r}")
            continue
        values = medians.copy()
        for name, index in columns.items():
            place, text = f"{path}, line {number}, column {header[index]!r}", row[index]
            value = parse_number(ungrouped(text, mark).replace(mark, "."))
            if name in outputs and text.lower().lstrip("+-") in ("nan", "inf"):
                value = float(text)
            if value is None:
                _refuse(place, f"{text[:60]!r} is not a number", "Correct it, or delete the row")
            low, high = supports.get(name, (-math.inf, math.inf))
            if value < low or value > high:
                fault = f"{text} is outside this input's range, {low:g} to {high:g}"
                _refuse(place, fault, "Check its unit")
            if name in constants and not math.isclose(value, constants[name], rel_tol=_SAME):
                fault = f"{text} is not this constant's value, {constants[name]:g}"
                _refuse(place, fault, "Delete the row")
            values[name] = value
        point, output = [values[name] for name in inputs], [values[it] for it in layout.columns]
        key = tuple(values[name] for name in read)
        first, _, earlier = runs.setdefault(key, (number, point, output))
        if any(map(math.isnan, earlier)):  # a run that failed, and was made again
            runs[key] = number, point, output
        elif not any(map(math.isnan, output)) and not all(map(_agree, output, earlier)):
            fault = f"the inputs are those of line {first}, but the output differs"
            _refuse(f"{path}, line {number}", fault, "Delete one")
    if unfinished:
        which = f"{len(unfinished)}, from {unfinished[0]}"
        if not runs:
            _refuse(str(path), f"every row lacks an output: {which}", "Fill them in")
        warnings.append(f"{path}: rows without an output are left out: {which}.")
    if not runs:
        raise InputError(f"{path} has no runs below its header. Add some, or remove known_runs.")
    _, points, table = map(np.array, zip(*runs.values(), strict=True))
    check_units(points, problem.space, str(path))
    return points, layout.shown(table)


def _agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)


def _layout(
    header: list[str], inputs: Iterable[str], needed: list[str], declared: Mapping[str, bool]
) -> Layout:
    """The members of a row are headed stress[0], stress[1] and so on."""
    known = dict.fromkeys([*inputs, *declared, *needed])
    lone = {_name_in(known, cell) for cell in header}
    members = Counter(_name_in(known, it[1]) for it in map(_MEMBER.fullmatch, header) if it)

    def length(name: str) -> int | None:
        is_row = declared.get(name, name in members and name not in lone)
        return max(members[name], 1) if is_row else None

    present = (name for name in declared if name in lone or name in members)
    return Layout({name: length(name) for name in (*present, *needed)})


def _name_in(known: Collection[str], cell: str) -> str | None:
    """Letter case counts only where it tells two names apart."""
    matches = [cell] if cell in known else [n for n in known if n.casefold() == cell.casefold()]
    return matches[0] if len(matches) == 1 else None


def _refuse(place: str, fault: str, remedy: str) -> NoReturn:
    raise InputError(f"{place}: {fault}. {remedy}.")


def _are_units(cells: list[str], names: Iterable[str]) -> bool:
    """No cell is a number, a mistyped one, or a spreadsheet's error. 1/s is a unit."""
    if set(map(str.casefold, cells)) == set(map(str.casefold, names)):
        return False  # the true header, below a title that lists its names, perhaps in other order
    numbers = (re.match(r"[-+−]?[.,]?\d(?!/)|#|nan$|[-+]?inf$", it, re.IGNORECASE) for it in cells)
    return any(cells) and not any(numbers)


def _label(cell: str) -> str:
    cell = cell.strip().strip('"').lstrip("# ")
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _without_units(cells: list[str], names: Iterable[str]) -> list[str]:
    """Beside a column `output`, one headed `output (old)` is something else, and stays as it is."""
    wanted, present = set(map(str.casefold, names)), set(map(str.casefold, cells))

    def bare(cell: str) -> str:
        name = _UNIT.sub("", cell[:200])
        known = _MEMBER.sub(r"\1", name).casefold() in wanted and cell.casefold() not in wanted
        return name if known and name.casefold() not in present else cell

    return list(map(bare, cells))


def _find_header(path: Path, lines: list[str], names: list[str]) -> tuple[int, str, list[str]]:
    """The line and the delimiter that give the most of the names. Titles above it are skipped."""
    wanted = {name.casefold() for name in names}
    filled = [number for number, line in enumerate(lines) if line.strip(" \t,;")][:_TITLE_LINES]
    if max((len(lines[number]) for number in filled), default=0) > MAX_LINE:
        raise InputError(f"{path} has a line of over {MAX_LINE:,} characters, which is the limit")
    best, header = (0, 0, ","), []
    for number in filled:
        for delimiter in ",;\t| ":
            try:
                labels = [_label(cell) for cell in next(_reader(lines[number], delimiter))]
            except csv.Error:
                continue
            cells = _without_units(labels, wanted)
            bare = [_MEMBER.sub(r"\1", cell).casefold() for cell in cells]
            found = len(wanted & {*bare, *map(str.casefold, cells)})
            # Words of a title may be names too, so spaces delimit only a line of little else.
            if found > best[0] and (delimiter != " " or found >= len(set(bare)) - 1):
                best, header = (found, number, delimiter), labels
    if not header:
        raise InputError(f"{path} has no header. Start it with the line: {','.join(names)}")
    return best[1], best[2], header


def _reader(text: str, delimiter: str) -> "Iterator[list[str]]":
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _match_columns(
    place: str, header: list[str], names: list[str], optional: Iterable[str], warnings: list[str]
) -> dict[str, int]:
    known, columns = dict.fromkeys([*names, *optional]), {}
    for index, cell in enumerate(header):
        if (name := _name_in(known, cell)) is not None:
            if name in columns:
                raise InputError(f"{place}: the column {cell!r} appears twice. Remove one.")
            columns[name] = index
    spare = [cell for index, cell in enumerate(header) if cell and index not in columns.values()]
    for name in names:
        if name not in columns:
            rename = f"Rename the column that holds it. {suggestion(name, spare)}"
            hint = rename if spare else "Add it."
            hint = "The members of a row are numbered from 0." if _MEMBER.fullmatch(name) else hint
            raise InputError(f"{place}: there is no column {name!r}. {hint}")
    if spare:
        warnings.append(f"{place}: not inputs, and so ignored: {', '.join(map(repr, spare))}.")
    return columns


def _rows(
    path: Path, lines: list[str], start: int, delimiter: str, width: int
) -> Iterator[tuple[int, list[str]]]:
    # A comment, but not a spreadsheet's #N/A or #DIV/0!
    body = "\n".join("" if re.match("#(?![A-Z#])", line) else line for line in lines[start + 1 :])
    reader = _reader(body, delimiter)
    try:
        for row in reader:
            number, row = start + 1 + reader.line_num, [cell.strip() for cell in row]  # type: ignore[attr-defined]
            if any(row[width:]):
                remedy = "If the decimals have commas, separate the columns with semicolons"
                _refuse(f"{path}, line {number}", "there are more values than columns", remedy)
            if any(row):
                yield number, row + [""] * (width - len(row))
    except csv.Error as error:
        raise InputError(f"{path} is not valid CSV ({error}). Check its quotes.") from None
