"""Tells UTF-16 and UTF-32, which programs on Windows write, from other text."""

import codecs

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LEAST_ZEROS = 1 / 4  # of every other byte: digits and Latin letters each have one in UTF-16


def wide_encoding(start: bytes) -> str | None:
    """By the first bytes of a file. The codec leaves any mark of byte order in the text."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= _LEAST_ZEROS * len(start) / 2:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
