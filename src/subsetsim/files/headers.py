"""Finds the header of a table: its sheet, its line and its delimiter."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from subsetsim.errors import InputError
from subsetsim.files import workbooks
from subsetsim.files.text import as_text, read_bytes

MAX_BYTES = 20 * 10**6
MAX_LINE = 10**6
MEMBER = re.compile(r"(.+)\[\d+\]")
# Where a cell may begin, for a spreadsheet that splits at any usual mark, and then a sign.
_CELL_START = r"(?:^|(?<=[,;|\t\r\n]))"
_SIGN = r"(?=[\s'\"]*[-+=@＝＋－＠])"
FORMULA_START = re.compile(_CELL_START + _SIGN)
_GUARD = re.compile(f"{_CELL_START}'{_SIGN}")
_UNIT = re.compile(r"\s*(\[(?!\d+\])[^][]*\]|\([^()]*\))$")
_MOST_CANDIDATES = 200  # lines that mention a name
_MOST_SOUGHT = 50  # names


class Located(NamedTuple):
    """`source` names the file and any sheet. The header is `lines[start]`."""

    source: str
    lines: list[str]
    start: int
    delimiter: str
    labels: list[str]


def locate(path: Path, names: list[str]) -> Located:
    """The line that has most of the names. Titles above it are skipped."""
    content = read_bytes(path, MAX_BYTES)
    if workbooks.is_workbook(content):
        try:
            texts = {f"{path}, sheet {k!r}": it for k, it in workbooks.read_sheets(path).items()}
        except ValueError as error:
            raise InputError(f"{path} cannot be read as a workbook: {error}.") from None
    else:
        texts = {str(path): as_text(content, path)}
    delimiters = "," if workbooks.is_workbook(content) else ",;\t| "
    found = [_best(source, text.split("\n"), names, delimiters) for source, text in texts.items()]
    most = max((count for count, _ in found), default=0)
    if not most:
        raise InputError(f"{path} has no header. Start it with the line: {','.join(names):.500}")
    best = [it for count, it in found if count == most and it]
    if best[1:]:
        rival = best[1].source.removeprefix(f"{path}, ")
        raise InputError(f"{best[0].source} has the same columns as {rival}. Hide or delete one.")
    return best[0]


def headless(path: Path, name: str) -> Located:
    return Located(
        str(path), as_text(read_bytes(path, MAX_BYTES), path).split("\n"), -1, "\t", [name]
    )


def _best(
    source: str, lines: list[str], names: list[str], delimiters: str
) -> tuple[int, Located | None]:
    wanted = {name.casefold() for name in names}
    best: tuple[int, Located | None] = (0, None)
    for number in _candidates(source, lines, names):
        for delimiter in delimiters:
            try:
                cells = next(csv_reader(lines[number], delimiter))
            except csv.Error:
                continue
            labels = [_label(cell, wanted) for cell in cells]
            cells = without_units(labels, wanted)
            bare = [MEMBER.sub(r"\1", cell[:200]).casefold() for cell in cells]
            found = len(wanted & {*bare, *map(str.casefold, cells)})
            # Words of a title may be names too, so spaces delimit only a line of little else.
            if found > best[0] and (delimiter != " " or found >= len(set(bare)) - 1):
                # A comma below a lone heading is a decimal mark.
                is_lone = len(labels) == 1 and delimiters != ","
                best = found, Located(source, lines, number, "\t" if is_lone else delimiter, labels)
        if best[0] == len(wanted):
            break
    return best


def _candidates(source: str, lines: list[str], names: list[str]) -> Iterator[int]:
    """The lines in which the first word of some name stands."""
    words = (re.search(r"\w+|\S", name.casefold()) for name in names[:_MOST_SOUGHT])
    sought = re.compile(rf"(?<!\w)(?:{'|'.join(re.escape(it[0]) for it in words if it)})(?!\w)")
    n_found = n_characters = 0
    for number, line in enumerate(lines):
        if len(line) > MAX_LINE:
            limit = f"over {MAX_LINE:,} characters, which is the limit"
            raise InputError(f"{source} has a line of {limit}")
        if sought.search(line.casefold()):
            yield number
            n_found, n_characters = n_found + 1, n_characters + len(line)
        if n_found == _MOST_CANDIDATES or n_characters > MAX_LINE:
            return


def _label(cell: str, wanted: set[str]) -> str:
    """Quotes and a comment's sign are dropped, unless they are part of a name."""
    forms = (cell.strip(), cell.strip().strip('"').lstrip("# "))
    unguarded = [_GUARD.sub("", it) if len(it) < 1000 else it for it in forms]
    return next((it for it in (unguarded[0], forms[0]) if it.casefold() in wanted), unguarded[1])


def without_units(cells: list[str], names: Iterable[str]) -> list[str]:
    """Beside a column `output`, one headed `output (old)` is something else, and stays as it is."""
    wanted, present = set(map(str.casefold, names)), set(map(str.casefold, cells))

    def bare(cell: str) -> str:
        name = _UNIT.sub("", cell[:200])
        known = MEMBER.sub(r"\1", name).casefold() in wanted and cell.casefold() not in wanted
        return name if known and name.casefold() not in present else cell

    return list(map(bare, cells))


def csv_reader(text: str, delimiter: str) -> "Iterator[list[str]]":
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
