"""Makes a sound journal of a damaged one."""

import itertools
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from subsetsim.encoding import wide_encoding
from subsetsim.errors import InputError
from subsetsim.evaluation import lines
from subsetsim.evaluation.lines import Record
from subsetsim.evaluation.records import FORMAT_VERSION, Malformed, Records

_IDS_SKIPPED = 100_000  # a lost request may still be out, and no later one may get its id


@dataclass(frozen=True)
class Salvaged:
    """`original` is the copy of the file as it was, or None if nothing was wrong with it."""

    n_evaluations: int
    damaged_lines: tuple[int, ...]
    original: Path | None

    def __str__(self) -> str:
        if self.original is None:
            return f"Nothing is wrong with it. It holds {self.n_evaluations:,} evaluations."
        numbers = ", ".join(map(str, self.damaged_lines[:10])) + ", ..." * (
            len(self.damaged_lines) > 10
        )
        damage = f"Damage was found in line{'s' * (len(self.damaged_lines) > 1)} {numbers}."
        kept = f"The journal now holds the {self.n_evaluations:,} evaluations that are sound."
        return f"{damage} {kept} The original is kept as {self.original}."


def salvage(path: Path, file: IO[bytes]) -> Salvaged:
    """`file` is open, and locked."""
    records, kept, damaged = Records(), list[Record](), list[int]()
    content = file.read()
    if encoding := wide_encoding(content[:200]):  # an editor has saved it so
        content, damaged = content.decode(encoding, "replace").encode(), [1]
    for number, line in enumerate(content.split(b"\n"), start=1):
        is_whole = not line.strip() or lines.decoded(line) is not None
        for record in lines.sound_parts(line):
            if record.get("subsetsim_journal", 0) not in range(FORMAT_VERSION + 1):
                raise InputError(f"{path} is a journal of a later format. Upgrade subsetsim.")
            is_whole &= _add(record, records, kept)
        damaged += [number] * (not is_whole and number not in damaged[-1:])
    if not kept and content.strip():
        raise InputError(f"{path} holds no sound line of a journal. It has been left as it is.")
    if not damaged:
        return Salvaged(records.n_evaluations, (), None)
    if records.events:
        kept.append({"given_up": records.last_id + _IDS_SKIPPED})
    return Salvaged(records.n_evaluations, tuple(damaged), _replace(path, kept))


def _add(record: Record, records: Records, kept: list[Record]) -> bool:
    """Returns whether it fits, and without a line that stands in for a lost one."""
    try:
        stand_ins = records.lacking_for(record)
        for it in (*stand_ins, record):
            records.add(it)
            kept.append(it)
    except Malformed:
        return False
    return not stand_ins


def _replace(path: Path, records: list[Record]) -> Path:
    names = (f"{path.name}.damaged{f'.{it}' * (it > 1)}" for it in itertools.count(1))
    original = next(it for it in map(path.with_name, names) if not it.exists())
    draft = path.with_name(f".{path.name}.partial")
    try:
        shutil.copy2(path, original)
        with draft.open("wb") as file, original.open("rb+") as copy:
            file.writelines(map(lines.encoded, records))
            file.flush()
            os.fsync(file.fileno())
            os.fsync(copy.fileno())
    except OSError as error:
        for it in (draft, original):
            it.unlink(missing_ok=True)
        fault = f"cannot be salvaged: {error.strerror}. It has been left as it is."
        raise InputError(f"{path} {fault}") from None
    draft.replace(path)
    return original
