"""A batch system, through PSI/J. One question about all jobs serves every thread that waits.

PSI/J's own polling is left off: after a few errors of the scheduler it takes every job for failed.
"""

import os
import re
import shutil
import subprocess
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

from subsetsim.errors import InputError
from subsetsim.simulators.logs import text_of

# "ended" is by itself, or for a cause that the scheduler no longer knows.
State: TypeAlias = Literal["alive", "ended", "cancelled", "time", "memory"]

SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub", "lsf": "bsub"}
_SQUEUE = ("squeue", "--me", "--states=all", "--noheader", "--format=%i|%t|%j")
_SLURM_ENDS: dict[str, State] = {"CD": "ended", "F": "ended", "TO": "time", "OOM": "memory"}
_SLURM_ENDS |= dict.fromkeys(("CA", "PR", "NF", "BF", "DL"), "cancelled")
_SLURM_SIGNS: dict[str, State] = {
    "memory limit|oom.kill": "memory",
    "DUE TO TIME LIMIT": "time",
    r"\*\*\* JOB .* CANCELLED": "cancelled",
}
_LAG = 8  # jobs
_NEVER = 10**9  # seconds
_PATIENCE = 120  # seconds, for an answer


@dataclass(frozen=True)
class Resources:
    """`memory` is in bytes. The scheduler is asked about its jobs every `poll` seconds."""

    scheduler: str
    seconds: float
    cores: int = 1
    memory: int | None = None
    account: str | None = None
    partition: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    poll: float = 30.0


class Scheduler:
    def __init__(self, name: str) -> None:
        if not shutil.which(SUBMIT_COMMANDS[name]):
            raise InputError(
                f"{SUBMIT_COMMANDS[name]} was not found. Run this where jobs are submitted."
            )
        try:
            import psij
            from psij.executors.batch import batch_scheduler_executor as batch
        except ImportError:
            raise InputError("A queue needs PSI/J: pip install 'subsetsim[queue]'") from None
        config = batch.BatchSchedulerExecutorConfig(initial_queue_polling_delay=_NEVER)
        self._psij, self._name = psij, name
        self._executor: Any = psij.JobExecutor.get_instance(name, config=config)
        if name == "slurm":
            vars(self._executor)["get_submit_command"] = self._sbatch
        self._lock, self._submitting = threading.Lock(), threading.Lock()
        self._watched: dict[str, float] = {}  # since when
        self._states: dict[str, State] = {}
        self._ids: dict[str, str] = {}  # by the names of jobs
        self._forgotten = deque[str](maxlen=_LAG)
        self._asked_at = self._known_at = -float(_NEVER)

    def submit(self, name: str, command: Sequence[str], resources: Resources) -> str:
        psij = self._psij
        attributes = psij.JobAttributes(
            timedelta(seconds=resources.seconds),
            resources.partition,
            resources.account,
            custom_attributes={f"{self._name}.{k}": it for k, it in resources.options.items()},
        )
        # Only for Slurm does PSI/J pass on the cores of a process.
        cores = "cpu_cores_per_process" if self._name == "slurm" else "processes_per_node"
        sizes = {"node_count": 1, cores: resources.cores, "memory": resources.memory}
        threads = {} if "OMP_NUM_THREADS" in os.environ else {"OMP_NUM_THREADS": resources.cores}
        spec = psij.JobSpec(
            command[0],
            list(command[1:]),
            name=name,
            environment=threads,
            resources=psij.ResourceSpecV1(**sizes),
            attributes=attributes,
        )
        job = psij.Job(spec)
        with self._submitting:
            try:
                self._executor.submit(job)
            except psij.SubmitException as error:
                raise InputError(f"The scheduler refused the job: {str(error).strip()}") from None
            finally:
                self._file_of(job.id, ".job").unlink(missing_ok=True)
        return str(job.native_id)

    def state(self, id: str, poll: float) -> State:
        """While the scheduler does not answer, every job is taken to be alive."""
        with self._lock:
            since = self._watched.setdefault(id, time.monotonic())
            if time.monotonic() > max(self._asked_at + poll, since + poll / 2):
                self._ask()
            state = self._states.get(id, "ended") if self._known_at > since else "alive"
        words = "" if state == "alive" else text_of(self._file_of(id, ".err"))
        return next((it for sign, it in _SLURM_SIGNS.items() if re.search(sign, words)), state)

    def id_of(self, name: str) -> str | None:
        """Only Slurm is asked for the names of its jobs."""
        with self._lock:
            self._ask()
            return self._ids.get(name)

    def cancel(self, id: str) -> None:
        _answer_to(self._executor.get_cancel_command(id))

    def forget(self, id: str) -> None:
        """A job writes one more file after its solver has ended, so each is cleared away twice."""
        with self._lock:
            self._watched.pop(id, None)
            self._forgotten.append(id)
            for it in (self._forgotten[0], id):
                for suffix in (".out", ".err", ".ec", ".nodefile"):
                    self._file_of(it, suffix).unlink(missing_ok=True)

    def _file_of(self, id: str, suffix: str) -> Path:
        return Path(self._executor.work_directory, id + suffix)

    def _sbatch(self, job: Any, script: Path) -> list[str]:
        """Keeps what Slurm says as it ends a job. That lasts longer than the job's state."""
        return ["sbatch", "--no-requeue", f"--error={self._file_of('%j', '.err')}", str(script)]

    def _ask(self) -> None:
        self._asked_at = time.monotonic()
        if self._name == "slurm":
            if (answer := _answer_to(_SQUEUE)) and answer.returncode == 0:
                jobs = [it.split("|", 2) for it in answer.stdout.splitlines() if it.count("|") > 1]
                self._states = {id: _SLURM_ENDS.get(state, "alive") for id, state, _ in jobs}
                self._ids = {name: id for id, _, name in jobs if self._states[id] == "alive"}
                self._known_at = self._asked_at
        elif self._watched and (
            answer := _answer_to(self._executor.get_status_command(self._watched))
        ):
            with suppress(Exception):  # PSI/J asserts on what it does not know
                text = answer.stdout + answer.stderr * bool(answer.returncode)
                found = self._executor.parse_status_output(answer.returncode, text)
                self._states = {id: _state_of(it.state) for id, it in found.items()}
                self._known_at = self._asked_at


scheduler_named = cache(Scheduler)


def _state_of(state: Any) -> State:
    return "cancelled" if str(state) == "CANCELED" else "ended" if state.final else "alive"


def _answer_to(command: Sequence[str]) -> "subprocess.CompletedProcess[str] | None":
    try:
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=_PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
