"""The settings that a source leaves open, and the readings that they make between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import TypeAlias

Reading: TypeAlias = tuple[str, ...]  # a key of the `options` of each setting


@dataclass(frozen=True)
class OpenSetting:
    """`options` has the words for each. `left_out` has others, each with the reason."""

    name: str
    what: str
    options: Mapping[str, str]
    left_out: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.options) < 2:
            raise ValueError(f"the open setting {self.name} needs two options or more")


def readings_of(settings: Sequence[OpenSetting]) -> list[Reading]:
    """With no open setting there is one, which is empty."""
    return list(product(*(it.options for it in settings)))


def in_words(reading: Reading, settings: Sequence[OpenSetting]) -> str:
    return "; ".join(it.options[key] for key, it in zip(reading, settings, strict=True))


def deciding(verdicts: Mapping[Reading, str], settings: Sequence[OpenSetting]) -> list[OpenSetting]:
    """Those that differ between the nearest readings of which one holds and one fails."""
    changes = [
        [it for it, a, b in zip(settings, one, other, strict=True) if a != b]
        for one, other in combinations(verdicts, 2)
        if {verdicts[one], verdicts[other]} == {"holds", "fails"}
    ]
    fewest = min(map(len, changes), default=0)
    return [it for it in settings if any(it in own for own in changes if len(own) == fewest)]
