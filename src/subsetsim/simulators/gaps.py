"""Finds a line that has the form of an output's, but no number where a pattern could take one."""

import re
from itertools import accumulate

import regex

from subsetsim.simulators.logs import SECONDS_A_PART

_REACH = 2000  # characters of a line that are looked at
_AROUND = 200  # and of its neighbours, beyond twice the length of a match
_WIDEST_FIELD = 26  # characters, of a number in double precision
_NO_NUMBER = re.compile(
    r"[-+]?(?:\d\.#\w+|(?<![a-z])(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?)(?![a-z]))"
    r"|\*{2,}|#{3,}|\?{3,}",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?\.?\d[\d.]*(?:[eEdD][-+]?\d+)?")
_WORD = re.compile(r"[^\W\d_]+")
_PIECE = re.compile(rf"({_NUMBER.pattern})|([^\S\n]+)|.", re.DOTALL)


def first_gap(text: str, start: int, end: int, model: regex.Match[str]) -> int | None:
    """Where one is, between `start` and `end`, in text without matches.

    It is a place that would have matched, had the number of the match `model` stood there.
    """
    if model[1] is None:
        return None
    places = (failed_number(text, start, end, model), _other_word(text, start, end, model))
    return min((it for it in places if it is not None), default=None)


def failed_number(text: str, start: int, end: int, model: regex.Match[str]) -> int | None:
    """NaN, asterisks and their like. They may fill the other columns of their line too."""
    number, done = f" {(model[1] or '').strip()}", start
    for found in _NO_NUMBER.finditer(text, start, end):
        if found.start() < done:
            continue
        first = max(text.rfind("\n", 0, found.start()) + 1, found.start() - _REACH)
        done = line_end(text, found.end())
        line = text[first:done]
        if not line.strip("*#? ") and len(line.strip()) > _WIDEST_FIELD:
            continue  # a rule across the page
        pieces = _NO_NUMBER.split(line)
        for filler in (number, number[1:]):
            ends = set(accumulate(len(it) + len(filler) for it in pieces[:-1]))
            if _would_match(model, text, (first, done), filler.join(pieces), ends):
                return found.start()
    return None


def _other_word(text: str, start: int, end: int, model: regex.Match[str]) -> int | None:
    """Anything else, or nothing, between the words that surround the model's number."""
    source, (first, last) = model.string, model.span(1)
    lead, trail = source[model.start() : first][-_REACH:], source[last : model.end()][:_REACH]
    anchor = "" if lead.strip() else "(?m)^"  # what follows a number tells too little
    if anchor:
        lead = source[max(first - _REACH, 0) : first].rpartition("\n")[2]
    label = lead.rstrip(" \t")
    padded, words = lead[len(label) :] + model[1], _WORD.findall(_NUMBER.sub(" ", label + trail))
    needed = words or label.split()
    if not (needed and all(text.find(it, start, end + len(it)) >= 0 for it in needed)):
        return None
    before, after = (_form(it, any_numbers=bool(words)) for it in (label, trail))
    form = regex.compile(rf"{anchor}{before}([^\S\n]*+\S*?){after}(?!\S)")
    for found in form.finditer(text, start, end + _REACH, timeout=SECONDS_A_PART):
        if found.start() >= end:
            break
        is_longer_label = label[-1:].isalnum() and found[1][:1].isalnum()
        if not is_longer_label and _would_match(model, text, found.span(1), padded, {len(padded)}):
            return found.start(1)
    return None


def _form(text: str, any_numbers: bool) -> str:
    """A pattern for this text with other spacing and, if it has words too, other numbers."""

    def loosened(piece: re.Match[str]) -> str:
        if piece[1] and any_numbers:
            return r"\S{1,40}"
        return r"[^\S\n]*+" if piece[2] else re.escape(piece[0])

    return _PIECE.sub(loosened, text)


def _would_match(
    model: regex.Match[str], text: str, span: tuple[int, int], filling: str, ends: set[int]
) -> bool:
    """Whether, with `filling` in place of the span, a capture ends at one of its `ends`."""
    reach = _AROUND + 2 * len(model[0])
    before = text[max(span[0] - reach, 0) : span[0]]
    trial = before + filling + text[span[1] : span[1] + reach]
    matches = model.re.finditer(trial, timeout=SECONDS_A_PART)
    return any(it.end(1) - len(before) in ends for it in matches)


def line_end(text: str, place: int) -> int:
    end = text.find("\n", place, place + _REACH)
    return min(place + _REACH, len(text)) if end < 0 else end
