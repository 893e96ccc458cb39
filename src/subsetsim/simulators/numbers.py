"""Whether what a pattern captured is the whole of a number that a solver printed."""

import re
from collections.abc import Callable

CONTEXT = 200  # characters on each side of a capture that can bear on it

# Fortran writes D for E, and drops the letter when the exponent has three digits.
_PLAIN = re.compile(
    r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ed]([-+]?\d+)|(?<=\d)([-+]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)
_DASHES = "−–—‐‑"
_SIGN = f"[-+{_DASHES}]"
_GROUP_MARK = "[,.'’_\u00a0\u2009\u202f]"
# Any notation that is in use, including those that are not read.
_PRINTED = re.compile(
    rf"""
    (?: {_SIGN} | (?<=[=:]\s)[-{_DASHES}]\s+ | (?<![\d.]) (?<!\d,) )
    (?: [1-9]\d{{0,2}} (?P<mark>{_GROUP_MARK}) (?:\d{{2,3}}(?P=mark))* \d{{3}}
        (?: (?!(?P=mark)) [.,]\d+ )?
      | \d+ (?: [.,]\d+ | \. )?
      | \.\d+
      | (?<=[-\s=]) ,\d+ )
    (?: \s?[edq]{_SIGN}\s?\d+ | [edq]\s?\d+ | {_SIGN}\d{{3}}
      | \s?[x×*·⋅]\s?10 (?: (?:\^|\*\*) [({{]? {_SIGN}? \d+ | [⁻⁺]?[⁰¹²³⁴-⁹]+ ) )?
    (?! [.,]?\d )
    """,
    re.IGNORECASE | re.VERBOSE,
)
# For all other notations: what ties digits together, unless it is known to part them.
_TIE = r"(?:[edqxp](?![a-z])|[^\w\s,;:|=/()\[\]{}<>\"±%°]|_)"
_TIED_ON_THE_RIGHT = re.compile(
    rf"""
    \.?\#  # as in 1.#QNAN
    | \.?[edq] (?: {_SIGN} | \*+ | $ )  # an exponent that overflowed, or was cut off
    | [-{_DASHES}] (?!\S)  # a sign that comes last
    | (?!{_SIGN}) {_TIE}{{1,3}} \d
    | [⁻⁺⁰¹²³⁴-⁹] | [ij]\b | {_SIGN} [\d.]+ (?:e{_SIGN}?\d+)? [ij]\b
    """,
    re.IGNORECASE | re.VERBOSE | re.MULTILINE,
)
_AFTER_AN_INTEGER = re.compile(r"[/:]\d|\ \d{3}(?!\d)")  # a fraction, a time, or thousands
_TIED_ON_THE_LEFT = re.compile(rf"\d\.?{_TIE}{{1,3}}\Z", re.IGNORECASE)
_EXPONENT_ON_THE_LEFT = re.compile(r"(?:[\d.][edqp]|\^\(?|\d\*\*)\Z", re.IGNORECASE)

# Whether the pattern still captures `word` if the text before and after it is replaced.
Trial = Callable[[str, str, str], bool]


def number_in(word: str, decimal: str) -> float | None:
    """None unless all of it is one number, with this decimal mark."""
    if decimal == ",":
        word = word.translate(str.maketrans(",.", ".,"))
    if number := _PLAIN.fullmatch(word.replace("−", "-")):
        return float(f"{number[1]}e{number[2] or number[3] or 0}")
    return float(word) if re.fullmatch("[-+]?inf(inity)?", word, re.I | re.ASCII) else None


def is_cut(before: str, word: str, after: str, decimal: str, captures: Trial) -> bool:
    """Whether `word`, a number, goes on in the text `before` or `after` it."""
    if word[-1].isalpha():  # an infinity, unless it begins another word
        return after[:1].isalnum() or before.endswith(("-", "#", *_DASHES))
    is_integer = word.lstrip("+-").isdigit()
    if is_integer and _AFTER_AN_INTEGER.match(after):
        return True
    if _parts_on_the_left(before, word, after, captures):
        before = ""
    if not is_integer and after[:1] == "," and _is_spelled_out(before, word, after, 0, captures):
        after = ""
    for printed in _PRINTED.finditer(before + word + after):
        overlaps = printed.start() < len(before) + len(word) and printed.end() > len(before)
        if overlaps and number_in(printed[0], decimal) != number_in(word, decimal):
            return True
        if overlaps and printed.end() - len(before) > len(word):  # by zeros, or a point
            after = after[printed.end() - len(before) - len(word) :]
    if re.search(r"\d\.?\Z", before) and word[0] not in "+-−":
        return _stretches(before, word, after, captures)
    if re.match(r"\.?\d", after):
        return _stretches(before, word, after, captures)
    on_the_left = _EXPONENT_ON_THE_LEFT if word[0] in "+-−" else _TIED_ON_THE_LEFT
    drops_a_sign = word[0] not in "+-−" and before.endswith(("-", *_DASHES))
    return bool(drops_a_sign or on_the_left.search(before) or _TIED_ON_THE_RIGHT.match(after))


def _parts_on_the_left(before: str, word: str, after: str, captures: Trial) -> bool:
    """As in `21,234.5` or `node-12`, if the pattern asks for that comma or that hyphen."""
    is_comma = before.endswith(",") and "." in word
    is_hyphen = re.search(r"(?<![\d.][eEdDqQ])(?<=\w)-\Z", before) and (
        "." in word or not before[-2].isdigit()
    )
    return bool(is_comma or is_hyphen) and _is_spelled_out(before, word, after, -1, captures)


def _is_spelled_out(before: str, word: str, after: str, side: int, captures: Trial) -> bool:
    """Whether the pattern needs the character just before the word (-1) or just after it (0)."""
    if side:
        return not any(captures(before[:-1] + it, word, after) for it in ("", "~"))
    return not captures(before, word, "~" + after[1:])


def _stretches(before: str, word: str, after: str, captures: Trial) -> bool:
    """Columns of a fixed width may touch, but only a pattern of that width can part them."""
    longer = (word[:place] + "1" + word[place:] for place in range(len(word) + 1))
    return "." not in word or any(captures(before, it, after) for it in longer)
