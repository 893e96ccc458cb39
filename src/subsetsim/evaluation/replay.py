"""Which evaluations of a journal a run may take in place of new ones, on any processor."""

import re
from functools import cached_property

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.records import is_error, run_name

# Processors differ by some 1e-14, and the step of a finite difference is at least 1e-9.
_ROUNDING = 1e-11
_MOST_SPREADS = 1e5  # an input's size counts up to this, lest rounding span its whole law


class ReplayDiverged(Exception):
    """A resumed run wants a new point before it has asked for all that it made last time."""


class Replay:
    """Begins a run in the journal. `earlier` is what that held when this run first began."""

    def __init__(self, journal: Journal, description: str, spreads: Array) -> None:
        self.journal, self._spreads, records = journal, spreads, journal.records
        if run_name(description) not in records.starts:  # version 0.1 named runs by every digit
            description = re.sub(r"\d+\.\d+", lambda it: f"{float(it[0]):.9g}", description)
        while run_name(description + " anew") in records.starts:
            description += " anew"
        self._description = description
        journal.enter_run(run_name(description))
        self._keys = list(records.outputs)
        self.earlier = self._keys[: records.starts[records.run]]
        own = (key for key in records.made_by.get(records.run, ()) if key in records.outputs)
        self._untaken, self._awaited = set(self._keys), dict.fromkeys(own)
        self._stand_ins: dict[bytes, bytes] = {}

    def anew(self) -> "Replay":
        self.journal.enter_run(run_name(self._description + " anew"))
        return Replay(self.journal, self._description + " anew", self._spreads)

    @property
    def awaits_more(self) -> bool:
        return bool(self._awaited)

    def take_awaited(self) -> list[bytes]:
        """What this run made before, and has not asked for again."""
        keys, self._awaited = list(self._awaited), {}
        return keys

    def recall(self, x: Array, with_errors: bool) -> tuple[Indices, Array, Indices]:
        """The rows that the journal answers, their outputs, and the attempts that each took.

        A record stands for a point that differs from it by rounding, but for one point only.
        """
        stored = self.journal.records.outputs
        keys = [self._stand_ins.get(key := point.tobytes(), key) for point in x] if stored else []
        self._untaken.difference_update(keys)
        missing = np.flatnonzero([key not in stored for key in keys] if self._untaken else [])
        for index, twin in self._twins(x[missing]) if len(missing) else ():
            if twin in self._untaken and (asked := keys[missing[index]]) not in stored:
                self._untaken.remove(twin)
                keys[missing[index]] = self._stand_ins.setdefault(asked, twin)
        keys = [self._stand_ins.get(key, key) for key in keys]  # a point may be asked for twice
        for key in keys if self._awaited else ():
            self._awaited.pop(key, None)
        usable = [key in stored and (with_errors or not is_error(stored[key])) for key in keys]
        rows = np.flatnonzero(usable)
        records, found = self.journal.records, [keys[row] for row in rows]
        return rows, records.table(found), records.attempts(found)

    def _twins(self, x: Array) -> list[tuple[int, bytes]]:
        """Pairs of a row and a record within rounding of it, the closest first."""
        points, order, heights, spreads, slope = self._sorted_records
        tolerance = _ROUNDING * (spreads + np.minimum(np.abs(x), _MOST_SPREADS * spreads))
        first = np.searchsorted(heights, (x - tolerance) @ slope, "left")
        sizes = np.searchsorted(heights, (x + tolerance) @ slope, "right") - first
        rows = np.repeat(np.arange(len(x)), sizes)
        records = order[np.arange(len(rows)) + np.repeat(first + sizes - sizes.cumsum(), sizes)]
        gaps = (np.abs(points[records] - x[rows]) / tolerance[rows]).max(axis=1)
        return [(rows[i], self._keys[records[i]]) for i in np.argsort(gaps) if gaps[i] <= 1]

    @cached_property
    def _sorted_records(self) -> tuple[Array, Indices, Array, Array, Array]:
        """By their height along a direction that no design is likely to be flat in."""
        points, spreads = self.journal.records.points(self._keys), self._spreads
        slope = np.sqrt(np.arange(len(spreads)) + np.pi) / spreads
        order = np.argsort(heights := points @ slope)
        return points, order, heights[order], spreads, slope
