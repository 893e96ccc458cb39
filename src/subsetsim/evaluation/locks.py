"""Locks on open files, which the system frees when their holders end."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any


@contextmanager
def locked(file: IO[Any], wait: bool) -> Iterator[None]:
    """Raises BlockingIOError if another holds the lock, and OSError if the disk has none."""
    import filelock  # slow to import, and most runs need no lock

    if not (filelock.has_fcntl or os.name == "nt"):  # no locks at all, as in a browser
        yield
        return
    if not filelock.lock_descriptor(file.fileno(), blocking=wait):
        raise BlockingIOError
    try:
        yield
    finally:  # closing would not do: forked workers hold the file open too
        filelock.unlock_descriptor(file.fileno())
