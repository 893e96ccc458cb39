"""The files of the store: a line that says where the contents came from, and then the contents."""

import bz2
import json
from pathlib import Path
from typing import Any

STORE_FORMAT = 1
NEW = "new"
_SHORT_COMMIT = 7
_MARK = "subsetsim_store"


def write_stored(file: Path, origin: dict[str, Any], contents: str) -> None:
    header = json.dumps({_MARK: STORE_FORMAT, **origin})
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = Path(f"{file}.partial")
    partial.write_bytes(bz2.compress(f"{header}\n{contents}".encode()))
    partial.replace(file)


def stored_origin(file: Path) -> dict[str, Any]:
    with bz2.open(file, "rb") as stream:
        try:
            origin = json.loads(stream.readline())
        except (OSError, EOFError, ValueError):
            origin = None
    if not isinstance(origin, dict) or origin.pop(_MARK, None) != STORE_FORMAT:
        raise ValueError(f"{file} is damaged, or is not a stored file in format {STORE_FORMAT}")
    return origin


def stored_contents(file: Path) -> str:
    stored_origin(file)
    return bz2.decompress(file.read_bytes()).decode().partition("\n")[2]


def is_stored(file: str | Path) -> bool:
    return Path(file).suffix == ".bz2"


def how_made(file: Path) -> str:
    if not is_stored(file):
        return NEW
    origin = stored_origin(file)
    return f"stored on {origin['date']}, from commit {short_commit(origin)}"


def short_commit(origin: dict[str, Any]) -> str:
    commit, comma, remark = origin["commit"].partition(",")
    return f"{commit[:_SHORT_COMMIT]}{comma}{remark}"
