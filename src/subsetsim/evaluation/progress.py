"""One line of progress on standard error, for runs that last."""

import shutil
import sys
import time

from subsetsim import arguments

_QUIET_SECONDS = 1.0  # a run that is over by then shows nothing


class Progress:
    """On a terminal the line is redrawn. Elsewhere, if asked for, one is added now and then."""

    def __init__(self, shown: bool | None) -> None:
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = self._terminal if shown is None else arguments.flag("progress", shown)
        self._start = time.monotonic()
        self._next = self._start + _QUIET_SECONDS
        self._drawn, self._said = False, (0, "")

    def refresh(self) -> None:
        self.show(*self._said)

    def show(self, n_evaluations: int, activity: str) -> None:
        self._said = n_evaluations, activity
        if not self._shown or (now := time.monotonic()) < self._next:
            return
        self._next = now + (0.1 if self._terminal else 10)
        minutes, seconds = divmod(int(now - self._start), 60)
        line = f"{minutes}:{seconds:02}  {n_evaluations:,} evaluations  {activity}".rstrip()
        if self._terminal:
            line, self._drawn = f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K", True
        print(line, end="" if self._terminal else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False
