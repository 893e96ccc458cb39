"""The settings that a source leaves open, and the readings that they make between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, product
from pathlib import Path
from typing import TypeAlias

import yaml

_CLAIMS = Path(__file__).parents[3] / "config/claims.yaml"

Reading: TypeAlias = tuple[str, ...]  # a key of the `options` of each setting


@dataclass(frozen=True)
class OpenSetting:
    """`options` has the words for each. `left_out` says which break the source's assumptions."""

    name: str
    what: str
    options: Mapping[str, str]
    left_out: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.options) < 2:
            raise ValueError(f"the open setting {self.name} needs two options or more")
        if not set(self.left_out) < set(self.options):
            raise ValueError(f"{self.name} must leave out some of its own options, and not all")


@cache
def open_settings(file: Path = _CLAIMS) -> dict[str, OpenSetting]:
    entries = yaml.safe_load(file.read_text(encoding="utf-8"))["open_settings"]
    return {name: OpenSetting(name, **it) for name, it in entries.items()}


def readings_of(settings: Sequence[OpenSetting]) -> list[Reading]:
    """With no open setting there is one, which is empty."""
    return list(product(*(it.options for it in settings)))


def in_words(reading: Reading, settings: Sequence[OpenSetting]) -> str:
    return "; ".join(it.options[key] for key, it in zip(reading, settings, strict=True))


def is_left_out(reading: Reading, settings: Sequence[OpenSetting]) -> bool:
    return any(key in it.left_out for key, it in zip(reading, settings, strict=True))


def deciding(verdicts: Mapping[Reading, str], settings: Sequence[OpenSetting]) -> list[OpenSetting]:
    """Those that differ between the nearest readings of which one holds and one fails."""
    changes = [
        [it for it, a, b in zip(settings, one, other, strict=True) if a != b]
        for one, other in combinations(verdicts, 2)
        if {verdicts[one], verdicts[other]} == {"holds", "fails"}
    ]
    fewest = min(map(len, changes), default=0)
    return [it for it in settings if any(it in own for own in changes if len(own) == fewest)]
