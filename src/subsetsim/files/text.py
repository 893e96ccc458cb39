"""Text and numbers, however an editor or a spreadsheet saved them."""

import math
import re
from contextlib import suppress
from pathlib import Path

from subsetsim.encoding import wide_encoding
from subsetsim.errors import InputError
from subsetsim.files.workbooks import is_workbook
from subsetsim.problem.formula import plain_signs

_POWER_OF_TEN = re.compile(r" ?[*xX] ?10(?:\^|\*\*)(?:\(([-+]?\d+)\)|([-+]?\d+))$")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")


def read_text(path: Path, max_bytes: int) -> str:
    return as_text(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes // 10**6} MB")
    return content


def as_text(content: bytes, path: Path) -> str:
    if is_workbook(content):
        raise InputError(f"{path} is a spreadsheet or an archive. Save it as plain text.")
    text = _decoded(content)
    if text is None or "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\u00a0", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(content: bytes) -> str | None:
    wide = wide_encoding(content[:200])
    # A wrong guess of the code page can garble only a name, and names are checked.
    for encoding in [wide] if wide else ["utf-8", "cp1252"]:
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    return None


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point, or None."""
    text = _POWER_OF_TEN.sub(r"e\1\2", plain_signs(text).strip())
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))
    return value if math.isfinite(value) else None
