"""Tells a run that was ended from outside from one that failed."""

import signal
import subprocess

from subsetsim.errors import RunInterrupted

# What schedulers and terminals send. SIGKILL also comes from a lack of memory.
_NAMES = ("SIGTERM", "SIGINT", "SIGHUP", "SIGKILL", "SIGXCPU", "SIGUSR1", "SIGUSR2")
_SIGNALS = {int(getattr(signal, name)) for name in _NAMES if hasattr(signal, name)}
KILL = 9
GRACE_SECONDS = 1.0  # in which the same signal usually reaches this process too


def of_status(status: int) -> RunInterrupted | None:
    """A shell reports a signal as 128 plus its number."""
    number = -status if status < 0 else status - 128
    return RunInterrupted(number) if number in _SIGNALS else None


def of_exception(exception: BaseException | None) -> RunInterrupted | None:
    """A Python model may have run a solver of its own, and wrapped what that raised."""
    for _ in range(10):
        if exception is None or isinstance(exception, RunInterrupted):
            return exception
        if isinstance(exception, subprocess.CalledProcessError):
            return of_status(exception.returncode)
        exception = exception.__cause__ or exception.__context__
    return None
