"""Text in which {{name}} stands for an input's value."""

import codecs
import re
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import cache

from subsetsim.arguments import suggestion

FIELD = 20  # characters: CalculiX and Abaqus read no more of a number
LONGEST_PLACEHOLDER = 1000  # characters, with any spaces in it
_PLACEHOLDER = re.compile(
    r"\{\{ {0,400}+([^{}:\x00-\x1f]{1,100}?) {0,400}+(?::([^{}\x00-\x1f]{0,12}))?\}\}"
)
_ALIGNED_ZEROS = re.compile(r"^[<>](?=[-+ ]?0)")  # they would fill up outside the number
_NUMBER_FORMAT = re.compile(r"[<>]?[-+ ]?(\d{0,2})(?:\.\d{1,2})?[eEfg]|[<>]?[-+ ]?\d{0,2}d")


def placeholders(text: str, names: Collection[str], first_line: int = 0) -> set[tuple[str, str]]:
    """Each name that the text uses, with its format. Raises ValueError for one that is unknown.

    The text of a file has a `first_line`, from which that message counts.
    """
    for match in _PLACEHOLDER.finditer(text):
        if match[1] not in names:
            problem = f"is not an input. {suggestion(match[1], names)}"
        elif match[2] is not None and not _NUMBER_FORMAT.fullmatch(match[2].strip()):
            problem = "has a format that is not like .12e, 20.10f or 5d"
        else:
            continue
        line = f"line {text.count(chr(10), 0, match.start()) + first_line}: " * bool(first_line)
        raise ValueError(f"{line}{match[0]} {problem}")
    return {(match[1], (match[2] or "").strip()) for match in _PLACEHOLDER.finditer(text)}


def filled(text: str, values: Mapping[str, float], counts: Collection[str] = ()) -> str:
    """`counts` are written without a point, while they are whole: another input may shift one."""

    @cache
    def number(name: str, form: str) -> str:
        whole = name in counts and values[name] % 1 == 0
        return written(values[name], form.strip() or "d" * whole)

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
