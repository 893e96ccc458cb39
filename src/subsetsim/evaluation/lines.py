"""The lines of a journal, each with a checksum. docs/formats.md has the format."""

import json
import math
import os
import re
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from subsetsim.errors import ModelError
from subsetsim.evaluation import disk

Record = dict[str, Any]

_CHECKSUM = b', "crc": '
_END = re.compile(rb', "crc": (\d{1,10})\}')
_START = re.compile(rb'(?<!: )(?<!\[)(?<!\}, )\{"')  # and so not within another record
_MOST_STARTS = 8  # that are tried before an end
_LOOKED_AT = 2**22  # bytes
_SYNC_SECONDS = 0.05  # a cheaper evaluation is left to the system's cache for up to a second


def encoded(record: Record) -> bytes:
    body = json.dumps(record).encode()[:-1]
    return b"%s%s%d}\n" % (body, _CHECKSUM, zlib.crc32(body))


def decoded(line: bytes) -> Record | None:
    """None if it is damaged."""
    body, _, checksum = line.rstrip().rpartition(_CHECKSUM)
    if checksum == b"%d}" % zlib.crc32(body):
        try:
            return json.loads(body + b"}")
        except (ValueError, RecursionError):
            return None
    return None


def has_checksums(file: IO[bytes]) -> bool:
    """Whether it may be a journal, whatever has happened to its start."""
    return _CHECKSUM in file.read(_LOOKED_AT).replace(b"\0", b"")


def sound_parts(line: bytes) -> Iterator[Record]:
    """The records in a line that may hold other bytes too, as when a line end was lost."""
    done = 0
    for end in _END.finditer(line):
        starts = [it.start() for it in _START.finditer(line, done, end.start())]
        records = (decoded(line[it : end.end()]) for it in starts[-_MOST_STARTS:])
        if record := next(filter(None, records), None):
            yield record
        done = end.end()


class Appender:
    """What a full disk refuses is held back, and written with the next line or at the end."""

    def __init__(self, file: IO[bytes], path: Path, intact: int) -> None:
        file.truncate(intact)  # drops a record that a crash left half written
        file.seek(max(intact - 1, 0))
        self._file, self._path, self._synced = file, path, 0.0
        self._unwritten = b"\n" * (file.read(1) not in b"\n")

    def append(self, record: Record, seconds: float = math.inf) -> None:
        """`seconds` is what it took to make."""
        self._unwritten += encoded(record)
        self.flush(seconds > _SYNC_SECONDS or time.monotonic() > self._synced + 1)

    def flush(self, is_final: bool = True) -> None:
        try:
            while self._unwritten:
                self._unwritten = self._unwritten[self._file.write(self._unwritten) :]
            if is_final:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as cause:
            error = ModelError(disk.trouble(cause, self._path).cause)
            error.interrupted = True
            raise error from cause
