"""What is known of why a number differs. A cause is offered only for the side that it explains."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Self

import yaml

from reproduction.publishing.words import KINDS_OF_CAUSE, NO_CAUSE


@dataclass(frozen=True)
class Cause:
    of: Sequence[str]  # patterns, in which * stands for any text
    ours: str
    kind: str
    text: str

    def __post_init__(self) -> None:
        if isinstance(self.of, str) or self.ours not in ("above", "below"):
            raise ValueError(
                f"the cause of {self.of} needs a list `of`, and `ours`: above or below"
            )
        if self.kind not in KINDS_OF_CAUSE:
            raise ValueError(f"the kind of the cause of {self.of} must be one of {KINDS_OF_CAUSE}")


@dataclass(frozen=True)
class Causes:
    known: Sequence[Cause] = ()

    @classmethod
    def read(cls, file: str | Path, paper: str) -> Self:
        entries = yaml.safe_load(Path(file).read_text(encoding="utf-8")).get(paper) or []
        return cls([Cause(**entry) for entry in entries])

    def explain(self, name: str, side: str) -> tuple[str, str]:
        """The kind and the text of the first cause that fits."""
        for cause in self.known:
            if cause.ours == side and any(fnmatchcase(name, pattern) for pattern in cause.of):
                return cause.kind, cause.text
        return NO_CAUSE, f"Ours lies {side}, which is untraced, and nothing has been ruled out."
