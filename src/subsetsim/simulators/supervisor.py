"""Runs one solver in the current folder, and notes there how it ended.

It is a process of its own, so that a run which outlives a killed subsetsim is still timed out, and
still counts afterwards. It imports nothing from the package, to start in milliseconds.

Usage: supervisor.py [--job FOLDER STDOUT_FILE] TIMEOUT COMMAND...
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

STATUS, STDERR, CLAIM = "subsetsim.status", "subsetsim.stderr", "subsetsim.started"
INTERRUPTED = "was interrupted"
NOT_STARTED = "could not be started"
_GRACE_SECONDS = 2.0
_JOB_GRACE_SECONDS = 0.5  # in which a scheduler's signal reaches all the processes of a job
_JOB_IDS = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID")


def enter(folder: str, stdout: str) -> bool:
    """As a job. Only the first that starts for a folder may use it."""
    try:
        os.chdir(folder)
        with Path(CLAIM).open("x") as claim:
            claim.write(next((os.environ[it] for it in _JOB_IDS if it in os.environ), ""))
    except (FileExistsError, FileNotFoundError):
        return False
    for descriptor, name in ((1, stdout), (2, STDERR)):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666), descriptor)
    return True


def supervise(timeout: float, command: list[str], grace: float = 0.0) -> None:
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
        status = f"{NOT_STARTED} ({error.strerror})"
    else:
        status = _wait(solver, timeout, stop)
    if signalled.wait(grace):  # the solver may have caught the signal too, and stopped short
        status = INTERRUPTED
    partial = Path(STATUS).with_suffix(".partial")
    partial.write_text(status, encoding="utf-8")
    partial.replace(STATUS)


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
        return INTERRUPTED if in_time else f"timed out after {timeout:g} s"
    if code < 0:
        return f"was killed by signal {-code}"
    return f"exited with status {code}" if code else "ok"


if __name__ == "__main__":
    if sys.argv[1] != "--job":
        supervise(float(sys.argv[1]), sys.argv[2:])
    elif enter(*sys.argv[2:4]):
        supervise(float(sys.argv[4]), sys.argv[5:], _JOB_GRACE_SECONDS)
