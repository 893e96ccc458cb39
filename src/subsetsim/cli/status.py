"""What `subsetsim status` says. It only reads, so it works while a run holds the journal."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from subsetsim.auto.asking.logbook import closings_in
from subsetsim.auto.report.standing import Standing
from subsetsim.cli.summaries import line
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.locks import locked
from subsetsim.evaluation.records import Records
from subsetsim.simulators.launchers import JOB
from subsetsim.simulators.supervisor import CLAIM
from subsetsim.simulators.supervisor import STATUS as RUN_STATUS

JOURNAL, RESULT, STATUS, LOCK = "journal.jsonl", "result.json", "status.json", ".running"
STATUS_VERSION = 1
_PAUSED = "not finished. Go on with ask or run"


def stored(path: Path) -> dict[str, Any]:
    """Nothing, if the file is absent or is not one of ours."""
    with suppress(OSError, ValueError):
        content = json.loads(path.read_text(encoding="utf-8"))
        return content if isinstance(content, dict) else {}
    return {}


def describe(out: Path) -> str:
    if not (out / JOURNAL).exists() and not (out / RESULT).exists():
        return line("State", f"nothing has been run or asked for in {out}")
    records = Journal(out / JOURNAL).read() if (out / JOURNAL).exists() else Records()
    status, result, is_running = stored(out / STATUS), stored(out / RESULT), _is_running(out)
    closed = closings_in(records.events)
    n_out = sum(it["id"] not in closed for event in records.events for it in event.get("asked", ()))
    if (answer := status.get("answer")) and not is_running:
        state = line("State", f"{answer['status']}. {answer['message']}")
        return "\n".join([state, line("Answer", answer["headline"])])
    if not status.get("standing"):
        return "\n".join(_without_standing(result, is_running, records.n_evaluations))

    standing, n_since = (
        Standing(**status["standing"]),
        records.n_evaluations - status["n_journalled"],
    )
    n_out = max(n_out, standing.n_out - n_since) if is_running else n_out
    share = max(standing.runs_left - n_since, n_out, 1) / max(standing.runs_left, 1)
    seconds = standing.seconds_left and share * standing.seconds_left
    standing = replace(standing, runs_left=round(share * standing.runs_left), seconds_left=seconds)
    counts = _counts(out, n_out, standing.workers if is_running else 0)
    state = "waiting for results" if n_out else _PAUSED
    return "\n".join(
        [
            line("State", f"running: {standing.activity}" if is_running else state),
            line(
                "So far",
                standing.estimate + ", which may still change" * bool(standing.probability),
            ),
            line("Runs", f"{records.n_evaluations:,} done, {counts}"),
            line("Probably left", standing.left),
        ]
    )


def _without_standing(result: dict[str, Any], is_running: bool, n_done: int) -> list[str]:
    runs = line("Runs", f"{n_done:,} done")
    if is_running or not result:
        return [
            line("State", "running" if is_running else _PAUSED),
            runs,
        ]
    cov = "" if result["cov"] is None else f", with a cov of {result['cov']:.1%}"
    state = line("State", f"{result['status']}. {result['message']}")
    return [state, line("Probability", f"{result['probability']:.3g}{cov}"), runs]


def _counts(out: Path, n_out: int, workers: int) -> str:
    """A job's folder shows how far it is, so the scheduler need not be asked."""
    folders = [it.parent for it in out.glob(f"runs*/*/{JOB}")]
    if not folders:
        running = min(n_out, workers)
        return (
            f"{running:,} running, {n_out - running:,} queued" if workers else f"{n_out:,} pending"
        )
    ended = sum((it / RUN_STATUS).exists() for it in folders)
    running = sum((it / CLAIM).exists() and not (it / RUN_STATUS).exists() for it in folders)
    queued = max(n_out, len(folders)) - ended - running
    return f"{running:,} running, {queued:,} queued" + f", {ended:,} not yet read" * bool(ended)


def _is_running(out: Path) -> bool:
    try:
        with (out / LOCK).open("r+") as file, locked(file, wait=False):
            return False
    except BlockingIOError:
        return True
    except OSError:
        return False
