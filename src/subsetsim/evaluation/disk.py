"""Tells the trouble of this machine, such as a full disk, from that of a model."""

import errno
import os
import shutil
from pathlib import Path

from subsetsim.errors import RunInterrupted

_SHORTAGES = ("ENOSPC", "EDQUOT", "EROFS", "EMFILE", "ENFILE", "EIO", "ESTALE", "EFBIG")
SHORTAGES = {getattr(errno, name) for name in _SHORTAGES if hasattr(errno, name)}
_LEAST_FREE = 2**16  # bytes: with fewer, what was just written may have been cut short
_PROBE = ".subsetsim.probe"


def trouble(error: OSError, place: Path | None = None) -> RunInterrupted:
    """`place` is named if the error names none."""
    where, what = error.filename or place, error.strerror or str(error)
    return RunInterrupted(
        cause=f"{f'{where}: ' * bool(where)}{what}. That is trouble with the disk or the machine, "
        "and the run does not count. Once it is mended, repeating this resumes from the journal.",
        is_passing=True,
    )


def check_room(folder: Path) -> None:
    """Raises OSError if the disk of this folder is full."""
    usage = shutil.disk_usage(folder)
    if usage.total and usage.free < _LEAST_FREE:  # a quota, or the reserve of root, may differ
        check_writing(folder)


def check_writing(folder: Path) -> None:
    try:
        with (folder / _PROBE).open("wb") as file:
            file.write(bytes(_LEAST_FREE))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
    finally:
        (folder / _PROBE).unlink(missing_ok=True)


def check_words(text: str, folder: Path) -> None:
    """Raises OSError if a solver complained of its disk, which may since have been freed."""
    for code in SHORTAGES & {errno.ENOSPC, errno.EROFS, getattr(errno, "EDQUOT", None)}:
        if os.strerror(code).lower() in text.lower():
            raise OSError(code, os.strerror(code), str(folder))
