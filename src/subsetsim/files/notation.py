"""How a table writes its numbers: the decimal mark, and any separator of thousands."""

import re
from collections.abc import Iterable

_SPACES = " \u2009\u202f'’_"  # these can only separate thousands
_GROUPS = r"[-+−]?[1-9]\d{0,2}([%s])\d{3}(?:\1\d{3})*(?:[%s]\d*)?"
_GROUPED = {mark: re.compile(_GROUPS % (other + _SPACES, mark)) for mark, other in (".,", ",.")}


class AmbiguousNumber(ValueError):
    """Its arguments are the line, the fault and the remedy."""


def decimal_mark(delimiter: str, cells: Iterable[tuple[int, str]]) -> str:
    """One mark for the whole file. 1,234 alone could be a thousand times larger than it seems."""
    proofs: dict[str, tuple[int, str]] = {}
    unclear: dict[str, tuple[int, str]] = {}
    for line, text in cells:
        if not (marks := re.findall("[.,]", text)):
            continue
        plain = {mark: ungrouped(text, mark) for mark in ".,"}
        fitting = [m for m, it in plain.items() if re.findall("[.,]", it) in ([], [m])]
        if len(fitting) == 1:
            proofs.setdefault(fitting[0], (line, text))
        elif fitting:
            unclear.setdefault(marks[0], (line, text))
    if len(proofs) == 2:
        (first, before), (line, text) = sorted(proofs.values())
        both = f"{text[:60]!r} and {before[:60]!r}, in line {first}"
        fault = f"{both}: the file mixes commas and points as decimal marks"
        raise AmbiguousNumber(line, fault, "Use one decimal mark")
    usual = "," if delimiter == ";" else "."
    if not proofs and unclear.keys() - {usual}:
        line, text = unclear["." if usual == "," else ","]
        fault = f"{text[:60]!r} may be a decimal or a number of thousands"
        remedy = "Write the numbers with decimal points, and separate the columns with commas"
        raise AmbiguousNumber(line, fault, remedy)
    return next(iter(proofs), usual)


def ungrouped(text: str, mark: str) -> str:
    """Without separators of thousands, if it has them where they belong."""
    match = _GROUPED[mark].fullmatch(text)
    return text.replace(match[1], "") if match else text
