"""Text in which {{name}} stands for an input's value. A line with a row stands for many."""

import codecs
import re
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import cache
from itertools import zip_longest

from subsetsim.arguments import suggestion

FIELD = 20  # characters: CalculiX and Abaqus read no more of a number
LONGEST_PLACEHOLDER = 1000  # characters, with any spaces in it
_PLACEHOLDER = re.compile(
    r"\{\{ {0,400}+([^{}:\x00-\x1f]{1,100}?(?:\[\d{0,9}:\d{0,9}\])?) {0,400}+"
    r"(?::([^{}\x00-\x1f]{0,12}))?\}\}"
)
_SLICE = re.compile(r"(.+)\[(\d*):(\d*)\]")
_COUNTER = "#"  # in a line that is written for each member, its number from 1
_BREAK = r"\n"  # likewise, a new line
_LINE = re.compile(r"^(?=[^\n]*?\{\{)[^\n]*", re.MULTILINE)
_ALIGNED_ZEROS = re.compile(r"^[<>](?=[-+ ]?0)")  # they would fill up outside the number
_NUMBER_FORMAT = re.compile(r"[<>]?[-+ ]?(\d{0,2})(?:\.\d{1,2})?[eEfg]|[<>]?[-+ ]?\d{0,2}d")


def placeholders(
    text: str, names: Collection[str], first_line: int = 0, rows: Mapping[str, int] = {}
) -> set[tuple[str, str]]:
    """Each name that the text uses, with its format. Raises ValueError for one that is unknown.

    The text of a file has a `first_line`, from which that message counts. `rows` has lengths.
    """
    found = set()
    for line in _LINE.finditer(text):
        try:
            found |= _in_line(line[0], names, rows)
        except ValueError as error:
            number = text.count("\n", 0, line.start()) + first_line
            raise ValueError(f"line {number}: {error}" if first_line else error) from None
    return found


def _in_line(line: str, names: Collection[str], rows: Mapping[str, int]) -> set[tuple[str, str]]:
    found, is_repeated = set(), _n_copies(line, rows) is not None
    for match in _PLACEHOLDER.finditer(line):
        name, form, members = match[1], (match[2] or "").strip(), _members(match[1], rows)
        is_ours = is_repeated and name in (_COUNTER, _BREAK)
        if name not in names and members is None and not is_ours:
            hint = suggestion(name, [it for it in names if it.rpartition("[")[0] not in rows])
            hint = "It is for a line that has a row." if name in (_COUNTER, _BREAK) else hint
            raise ValueError(f"{match[0]} is not an input. {hint}")
        if match[2] is not None and not _NUMBER_FORMAT.fullmatch(form):
            raise ValueError(f"{match[0]} has a format that is not like .12e, 20.10f or 5d")
        found |= {(it, form) for it in members or [name] if not is_ours}
    return found


def _members(name: str, rows: Mapping[str, int]) -> list[str] | None:
    """Of a row, or of a slice of one."""
    row, start, stop = match.groups() if (match := _SLICE.fullmatch(name)) else (name, "", "")
    if row not in rows:
        return None
    if not (indices := range(int(start or 0), int(stop or rows[row]))) or indices[-1] >= rows[row]:
        raise ValueError(f"{name} asks for members that {row!r} lacks: it has {rows[row]:,}")
    return [f"{row}[{it}]" for it in indices]


def _n_copies(line: str, rows: Mapping[str, int]) -> int | None:
    found = (_members(it[1], rows) for it in _PLACEHOLDER.finditer(line)) if rows else ()
    lengths = {len(it) for it in found if it}
    if len(lengths) > 1:
        raise ValueError("the rows of one line must be equally long")
    return lengths.pop() if lengths else None


def for_each_member(line: str, rows: Mapping[str, int]) -> list[str]:
    """Its copies, which have members in place of rows. A line without any is left as it is."""
    if (n := _n_copies(line, rows)) is None:
        return [line]
    columns: list[Iterable[str]] = []
    parts = iter(_PLACEHOLDER.split(line))
    for text, name, form in zip_longest(parts, parts, parts):
        columns.append([text] * n)
        if name == _COUNTER:
            columns.append([written(k, (form or "d").strip()) for k in range(1, n + 1)])
        elif name == _BREAK:
            columns.append(["\r\n" if line.endswith("\r") else "\n"] * n)
        elif name:
            ending = f":{form}" if form else ""
            columns.append([f"{{{{{it}{ending}}}}}" for it in _members(name, rows) or [name] * n])
    return ["".join(it) for it in zip(*columns, strict=True)]


def filled(
    text: str,
    values: Mapping[str, float],
    counts: Collection[str] = (),
    rows: Mapping[str, int] = {},
) -> str:
    """`counts` are written without a point, while they are whole: another input may shift one."""

    @cache
    def number(name: str, form: str) -> str:
        whole = name in counts and values[name] % 1 == 0
        return written(values[name], form.strip() or "d" * whole)

    if rows:
        text = _LINE.sub(lambda it: "\n".join(for_each_member(it[0], rows)), text)
    return _PLACEHOLDER.sub(lambda it: number(it[1], it[2] or ""), text)


def written(value: float, form: str) -> str:
    """A real number gives up digits to stay in its field, beyond which a solver reads another."""
    form = _ALIGNED_ZEROS.sub("", form)
    if form.endswith("d"):
        return format(round(value), form)
    if not form:
        text = repr(float(value))
        # Fortran would place the point of a number that has none by its own format.
        return _fitted(value, FIELD, text if "." in text else text.replace("e", ".0e"))
    width = int(_NUMBER_FORMAT.fullmatch(form)[1] or 0)  # type: ignore[index]
    if len(format(1.0, form)) > width:  # as in 1.6e, which asks for no field
        return format(value, form)
    return _fitted(value, width, format(value, form)).rjust(width)


def _fitted(value: float, width: int, text: str) -> str:
    """The text itself if it fits, and otherwise the nearest number that does."""
    if len(text) <= width:
        return text
    forms = (format(value, f"#.{digits}{kind}") for kind in "fe" for digits in range(17))
    fitting = [it for it in forms if len(it) <= width] or [text]
    return min(fitting, key=lambda it: abs(float(it) - value))


def as_read(value: float, forms: Iterable[str]) -> float:
    """What a solver gets. A coarser format of the same input may be only a label."""
    read = (float(written(value, form)) for form in sorted(forms))
    return min(read, key=lambda it: abs(it - value), default=value)


def template_encoding(blocks: Callable[[], Iterable[bytes]]) -> str | None:
    """A codec that leaves all but the placeholders as they are; None for a binary file."""
    for mark, encoding in ((codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be")):
        if next(iter(blocks()), b"").startswith(mark):
            with suppress(UnicodeDecodeError):
                deque(codecs.iterdecode(blocks(), encoding), maxlen=0)
                return encoding
    return None if any(b"\0" in it for it in blocks()) else "utf-8"
