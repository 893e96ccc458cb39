"""Tells a model's noise from what the surrogate merely cannot follow, by one run beside another."""

import numpy as np

from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import FINE, Batch
from subsetsim.auto.surrogate.outputs import Group

_NUDGE = 1e-5  # sds in all, over which a smooth output changes far less than any noise that matters
_SLIGHT = 0.004  # of the typical slope: less scatter than this is not worth a word
_SHOWN = 0.03  # of the scatter: twins of a noisy model differ by more 98 times in 100


class Noise:
    """`found` has the place of the noisiest output in the table, and the sd of its noise."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._is_tested = self._is_noisy = False

    @property
    def found(self) -> tuple[int, float] | None:
        return self._scatter() if self._is_noisy else None

    def propose(self, size: int) -> Batch | None:
        runs = self._knowledge.fine
        if self._is_tested or not (scatter := self._scatter()):
            return None
        self._is_tested, row, (column, sd) = True, self._latest_row(), scatter
        twin = runs.points[row, None] + _NUDGE / runs.points.shape[1] ** 0.5

        def compare() -> None:
            first, second = runs.table[[row, runs.rows_at(twin)[0]], column]
            self._is_noisy = bool(abs(second - first) > _SHOWN * sd)

        return Batch("validation", {FINE: twin}, compare)

    def _latest_row(self) -> int:
        runs = self._knowledge.fine
        return int(np.flatnonzero(runs.sound & ~self._knowledge.is_remote(runs))[-1])

    def _scatter(self) -> tuple[int, float] | None:
        knowledge = self._knowledge
        has_run = (knowledge.fine.sound & ~knowledge.is_remote(knowledge.fine)).any()
        groups = knowledge.event.surrogate.groups if knowledge.has_surrogate and has_run else ()
        groups = [it for it in groups if it.fit.pieces[0].process in knowledge.mattering]
        found = max((self._scatter_of(it) for it in groups), default=None)
        return found[1:] if found and found[0] > _SLIGHT else None

    def _scatter_of(self, group: Group) -> tuple[float, int, float]:
        """Its size beside the slope, its column, and its sd at the value of the latest run."""
        process = max(group.fit.parts, key=lambda part: len(part.data))
        sd, warp = process.noise_sd, process.warp
        if group.discrepancy:  # a difference has the noise of both models
            sd = group.discrepancy.process.noise_sd
            warp = group.discrepancy.warp
        member = int((sd / (process.typical_slope + 1e-300)).argmax())
        value = self._knowledge.fine.table[self._latest_row(), group.columns[member]]
        slope = process.typical_slope[member] / np.exp(process.warp.log_slope(value))
        noise = float(sd[member] / np.exp(warp.log_slope(value)))
        return noise / (slope + 1e-300), int(group.columns[member]), noise
