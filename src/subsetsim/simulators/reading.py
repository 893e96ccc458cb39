"""Picks a solver's outputs from the text that it wrote."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import regex

from subsetsim.errors import RunFailed, RunInterrupted
from subsetsim.problem.outputs import OUTPUT
from subsetsim.simulators import logs
from subsetsim.simulators.gaps import failed_number, first_gap, line_end
from subsetsim.simulators.numbers import CONTEXT, is_cut, number_in

STDOUT = "subsetsim.stdout"
_SHOWN = 80  # characters of a solver's text, in a message


@dataclass(frozen=True)
class Reading:
    """Where one output stands: the last line or match, or with `every`, all of them as a row.

    With `columns`, numbers may touch, and the pattern alone says where each ends.
    """

    file: str = STDOUT
    pattern: regex.Pattern[str] | None = None
    every: bool = False
    decimal: str = "."
    columns: bool = False

    @property
    def source(self) -> str:
        return "its standard output" if self.file == STDOUT else self.file

    def value(self, folder: Path, name: str) -> float | list[float]:
        path, key = folder / self.file, "output" if name == OUTPUT else f"outputs.{name}"
        source = self.source + f", for {name!r}" * (name != OUTPUT)
        if not path.is_file():
            raise RunFailed(f"did not write {source}")
        if self.pattern is None:
            source = f"{'the last line of ' * (not self.every)}{self.source}"
            source += f" ({key}.pattern can pick it from other text)"
            words = _words(path) if self.every else [_last_line(path)]
            values = [self._number(it, source) for it in words] or [self._number("", source)]
        else:
            try:
                values = self._matched(path, self.pattern, key, source)
            except TimeoutError:
                cause = f"{key}.pattern takes too long to search {path}. Make it simpler."
                raise RunInterrupted(cause=cause) from None
        return values if self.every else values[-1]

    def _matched(
        self, path: Path, pattern: regex.Pattern[str], key: str, source: str
    ) -> list[float]:
        values, last, gap = list[float](), None, None
        # A member of a row that is left out, even the first, would move all the later ones.
        matches = (match for it in logs.windows(path, pattern) for match in it.matches)
        first = next(matches, None) if self.every else None
        for window in logs.windows(path, pattern):
            text, done = window.text, window.start
            for match in window.matches if self.every else deque(window.matches, maxlen=1):
                if self.every:
                    gap = gap or _gap(text, done, match.start(), last, first)
                    values.append(self._captured(match, key, source))
                else:
                    gap = None
                last, done = match, match.end()
            gap = gap or _gap(text, done, window.end, last, first)
        if last is None:
            raise RunFailed(f"wrote nothing that matches {key}.pattern in {self.source}")
        values = values or [self._captured(last, key, source)]
        if gap:
            fault = f"a line of the form of {key}.pattern, but with no number that this can take"
            raise RunFailed(f"wrote {gap!r} in {source}: {fault},")
        return values

    def _captured(self, match: regex.Match[str], key: str, source: str) -> float:
        word = (match[1] or "").strip()
        text = match.string
        if number_in(word, self.decimal) is None and word != (rest := _rest_of_word(match)):
            raise RunFailed(f"wrote {rest!r}, of which {key}.pattern takes {word!r}, in {source}")
        value = self._number(word, source)
        start = text.index(word, match.start(1))
        first = max(text.rfind("\n", max(start - CONTEXT, 0), start) + 1, start - CONTEXT)
        last = min(line_end(text, start), start + len(word) + CONTEXT)
        before, after = text[first:start], text[start + len(word) : last]
        stands_alone = not before[-1:].strip() and not after[:2].strip() and "- " not in before
        if self.columns or stands_alone:
            return value
        if is_cut(before, word, after, self.decimal, partial(_captures, match, first, last)):
            advice = "Take the whole number, as (\\S+) does"
            if after.startswith(",") or before.endswith(","):
                advice += f". For decimal commas, set {key}.decimal to comma"
            advice += f". If columns touch, set {key}.columns to true"
            wrote = regex.sub(r".*\s", "", before[-_SHOWN:]) + word
            wrote += regex.sub(r"\s.*", "", after[:_SHOWN])
            fault = f"wrote {wrote}, of which {key}.pattern takes {word!r}, in {source}"
            raise RunFailed(fault, f"\nThe line is {_line_at(text, start)!r}. {advice}.")
        return value

    def _number(self, word: str, source: str) -> float:
        if (value := number_in(word, self.decimal)) is not None:
            return value
        other, name = (",", "comma") if self.decimal == "." else (".", "point")
        is_other = number_in(word, other) is not None
        hint = f" If that {name} is its decimal mark, say 'decimal: {name}'." * is_other
        raise RunFailed(f"gave {word[:_SHOWN]!r}, not a number, in {source}", hint)


def _rest_of_word(match: regex.Match[str]) -> str:
    after = match.string[match.end(1) : match.end(1) + _SHOWN] if match[1] else ""
    return (match[1] or "").strip() + regex.sub(r"(?s)\s.*", "", after)


def _captures(
    match: regex.Match[str], first: int, last: int, before: str, word: str, after: str
) -> bool:
    """Whether the pattern takes `word`, if these three replace the text from `first` to `last`."""
    text = match.string
    lead = text[max(min(match.start(), first) - CONTEXT, 0) : first] + before
    trial = lead + word + after + text[last : max(match.end(), last) + CONTEXT]
    found = match.re.finditer(trial, timeout=logs.SECONDS_A_PART)
    return any(
        (it[1] or "").strip() == word and it.start(1) <= len(lead) < it.end(1) for it in found
    )


def _gap(
    text: str, start: int, end: int, last: regex.Match[str] | None, first: regex.Match[str] | None
) -> str | None:
    """Ahead of the `first` match, other words than NaN and its like are taken for a heading."""
    if last:
        place = first_gap(text, start, end, last)
    else:
        place = failed_number(text, start, end, first) if first else None
    return None if place is None else _line_at(text, place)


def _line_at(text: str, place: int) -> str:
    line = text[max(place - _SHOWN, 0) : place].rpartition("\n")[2]
    return (line + text[place : line_end(text, place)][:_SHOWN]).strip()


def _last_line(path: Path) -> str:
    """One that is too long for a number keeps only its start."""
    last, open_line = "", ""
    for part in logs.parts(path):
        whole, _, open_line = (open_line + part).rpartition("\n")
        last = whole.rstrip().rpartition("\n")[2] or last
        open_line = regex.sub(r"\s{2,}", "  ", open_line)[: logs.MARGIN]
    return open_line.strip() or last.strip()


def _words(path: Path) -> Iterator[str]:
    open_word = ""
    for part in logs.parts(path):
        words = (open_word + part).split()
        open_word = words.pop()[: logs.MARGIN] if part[-1:].strip() else ""
        yield from words
    yield from open_word.split()
