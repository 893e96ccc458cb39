"""The `queue` of a command in a problem file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from subsetsim.files.nodes import Node
from subsetsim.files.text import parse_number
from subsetsim.simulators.scheduler import SUBMIT_COMMANDS, Resources

_EXAMPLE = "{scheduler: slurm, cores: 4, memory: 8 GB, time: 2 h}"
_KEYS = ("scheduler", "time", "cores", "memory", "account", "partition", "options", "poll")
_BYTES = {
    f"{prefix}{ending}": 1024**power
    for power, prefix in enumerate("mgt", start=2)
    for ending in ("", "b", "ib")
}
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hour": 3600, "d": 86400, "day": 86400}
_SECONDS |= {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_CLOCK = re.compile(r"(?:(\d{1,3})-)?(\d{1,4}):(\d\d):(\d\d)")
_AMOUNT = re.compile(r"(.*?) ?([a-z]+)")
_PLAIN_WORD = re.compile(r"[\w.,:=@%+/-]+", re.ASCII)  # it goes into a job's script as it is
_LONGEST = 365 * 86400  # seconds
_SHORTEST_POLL = 1.0  # seconds
_WAITING_FLAGS = {"sbatch": ("--wait", "-W"), "bsub": ("-K",), "qsub": ("-sync", "block=true")}


def read_queue(node: Node) -> Resources:
    fields = node.fields(_KEYS, _EXAMPLE, required=("scheduler", "time"))
    scheduler = fields["scheduler"].choice(SUBMIT_COMMANDS)
    poll = _seconds(fields["poll"]) if "poll" in fields else Resources.poll
    if poll < _SHORTEST_POLL:
        fields["poll"].fail("must be at least 1 s")
    if "cores" in fields and not fields["cores"].count():
        fields["cores"].fail("must be at least 1")
    options = fields["options"].mapping("{qos: long}") if "options" in fields else {}
    return Resources(
        scheduler,
        _seconds(fields["time"]),
        fields["cores"].count() if "cores" in fields else 1,
        int(_amount(fields["memory"], _BYTES, "8 GB")) if "memory" in fields else None,
        _word(fields["account"]) if "account" in fields else None,
        _word(fields["partition"]) if "partition" in fields else None,
        {_word(it, key).lstrip("-"): _word(it) for key, it in options.items()},
        poll,
    )


def waits_for_a_job(arguments: Sequence[str]) -> bool:
    """Such a command ends alike whether its solver failed or its job was cancelled."""
    flags = _WAITING_FLAGS.get(Path(arguments[0]).name, ())
    return any(it.removeprefix("-W") in flags or it in flags for it in arguments[1:])


def _seconds(node: Node) -> float:
    if clock := _CLOCK.fullmatch(node.text().strip()):
        days, hours, minutes, rest = (int(it or 0) for it in clock.groups())
        seconds = float(((days * 24 + hours) * 60 + minutes) * 60 + rest)
    else:
        seconds = _amount(node, _SECONDS, "90 min, 2 h or 1:30:00")
    if not 0 < seconds <= _LONGEST:
        node.fail("must be more than nothing, and at most a year")
    return seconds


def _amount(node: Node, units: Mapping[str, int], example: str) -> float:
    parts = _AMOUNT.fullmatch(node.text().strip().lower()[:100])
    number = parts and parse_number(parts[1])
    if not parts or not number or number < 0 or parts[2] not in units:
        node.fail(f"give a positive number and its unit, such as {example}")
    return number * units[parts[2]]


def _word(node: Node, text: str | None = None) -> str:
    text = node.text() if text is None else text
    if not _PLAIN_WORD.fullmatch(text):
        node.fail(f"{text[:60]!r} may have only letters, digits and the signs _ . , : = @ % + / -")
    return text
