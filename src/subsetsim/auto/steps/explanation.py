"""Judges whether the surrogate accounts for each failure that a search has met."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.auto.event import Event
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.surrogate import selection
from subsetsim.auto.surrogate.process import Prediction
from subsetsim.auto.surrogate.selection import Smooth

_WITHIN_REACH = -3.0  # the held-out score from which a failure may be that of a known mode
_FORESEEN = 2.0  # and the one from which it was to be expected
_MOST_USUAL = 2.0  # typical slopes: a process that errs more far out explains nothing by that
_LEAST_SD = 0.03  # typical slopes: a run that fails by a hair shows no other mode
_TOLERANCE = 0.3  # of a margin and its spread, for the value of a failure to count as foreseen
_SCOUTING = ("known", "design", "exploration", "investigation")


class Judgement(NamedTuple):
    """Rows of the model's own runs, nearest first.

    A known mode may have caused an `ambiguous` failure, but so may another. A `mispredicted` one
    had a value that was not foreseen, so another mode may lie beneath it.
    """

    unexplained: Indices
    ambiguous: Indices
    mispredicted: Indices


class Explanation:
    """`retreats` has the places of runs that were moved well clear of the known modes."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self.retreats: set[int] = set()
        self._blind_scores: dict[int, float] = {}
        self._judged_by: Event | None = None
        self._judgement: Judgement

    @property
    def judgement(self) -> Judgement:
        knowledge, runs = self._knowledge, self._knowledge.fine
        if self._judged_by is not knowledge.event:
            failed = (runs.margins > 0) & runs.placed & np.isin(runs.purposes, _SCOUTING)
            rows = np.flatnonzero(failed & ~(runs.crashed & knowledge.crashes_scatter))
            rows = rows[np.argsort(np.square(runs.points[rows]).sum(axis=1), kind="stable")]
            self._judged_by = knowledge.event
            self._judgement = self._judge(rows) if len(rows) else Judgement(rows, rows, rows)
        return self._judgement

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """What is judged within is not remembered, so a look at the result changes nothing."""
        before = dict(vars(self))
        try:
            yield
        finally:
            vars(self).update(before)

    def reconsider(self) -> None:
        """After an investigation, which may have shown the mode of other failures too."""
        self._blind_scores = {}

    def _judge(self, rows: Indices) -> Judgement:
        knowledge = self._knowledge
        runs, event = knowledge.fine, knowledge.event
        forecast = knowledge.held_out(runs, rows)
        remote = knowledge.is_remote(runs)[rows]
        for process in event.surrogate.smooth_parts:
            sd = forecast.predictions[process].sd
            sd[:] = np.hypot(sd, _LEAST_SD * process.typical_slope)
            sd[remote] = _record_of(process)
        scores = event.scores_of(forecast)[0]
        observed = event.observed(runs.inputs[rows], runs.table[rows])
        errors = np.abs(event.bound(forecast, 0.0) - observed) / (1 + np.abs(observed))
        remote &= runs.sound[rows]
        is_find = remote & (runs.purposes[rows] != "investigation")  # not yet followed up
        scores[is_find] = np.minimum(scores[is_find], self._scores_without(rows[is_find]))
        has_retreated = np.isin(runs.places[rows], list(self.retreats))
        is_unexplained = scores < np.where(has_retreated, 0.0, _WITHIN_REACH)
        is_unexplained |= not knowledge.outlook.probability
        is_ambiguous = is_find & (scores < _FORESEEN) & ~is_unexplained & ~has_retreated
        is_mispredicted = remote & (errors > _TOLERANCE)
        return Judgement(rows[is_unexplained], rows[is_ambiguous], rows[is_mispredicted])

    def _scores_without(self, rows: Indices) -> Array:
        """By fits that saw none of these runs, which a fit may have bent to all together."""
        runs, event = self._knowledge.fine, self._knowledge.event
        places = runs.places[rows].tolist()
        if not self._blind_scores.keys() >= set(places):
            forecast = event.forecast(runs.points[rows])
            for process in event.surrogate.smooth_parts:
                kept = ~np.isin(process.data.rows, places)
                blind = process
                if kept.any() and not kept.all():
                    blind = selection.refitted_to(process.data[kept], process.form)
                mean, sd = blind.mean(forecast.points), _record_of(blind)
                low, mean, high = (
                    process.warp(blind.warp.inverse(it)) for it in (mean - sd, mean, mean + sd)
                )
                forecast.predictions[process] = Prediction(mean, (high - low) / 2)
            self._blind_scores = dict(zip(places, event.scores_of(forecast)[0], strict=True))
        return np.array([self._blind_scores[it] for it in places])


def _record_of(process: Smooth) -> Array:
    """An sd for runs far out. Being unsure there explains nothing, so only its errors count."""
    usual = np.minimum(process.usual_remote_error, _MOST_USUAL * process.typical_slope)
    return np.hypot(usual, _LEAST_SD * process.typical_slope)
