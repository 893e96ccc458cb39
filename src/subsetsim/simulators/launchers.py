"""Where the supervisor of a run is started: on this machine, or as a job in a queue."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from subsetsim.errors import InputError, RunInterrupted
from subsetsim.evaluation import interruptions
from subsetsim.problem.digest import digest
from subsetsim.simulators import supervisor
from subsetsim.simulators.logs import text_of
from subsetsim.simulators.reading import STDOUT
from subsetsim.simulators.scheduler import Resources, Scheduler, State, scheduler_named
from subsetsim.simulators.supervisor import CLAIM, INTERRUPTED, STATUS, STDERR
from subsetsim.wording import duration

# Empties the run's folder, fills it, and gives the supervisor's arguments.
Preparation: TypeAlias = Callable[[], Sequence[str]]

JOB = "subsetsim.job"  # has the id. It is empty while the job is being submitted
_SUPERVISOR = (sys.executable, "-I", "-S", supervisor.__file__)
_MOST_SUBMISSIONS = 4  # of one run, before its cancellation is taken to be meant
_LOOKS_PER_POLL = 30  # at the run's folder, which is cheaper than to ask the scheduler
_NEARLY_ALL = 0.95  # of its time: a job that was ended so late ran out of it
_first_use = threading.Lock()


@dataclass
class Local:
    """`n_stops` tells a run that began before a `stop` from one that began after it."""

    n_stops: int = 0
    _running: set["subprocess.Popen[bytes]"] = field(default_factory=set)

    def is_out(self, folder: Path) -> bool:
        """A run that an earlier process left holds its lock, and is waited for there."""
        return False

    def run(self, folder: Path, prepare: Preparation, lock: int, n_stops: int) -> None:
        arguments = prepare()
        with (folder / STDOUT).open("wb") as stdout, (folder / STDERR).open("wb") as stderr:
            process = subprocess.Popen(
                [*_SUPERVISOR, *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                pass_fds=[lock] if os.name == "posix" else [],
                start_new_session=True,
            )
        self._running.add(process)
        try:
            if self.n_stops == n_stops:
                process.wait()
        finally:
            process.terminate()
            process.wait()
            self._running.discard(process)

    def stop(self, is_final: bool) -> None:
        self.n_stops += 1
        for process in list(self._running):
            process.terminate()
        for process in list(self._running):
            process.wait()


@dataclass
class Queued:
    """Jobs outlive this process, and the next one takes them up."""

    resources: Resources
    n_stops: int = 0
    _is_stop_final: bool = False

    @property
    def _scheduler(self) -> Scheduler:
        with _first_use:
            try:
                return scheduler_named(self.resources.scheduler)
            except InputError as error:
                raise RunInterrupted(cause=str(error)) from None

    def is_out(self, folder: Path) -> bool:
        return (folder / JOB).exists()

    def run(self, folder: Path, prepare: Preparation, lock: int, n_stops: int) -> None:
        """Returns once the solver has ended by itself. Anything else is no result."""
        for _ in range(_MOST_SUBMISSIONS):
            id = self._job_of(folder) or self._submit(folder, prepare)
            state = self._wait(folder, id, n_stops)
            self._scheduler.forget(id)
            if state == "ended":
                return (folder / JOB).unlink()
            (folder / STATUS).write_text(INTERRUPTED)
            (folder / JOB).unlink()
            if state != "cancelled":
                raise RunInterrupted(cause=self._on_limit(id, state))
        cause = f"Job {id} was cancelled or lost its node, as did each earlier one for this run."
        raise RunInterrupted(cause=cause)

    def stop(self, is_final: bool) -> None:
        """Jobs are cancelled only if no later process will want them."""
        self._is_stop_final = is_final
        self.n_stops += 1

    def _job_of(self, folder: Path) -> str | None:
        if not self.is_out(folder):
            return None
        id = text_of(folder / CLAIM) or text_of(folder / JOB)
        return id or self._scheduler.id_of(_name_of(folder))

    def _submit(self, folder: Path, prepare: Preparation) -> str:
        """Should a job that we know nothing of start too, only the first claims the folder."""
        scheduler = self._scheduler
        command = [*_SUPERVISOR, "--job", str(folder), STDOUT, *prepare()]
        (folder / JOB).touch()
        try:
            id = scheduler.submit(_name_of(folder), command, self.resources)
        except InputError as error:
            (folder / JOB).unlink()
            raise RunInterrupted(cause=str(error)) from None
        (folder / JOB).write_text(id)
        return id

    def _wait(self, folder: Path, id: str, n_stops: int) -> State:
        """A solver that failed may have been ended from outside, so the scheduler must agree."""
        poll, ended_at = self.resources.poll, None
        while (status := text_of(folder / STATUS)) != "ok":
            if self.n_stops != n_stops:
                if self._is_stop_final:
                    self._scheduler.cancel(id)
                raise RunInterrupted
            state = self._scheduler.state(text_of(folder / CLAIM) or id, poll)
            if state == "ended" and not status:  # a shared disk may lag behind
                ended_at = ended_at or time.monotonic()
                state = "ended" if time.monotonic() > ended_at + poll else "alive"
            if state != "alive" and text_of(folder / STATUS) == status:
                return self._verdict(folder, status, state)
            time.sleep(poll / _LOOKS_PER_POLL)
        return "ended"

    def _verdict(self, folder: Path, status: str, state: State) -> State:
        is_own = status and status != INTERRUPTED and not interruptions.of_text(status)
        if state in ("time", "memory") or (state == "ended" and is_own):
            return state
        if status and (folder / CLAIM).exists():
            seconds = (folder / STATUS).stat().st_mtime - (folder / CLAIM).stat().st_mtime
            if seconds > _NEARLY_ALL * self.resources.seconds:
                return "time"
        stop = interruptions.of_text(status)
        is_killed = state == "ended" and stop and stop.signal == interruptions.KILL
        return "memory" if is_killed else "cancelled"

    def _on_limit(self, id: str, state: State) -> str:
        memory = self.resources.memory
        limit = f" of {memory / 2**30:.3g} GB" if memory else ""
        limit = f" of {duration(self.resources.seconds)}" if state == "time" else limit
        return f"Job {id} reached its {state} limit{limit}. Raise '{state}' under 'queue'."


def _name_of(folder: Path) -> str:
    return f"subsetsim-{digest(str(folder))[:12]}"
