"""Tells a run that was ended from outside from one that failed."""

import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from subsetsim.errors import RunInterrupted
from subsetsim.evaluation import disk

# What schedulers and terminals send. SIGKILL also comes from a lack of memory.
_NAMES = ("SIGTERM", "SIGINT", "SIGHUP", "SIGKILL", "SIGXCPU", "SIGUSR1", "SIGUSR2")
_SIGNALS = {int(getattr(signal, name)) for name in _NAMES if hasattr(signal, name)}
KILL = 9
GRACE_SECONDS = 1.0  # in which the same signal usually reaches this process too


def of_status(status: int) -> RunInterrupted | None:
    """A shell reports a signal as 128 plus its number."""
    number = -status if status < 0 else status - 128
    return RunInterrupted(number) if number in _SIGNALS else None


def of_text(status: str) -> RunInterrupted | None:
    """As a supervisor notes it."""
    ended = re.fullmatch(r"(?:exited with status |was killed by (signal) )(\d+)", status)
    return of_status(-int(ended[2]) if ended[1] else int(ended[2])) if ended else None


class _Terminated(BaseException):
    pass


def is_terminating() -> bool:
    """Whether SIGTERM is what the stack is unwinding for."""
    return isinstance(sys.exception(), _Terminated)


@contextmanager
def unwinding() -> Iterator[None]:
    """SIGTERM still ends the process, but only after what has finished is kept."""
    is_default = signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield
        return

    def unwind(*_: object) -> None:
        raise _Terminated

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    except _Terminated:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
        raise
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def deferred() -> Iterator[None]:
    """Ctrl-C and SIGTERM take effect after the block, which must be brief."""
    received: list[int] = []
    handlers: dict[int, Any] = {}
    home = os.getpid()

    def note(number: int, frame: FrameType | None) -> None:
        if os.getpid() == home:
            received.append(number)
        else:  # a worker that was forked in the block
            handlers[number](number, frame)

    if threading.current_thread() is threading.main_thread():
        for it in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(it)):
                handlers[it] = signal.signal(it, note)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)


def of_exception(exception: BaseException | None) -> RunInterrupted | None:
    """A Python model may have run a solver of its own, and wrapped what that raised."""
    for _ in range(10):
        if exception is None or isinstance(exception, RunInterrupted):
            return exception
        if isinstance(exception, subprocess.CalledProcessError):
            return of_status(exception.returncode)
        if isinstance(exception, OSError) and exception.errno in disk.SHORTAGES:
            return disk.trouble(exception)
        exception = exception.__cause__ or exception.__context__
    return None
