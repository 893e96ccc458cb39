"""A table of numbers with a header, however a spreadsheet or a script saved it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, NoReturn

from subsetsim.arguments import suggestion
from subsetsim.errors import InputError
from subsetsim.files.notation import AmbiguousNumber, decimal_mark, ungrouped
from subsetsim.files.text import parse_number, read_text
from subsetsim.problem.outputs import Layout

MAX_BYTES, MAX_LINE = 20 * 10**6, 10**6
_TITLE_LINES = 50  # the header is looked for among this many that are not empty
_FORMULA_STARTS = ("=", "+", "-", "@")
_MEMBER = re.compile(r"(.+)\[\d+\]")
_UNIT = re.compile(r"\s*(\[(?!\d+\])[^][]*\]|\([^()]*\))$")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """Its header is the line with most of the `names`. Those and the `others` may have units."""

    def __init__(self, path: Path, names: list[str], others: Iterable[str]) -> None:
        self._path, self._lines = path, read_text(path, MAX_BYTES).split("\n")
        self._start, self._delimiter, self._labels = _find_header(path, self._lines, names)
        self.header = _without_units(self._labels, [*names, *others])
        self.heading = f"{path}, line {self._start + 1}"
        self.warnings: list[str] = []

    def select(self, names: list[str], optional: Iterable[str]) -> None:
        """Finds these `columns`, and reads the `rows`."""
        path, header, labels, warnings = self._path, self.header, self._labels, self.warnings
        self.columns = columns = _match_columns(self.heading, header, names, optional, warnings)
        if with_units := [labels[i] for i in columns.values() if labels[i] != header[i]]:
            warnings.append(
                f"{self.heading}: units are not converted: {', '.join(with_units):.200}."
            )
        self.rows = rows = list(_rows(path, self._lines, self._start, self._delimiter, len(header)))
        if rows and _are_units(units := [rows[0].cells[i] for i in columns.values()], columns):
            told = ", ".join(unit[:20] for unit in units if unit)
            warnings.append(f"{path}, line {rows.pop(0).line}: units are not converted: {told}.")
        cells = ((line, row[i]) for line, row in rows for i in columns.values())
        try:
            self._mark = decimal_mark(self._delimiter, cells)
        except AmbiguousNumber as error:
            refuse(f"{path}, line {error.args[0]}", *error.args[1:])

    def text(self, row: Row, name: str) -> str:
        return row.cells[self.columns[name]]

    def place(self, row: Row, name: str) -> str:
        return f"{self._path}, line {row.line}, column {self.header[self.columns[name]]!r}"

    def number(self, row: Row, name: str, may_be_nan: bool = False) -> float:
        text = self.text(row, name)
        if may_be_nan and text.lower() in ("nan", "inf", "+nan", "+inf", "-nan", "-inf"):
            return float(text)
        value = parse_number(ungrouped(text, self._mark).replace(self._mark, "."))
        if value is None:
            fault = f"{text[:60]!r} is not a number"
            refuse(self.place(row, name), fault, "Correct it, or delete the row")
        return value


def inert(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return "'" * name.startswith(_FORMULA_STARTS) + name


def layout_in(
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


def refuse(place: str, fault: str, remedy: str) -> NoReturn:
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


def _rows(path: Path, lines: list[str], start: int, delimiter: str, width: int) -> Iterator[Row]:
    # A comment, but not a spreadsheet's #N/A or #DIV/0!
    body = "\n".join("" if re.match("#(?![A-Z#])", line) else line for line in lines[start + 1 :])
    reader = _reader(body, delimiter)
    try:
        for row in reader:
            number, row = start + 1 + reader.line_num, [cell.strip() for cell in row]  # type: ignore[attr-defined]
            if any(row[width:]):
                remedy = "If the decimals have commas, separate the columns with semicolons"
                refuse(f"{path}, line {number}", "there are more values than columns", remedy)
            if any(row):
                yield Row(number, row + [""] * (width - len(row)))
    except csv.Error as error:
        raise InputError(f"{path} is not valid CSV ({error}). Check its quotes.") from None
