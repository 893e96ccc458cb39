"""The files that each run of a command gets. A large one is never in memory as a whole."""

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from subsetsim.errors import RunInterrupted
from subsetsim.problem.digest import digest_of_bytes
from subsetsim.simulators.template import LONGEST_PLACEHOLDER, template_encoding

BLOCK = 2**24  # bytes. A file that is no larger is read once, so that later edits do no harm


@dataclass(frozen=True)
class RunFile:
    """`stamp` has the size of the `source` and the time of its last change."""

    source: Path
    name: str
    content: bytes | None
    stamp: tuple[int, int]
    mode: int

    @classmethod
    def read(cls, source: Path, name: str) -> "RunFile":
        stamp = _stamp(source)
        content = source.read_bytes() if stamp[0] <= BLOCK else None
        return cls(source, name, content, stamp, source.stat().st_mode)

    @cached_property
    def digest(self) -> str:
        return digest_of_bytes(self._blocks)

    def texts(self) -> Iterator[str]:
        """Parts that split no placeholder, and only a very long line. A binary file has none."""
        if not self._encoding:
            return
        rest = ""
        for text in codecs.iterdecode(self._blocks(), self._encoding, "surrogateescape"):
            text = rest + text
            opening = text.rfind("{{", -LONGEST_PLACEHOLDER)
            is_open = opening >= 0 and "}}" not in text[opening:]
            end = text.rfind("\n") + 1 or (opening if is_open else len(text) - text.endswith("{"))
            yield text[:end]
            rest = text[end:]
        yield rest

    def write(self, folder: Path, fill: Callable[[str], str]) -> None:
        path = folder / self.name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            if encoding := self._encoding:
                file.writelines(fill(it).encode(encoding, "surrogateescape") for it in self.texts())
            else:
                file.writelines(self._blocks())
        path.chmod(self.mode | 0o600)

    @cached_property
    def _encoding(self) -> str | None:
        return template_encoding(self._blocks) if any(b"{" in it for it in self._blocks()) else None

    def _blocks(self) -> Iterator[bytes]:
        if self.content is not None:
            yield self.content
            return
        with self.source.open("rb") as file:
            while block := file.read(BLOCK):
                yield block
        if _stamp(self.source) != self.stamp:
            raise RunInterrupted(cause=f"{self.source} has changed since the model was loaded.")


def _stamp(path: Path) -> tuple[int, int]:
    facts = path.stat()
    return facts.st_size, facts.st_mtime_ns
