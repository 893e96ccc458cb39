"""Runs one solver in the current folder, and notes there how it ended.

It is a process of its own, so that a run which outlives a killed subsetsim is still timed out, and
still counts afterwards. It imports nothing from the package, to start in milliseconds.

Usage: supervisor.py STATUS_FILE TIMEOUT COMMAND...
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

_GRACE_SECONDS = 2.0


def supervise(status_file: Path, timeout: float, command: list[str]) -> None:
    stop, signalled = threading.Event(), threading.Event()

    def on_signal(*_: object) -> None:
        signalled.set()
        stop.set()

    for name in ("SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), on_signal)
    try:
        solver = subprocess.Popen(command, process_group=0)
    except OSError as error:
        status = f"could not be started ({error.strerror})"
    else:
        status = _wait(solver, timeout, stop)
    if signalled.is_set():  # the solver may have caught the signal too, and stopped short
        status = "was interrupted"
    partial = status_file.with_suffix(".partial")
    partial.write_text(status, encoding="utf-8")
    partial.replace(status_file)


def _wait(solver: "subprocess.Popen[bytes]", timeout: float, stop: threading.Event) -> str:
    def watch() -> None:
        solver.wait()
        stop.set()

    watcher = threading.Thread(target=watch)
    watcher.start()
    in_time = stop.wait(min(timeout, threading.TIMEOUT_MAX))
    code = solver.returncode
    if code is None:
        for signal_number in (signal.SIGTERM, signal.SIGKILL):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(solver.pid, signal_number)
            watcher.join(_GRACE_SECONDS)
        return "was interrupted" if in_time else f"timed out after {timeout:g} s"
    if code < 0:
        return f"was killed by signal {-code}"
    return f"exited with status {code}" if code else "ok"


if __name__ == "__main__":
    supervise(Path(sys.argv[1]), float(sys.argv[2]), sys.argv[3:])
