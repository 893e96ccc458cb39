"""What the lines of a journal add up to. docs/formats.md has the format."""

import hashlib
import math
import struct
from typing import Any

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.evaluation import shapes
from subsetsim.problem.outputs import LONE, UNKNOWN, Layout

FORMAT_VERSION = 3
_LOST = "(lost)"  # stands for the names in a line that was damaged

Stored = float | Array  # a lone output, or a row of them all. NaN alone stands for an error


class Malformed(Exception):
    """A record whose checksum is right, but which no release has written in this place."""


def is_error(output: Stored) -> bool:
    return isinstance(output, float) and math.isnan(output)


def run_name(description: str) -> str:
    return hashlib.sha256(description.encode()).hexdigest()[:16]


def line_of(x: Array, table: Array, layout: Layout, attempts: list[int]) -> dict[str, Any]:
    def plain(y: float) -> float | str:
        return y if math.isfinite(y) else str(y)

    def outputs(row: list[float]) -> Any:
        if all(map(math.isnan, row)):
            return "nan"
        return plain(row[0]) if layout is LONE else list(map(plain, row))

    line = {"x": x.tolist(), "y": list(map(outputs, table.tolist()))}
    return line | {"attempts": attempts} if max(attempts) > 1 else line


class Records:
    """`outputs` is keyed by the bytes of a point, and `starts` and `made_by` by a run's name.

    `events` are the lines of studies: how each began, and all that was asked and told.
    """

    def __init__(self) -> None:
        self.header: dict[str, Any] = {}
        self.run, self.layout = "", UNKNOWN
        self.outputs: dict[bytes, Stored] = {}
        self._attempts: dict[bytes, int] = {}  # where there were several
        self.sections: dict[str, Records] = {}  # those of coarser models
        self.starts: dict[str, int] = {}
        self.made_by: dict[str, list[bytes]] = {}
        self.unsettled: list[bytes] = []  # errors with no output after them
        self.events: list[dict[str, Any]] = []
        self._n_timed, self._seconds = 0, 0.0

    def add(self, record: dict[str, Any]) -> None:
        """Raises Malformed, and is then as it was."""
        try:
            shapes.check(record)
            self._add(record)
        except (ArithmeticError, LookupError, TypeError, ValueError, struct.error) as error:
            raise Malformed from error

    def lacking_for(self, record: dict[str, Any]) -> list[dict[str, Any]]:
        """Lines that stand in for those which must come before this one, and have not."""
        try:
            if "coarser" in record:
                section = self.sections.get(record["coarser"]) or Records()
                inner = section.lacking_for(record["record"])
                return self.lacking_for({}) + [record | {"record": it} for it in inner]
            header = {"subsetsim_journal": FORMAT_VERSION}
            lacking = list[dict[str, Any]]()
            if not self.header and not record.keys() >= {"model", "inputs", "seed"}:
                lacking.append(header | {"model": None, "inputs": [], "seed": 0})
            is_nameless = self.header.get("model") is None and not self.header.get("inputs")
            if "x" in record and is_nameless and record["x"][0]:
                lacking.append(header | {"inputs": [_LOST] * len(record["x"][0])})
            if "x" in record and self.layout is UNKNOWN:
                rows = [len(it) for it in record["y"] if type(it) is list]
                lacking += [header | {"outputs": {_LOST: it}} for it in rows[:1]]
        except (AttributeError, LookupError, TypeError, RecursionError) as error:
            raise Malformed from error
        return lacking

    def _add(self, record: dict[str, Any]) -> None:
        if "coarser" in record:
            self.sections.setdefault(record["coarser"], Records()).add(inner := record["record"])
            self.events += [inner] * ("told" in inner)
        elif "x" in record:
            self._add_evaluations(record)
            self.events += [record] * ("told" in record)
        elif record.keys() & {"study", "asked", "given_up"}:
            self.events.append(record)
        elif "run" in record:
            if self.is_outage:
                self.outputs, self.starts, self.made_by = {}, {}, {}
            self.run = record["run"]
            self.starts.setdefault(self.run, len(self.outputs))
        elif "settled" in record:
            # Errors just before a run broke off may have come from what broke it.
            for key in () if record["settled"] else self.unsettled:
                self.outputs.pop(key, None)
            self.unsettled = []
        else:
            self._add_to_header(record)

    def _add_evaluations(self, record: dict[str, Any]) -> None:
        form = f"{len(self.header['inputs'])}d"
        keys = [struct.pack(form, *point) for point in record["x"]]
        values = [self._stored(y) for y in record["y"]]
        self.outputs.update(zip(keys, values, strict=True))
        self._n_timed += len(keys) * bool(record.get("seconds"))
        self._seconds += record.get("seconds", 0.0)
        for key in keys if self._attempts else ():
            self._attempts.pop(key, None)
        self._attempts.update(zip(keys, record.get("attempts", ()), strict=False))
        self.made_by.setdefault(self.run, []).extend(keys)
        if not all(map(is_error, values)):
            self.unsettled, self.layout = [], LONE if self.layout is UNKNOWN else self.layout
        elif self.header["subsetsim_journal"] > 1 and "told" not in record:
            self.unsettled += keys

    def _stored(self, y: Any) -> Stored:
        if type(y) is list and self.layout is not LONE:
            return np.array(y, float).reshape(self.layout.width)
        if self.layout is not LONE and self.layout is not UNKNOWN and y != "nan":
            raise ValueError("one output, where there are several")
        return float(y)

    def _add_to_header(self, record: dict[str, Any]) -> None:
        before, layout = self.header.get("inputs", []), self.layout
        if "outputs" in record:
            layout = Layout(record["outputs"])
            has_other_width = self.layout is not UNKNOWN and layout.width != self.layout.width
            if self.layout is LONE or has_other_width:
                raise ValueError("other outputs than before")
        if self.outputs and (names := record.get("inputs", before)) != before:
            if before and set(before) != {_LOST}:
                self._narrow([before.index(name) for name in names])
            elif len(names) != len(before):
                raise ValueError("other inputs than before")
        self.header |= record
        self.layout = layout

    @property
    def has_lost_names(self) -> bool:
        return _LOST in self.layout.lengths

    @property
    def n_evaluations(self) -> int:
        """With those of coarser models."""
        return sum(len(it.outputs) for it in (self, *self.sections.values()))

    @property
    def last_id(self) -> int:
        """Of any request."""
        asked = (it["id"] for event in self.events for it in event.get("asked", ()))
        closed = (it.get("told", it.get("given_up", 0)) for it in self.events)
        return max([0, *asked, *closed])

    @property
    def seconds_a_run(self) -> float:
        return self._seconds / max(self._n_timed, 1)

    @property
    def is_outage(self) -> bool:
        """Errors without a single output say that the model was down, not where it fails."""
        return bool(self.outputs) and all(map(is_error, self.outputs.values()))

    def points(self, keys: list[bytes]) -> Array:
        return np.frombuffer(b"".join(keys)).reshape(len(keys), len(self.header.get("inputs", "?")))

    def attempts(self, keys: list[bytes]) -> Indices:
        return np.array([self._attempts.get(key, 1) for key in keys], dtype=int)

    def table(self, keys: list[bytes]) -> Array:
        if self.layout is LONE:
            return np.array([self.outputs[key] for key in keys], dtype=float)[:, None]
        table = np.empty((len(keys), len(self.layout.columns)))
        for row, key in zip(table, keys, strict=True):
            row[:] = self.outputs[key]
        return table

    def _narrow(self, columns: list[int]) -> None:
        """Format 1 also kept the inputs that the model never read."""
        keys = list(self.outputs)
        new = dict(zip(keys, map(np.ndarray.tobytes, self.points(keys)[:, columns]), strict=True))
        self.outputs = {new[key]: output for key, output in self.outputs.items()}
        self.made_by = {run: [new.get(k, k) for k in it] for run, it in self.made_by.items()}
        self.unsettled = [new[key] for key in self.unsettled]
