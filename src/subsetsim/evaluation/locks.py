"""Locks on open files, which the system frees when their holders end."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

_held: set[int] = set()


def _let_go_in_child() -> None:
    """A forked worker would share the locks, and keep them after its parent was killed."""
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        for descriptor in _held:
            os.dup2(nothing.fileno(), descriptor, inheritable=False)
    _held.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_in_child)


@contextmanager
def locked(file: IO[Any], wait: bool) -> Iterator[None]:
    """Raises BlockingIOError if another holds the lock, and OSError if the disk has none."""
    import filelock  # slow to import, and most runs need no lock

    if not (filelock.has_fcntl or os.name == "nt"):  # no locks at all, as in a browser
        yield
        return
    if not filelock.lock_descriptor(file.fileno(), blocking=wait):
        raise BlockingIOError
    _held.add(file.fileno())
    try:
        yield
    finally:
        _held.discard(file.fileno())
        filelock.unlock_descriptor(file.fileno())
