"""Picks a solver's outputs from the text that it wrote."""

import re
from dataclasses import dataclass
from pathlib import Path

from subsetsim.errors import RunFailed
from subsetsim.problem.outputs import OUTPUT

STDOUT = "subsetsim.stdout"
# Fortran writes D for E, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\d)([-+]\d{3}))?")
_REST_OF_A_NUMBER = re.compile(r"\.\d|[eEdD][-+]?\d")


@dataclass(frozen=True)
class Reading:
    """Where one output stands: the last line or match, or with `every`, all of them as a row."""

    file: str = STDOUT
    pattern: re.Pattern[str] | None = None
    every: bool = False

    @property
    def source(self) -> str:
        return "its standard output" if self.file == STDOUT else self.file

    def value(self, folder: Path, name: str) -> float | list[float]:
        key, source = "output" if name == OUTPUT else f"outputs.{name}", self.source
        if not (folder / self.file).is_file():
            raise RunFailed(f"did not write {source}" + f", for {name!r}" * (name != OUTPUT))
        text = text_of(folder / self.file)
        if self.pattern is None:
            words = text.split() if self.every else [text.rstrip().rpartition("\n")[2]]
            source = f"{'the last line of ' * (not self.every)}{source}"
            source += f" ({key}.pattern can pick it from other text)"
        elif not (matches := list(self.pattern.finditer(text))):
            raise RunFailed(f"wrote nothing that matches {key}.pattern in {source}")
        else:
            words = [_group(it, key) for it in (matches if self.every else matches[-1:])]
            source += f", for {name!r}" * (name != OUTPUT)
        if self.every:
            return [_number(word.strip(), source) for word in words or [""]]
        return _number(words[-1].strip(), source)


def _group(match: re.Match[str], key: str) -> str:
    """Digits may follow it, as in columns of a fixed width, but no fraction or exponent."""
    word, text, end = match[1] or "", match.string, match.end(1)
    if word and _REST_OF_A_NUMBER.match(text, end):
        whole = _NUMBER.match(text, end - len(word.lstrip()))
        if whole and whole.end() > end:
            advice = "Take the whole number, as (\\S+) does"
            raise RunFailed(f"wrote {whole[0]}, of which {key}.pattern takes {word!r}. {advice}")
    return word


def _number(word: str, source: str) -> float:
    if number := _NUMBER.fullmatch(word):
        return float(f"{number[1]}e{number[2] or number[3] or 0}")
    if word.lower().lstrip("+-") in ("inf", "infinity"):
        return float(word)
    raise RunFailed(f"gave {word[:80]!r}, not a number, in {source}")


def text_of(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else ""
