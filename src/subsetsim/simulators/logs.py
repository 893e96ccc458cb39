"""What a solver wrote, as text, a part at a time."""

import codecs
import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import regex

from subsetsim.encoding import wide_encoding

PART = 2**22  # characters
MARGIN = 2**12  # of them, which a window keeps around its own
SECONDS_A_PART = 20  # that a pattern may take, where a sound one takes under one
# Patterns in which only white space crosses a line end: each character spans a line at most.
_LOCAL = regex.compile(
    r"(?:\\[dSwbsnt\W]|\[(?!\^)(?:\\[dw]|\\[!-/:-@]|[ -Z^-~])+\]|\((?!\?[a-zA-Z])|\)(?![*+{])"
    r"|[^\\\[()])*+"
)
_BACKWARDS_LINE = regex.compile(r"^.*\S", regex.MULTILINE | regex.REVERSE)
_OLD_LETTERS = "subsetsim.latin-1"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_OLD_LETTERS, _as_latin_1)


@dataclass(frozen=True)
class Window:
    """Its own `matches` start from `start` up to `end`. The rest of its text is context."""

    text: str
    start: int
    end: int
    matches: Iterator[regex.Match[str]]


def parts(path: Path) -> Iterator[str]:
    with path.open(encoding=_encoding(path), errors=_OLD_LETTERS) as file:
        yield file.read(PART).removeprefix("\ufeff")
        while part := file.read(PART):
            yield part


def windows(path: Path, pattern: regex.Pattern[str]) -> Iterator[Window]:
    """Between them they have the matches of the whole text. Raises TimeoutError."""
    # This never matches, so a partial match of it shows where the end of the text first mattered.
    line_end = "\n" * bool(pattern.flags & regex.VERBOSE)
    undecided = regex.compile(f"(?:{pattern.pattern}{line_end})(?!)", pattern.flags)
    is_local = _LOCAL.fullmatch(pattern.pattern)
    source, start = parts(path), 0
    text, tried = next(source), 0
    for part in source:
        if len(text) > 2 * tried:  # a pattern that spans the file must not take quadratic time
            first = _last_lines(text, len(pattern.pattern)) if is_local else 0
            open_end = undecided.search(
                text, max(first, start), partial=True, timeout=_time_for(text)
            )
            end = max(min(open_end.start() if open_end else len(text), len(text) - MARGIN), start)
            matches = [*_matches(pattern, text, start, end)]
            yield Window(text, start, end, iter(matches))
            end = max(end, matches[-1].end()) if matches else end
            text, start = text[max(end - MARGIN, 0) :], min(end, MARGIN)
            tried = len(text)
        text += part
    yield Window(text, start, len(text) + 1, _matches(pattern, text, start, len(text) + 1))


def _last_lines(text: str, count: int) -> int:
    """Where so many begin that are not blank, or earlier."""
    found = _BACKWARDS_LINE.finditer(text)
    return next((it.start() for it in islice(found, count, None)), 0)


def _matches(
    pattern: regex.Pattern[str], text: str, start: int, end: int
) -> Iterator[regex.Match[str]]:
    for match in pattern.finditer(text, start, timeout=_time_for(text)):
        if match.start() >= end:
            return
        yield match


def _time_for(text: str) -> float:
    return SECONDS_A_PART * (1 + len(text) / PART)


def tail(path: Path, n_bytes: int) -> str:
    """Nothing, if there is no such file."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        skipped = max(file.seek(0, os.SEEK_END) - n_bytes, 0)
        file.seek(skipped - skipped % 4)  # where a letter of any width begins
        return file.read().decode(_encoding(path), _OLD_LETTERS).removeprefix("\ufeff")


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        return wide_encoding(file.read(200)) or "utf-8"


def text_of(path: Path) -> str:
    """Of one of our own short notes in a run's folder."""
    return tail(path, MARGIN)
