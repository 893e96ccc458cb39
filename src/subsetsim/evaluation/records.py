"""What the lines of a journal add up to. docs/formats.md has the format."""

import hashlib
import math
import struct
from typing import Any

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.problem.outputs import LONE, UNKNOWN, Layout

FORMAT_VERSION = 3

Stored = float | Array  # a lone output, or a row of them all. NaN alone stands for an error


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
        if "told" in (inner := record.get("record", record)):
            self.events.append(inner)
        if "coarser" in record:
            self.sections.setdefault(record["coarser"], Records()).add(inner)
        elif record.keys() & {"study", "asked", "given_up"}:
            self.events.append(record)
        elif "x" in record:
            self._n_timed += len(record["x"]) * bool(record.get("seconds"))
            self._seconds += record.get("seconds", 0.0)
            keys = [struct.pack(f"{len(point)}d", *point) for point in record["x"]]
            values: list[Stored]
            values = [np.array(y, float) if type(y) is list else float(y) for y in record["y"]]
            self.outputs.update(zip(keys, values, strict=True))
            for key in keys if self._attempts else ():
                self._attempts.pop(key, None)
            self._attempts.update(zip(keys, record.get("attempts", ()), strict=False))
            self.made_by.setdefault(self.run, []).extend(keys)
            if not all(map(is_error, values)):
                self.unsettled, self.layout = [], LONE if self.layout is UNKNOWN else self.layout
            elif self.header["subsetsim_journal"] > 1 and "told" not in record:
                self.unsettled += keys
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
            before = self.header.get("inputs")
            if before and record.get("inputs", before) != before:
                self._narrow([before.index(name) for name in record["inputs"]])
            self.header |= record
            self.layout = Layout(record["outputs"]) if "outputs" in record else self.layout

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
