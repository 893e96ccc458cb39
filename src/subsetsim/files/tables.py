"""A table of numbers with a header, however a spreadsheet or a script saved it."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, NoReturn

from subsetsim.arguments import suggestion
from subsetsim.errors import InputError
from subsetsim.files.headers import (
    FORMULA_START,
    MEMBER,
    csv_reader,
    headless,
    locate,
    without_units,
)
from subsetsim.files.notation import AmbiguousNumber, decimal_mark, ungrouped
from subsetsim.files.text import parse_number
from subsetsim.problem.outputs import Layout

_NO_NUMBER = ("nan", "+nan", "-nan", "na", "n/a")  # as NumPy, C and R write it
_INFINITE = ("inf", "+inf", "-inf")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """Its header is the line with most of the `names`. Those and the `others` may have units."""

    def __init__(
        self,
        path: Path,
        names: list[str],
        others: Iterable[str],
        units: Mapping[str, str],
        bare: str = "",
    ) -> None:
        """`units` are the problem's. `bare` names the lone column of a file that has no header."""
        self._units = units
        located = headless(path, bare) if bare else locate(path, names)
        self._path, self._lines, self._start, self._delimiter, self._labels = located
        self.header = without_units(self._labels, [*names, *others])
        self.heading = f"{self._path}, line {self._start + 1}"
        self.warnings: list[str] = []

    def select(self, names: list[str], optional: Iterable[str], is_whole: bool = True) -> None:
        """Finds these `columns`, and reads the `rows`. If it `is_whole`, others are warned of."""
        path, header, labels, warnings = self._path, self.header, self._labels, self.warnings
        ignored = warnings if is_whole else []
        self.columns = columns = _match_columns(self.heading, header, names, optional, ignored)
        suffixes = (labels[i].removeprefix(header[i]) for i in columns.values())
        if foreign := self._in_other_units(suffixes):
            told = ", ".join(labels[i] for i in foreign)
            warnings.append(f"{self.heading}: units are not converted: {told:.200}.")
        self.rows = rows = list(_rows(path, self._lines, self._start, self._delimiter, len(header)))
        if rows and _are_units(units := [rows[0].cells[i] for i in columns.values()], columns):
            line, below = rows.pop(0)
            if told := ", ".join(below[i][:20] for i in self._in_other_units(units)):
                warnings.append(f"{path}, line {line}: units are not converted: {told}.")
        cells = ((line, row[i]) for line, row in rows for i in columns.values())
        try:
            self._mark = decimal_mark(self._delimiter, cells)
        except AmbiguousNumber as error:
            refuse(f"{path}, line {error.args[0]}", *error.args[1:])

    def _in_other_units(self, units: Iterable[str]) -> list[int]:
        """The columns whose unit is stated, and is not the problem's. Case counts: mN is not MN."""
        foreign = []
        for (name, index), stated in zip(self.columns.items(), units, strict=True):
            own = self._units.get(name.partition("[")[0], "")
            if stated.strip() not in ("", own, f"[{own}]", f"({own})"):
                foreign.append(index)
        return foreign

    @property
    def source(self) -> str:
        """The file and, of a workbook, the sheet."""
        return self._path

    def text(self, row: Row, name: str) -> str:
        return row.cells[self.columns[name]]

    def place(self, row: Row, name: str) -> str:
        return f"{self._path}, line {row.line}, column {self.header[self.columns[name]]!r}"

    def number(self, row: Row, name: str, may_be_nan: bool = False) -> float:
        text = self.text(row, name)
        if may_be_nan and text.lower() in (*_NO_NUMBER, *_INFINITE):
            return float(text if text.lower() in _INFINITE else "nan")
        value = parse_number(ungrouped(text, self._mark).replace(self._mark, "."))
        if value is None:
            fault = f"{text[:60]!r} is not a number"
            refuse(self.place(row, name), fault, "Correct it, or delete the row")
        return value


def inert(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running any part of a name as a formula."""
    return FORMULA_START.sub("'", name)


def layout_in(
    header: list[str], inputs: Iterable[str], needed: list[str], declared: Mapping[str, bool]
) -> Layout:
    """The members of a row are headed stress[0], stress[1] and so on."""
    known = dict.fromkeys([*inputs, *declared, *needed])
    lone = {_name_in(known, cell) for cell in header}
    members = Counter(_name_in(known, it[1]) for it in map(MEMBER.fullmatch, header) if it)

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
    numbers = (re.match(r"[-+−]?[.,]?\d(?!/)|#|nan?$|[-+]?inf$", it, re.IGNORECASE) for it in cells)
    has_decimals = any(re.search(r"\d[.,]\d", it) for it in cells)  # as in "about 31.5"
    return any(cells) and not any(numbers) and not has_decimals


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
            hint = "The members of a row are numbered from 0." if MEMBER.fullmatch(name) else hint
            raise InputError(f"{place}: there is no column {name!r}. {hint}")
    if spare:
        warnings.append(f"{place}: not inputs, and so ignored: {', '.join(map(repr, spare)):.500}.")
    return columns


def _rows(path: str, lines: list[str], start: int, delimiter: str, width: int) -> Iterator[Row]:
    # A comment, but not a spreadsheet's #N/A or #DIV/0!
    body = "\n".join("" if re.match("#(?![A-Z#])", line) else line for line in lines[start + 1 :])
    reader = csv_reader(body, delimiter)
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
