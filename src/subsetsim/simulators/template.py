"""Text in which {{name}} stands for an input's value."""

import codecs
import re
from collections.abc import Collection, Mapping

from subsetsim.arguments import suggestion

_PLACEHOLDER = re.compile(r"\{\{ *([^{}:\x00-\x1f]{1,100}?) *(?::([^{}\x00-\x1f]{0,12}))?\}\}")
_NUMBER_FORMAT = re.compile(r"[<>]?[-+ ]?\d{0,2}(\.\d{1,2})?[eEfg]")


def placeholders(text: str, names: Collection[str]) -> set[str]:
    """The names that the text uses. Raises ValueError for one that is unknown."""
    for match in _PLACEHOLDER.finditer(text):
        if match[1] not in names:
            problem = f"is not an input. {suggestion(match[1], names)}"
        elif match[2] is not None and not _NUMBER_FORMAT.fullmatch(match[2].strip()):
            problem = "has a format that is not like .12e or 20.10f"
        else:
            continue
        line = f"line {text.count(chr(10), 0, match.start()) + 1}: " if "\n" in text else ""
        raise ValueError(f"{line}{match[0]} {problem}")
    return {match[1] for match in _PLACEHOLDER.finditer(text)}


def filled(text: str, values: Mapping[str, float]) -> str:
    """Without a format, a value gets the digits that restore it exactly."""
    return _PLACEHOLDER.sub(lambda match: format(values[match[1]], (match[2] or "").strip()), text)


def template_encoding(content: bytes) -> str | None:
    """A codec that leaves all but the placeholders as they are; None for a binary file."""
    for mark, encoding in ((codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be")):
        marked = content.startswith(mark)
        if marked and content.decode(encoding, "replace").encode(encoding) == content:
            return encoding
    return None if b"\0" in content else "utf-8"
