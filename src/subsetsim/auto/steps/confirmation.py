"""One run at each design point that matters, to see that it lies on the model's own limit."""

import copy
from typing import NamedTuple

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto import design_points
from subsetsim.auto.event import Event
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.modes import are_together, modes_of
from subsetsim.auto.runs import FINE, Batch

_LEAST_SHARE = 0.05  # of the failures, for a mode to be worth a run
_MOST_MODES = 4
_MOST_TRIES = 2  # for each: the second is moved by what the first missed
_SAMPLE = 1000  # failing points, which give the shares
_TOLERANCE = 0.02  # sds from the limit
_FARTHEST_MOVE = 1.0  # sds: after a larger miss the slope cannot be trusted either
_WITHIN_NOISE = 2.0  # of its sds


class Trial(NamedTuple):
    """`miss` is in sds, and positive if the run failed."""

    point: Array
    miss: float
    is_on_limit: bool


class Confirmation:
    """No fit sees these runs, so they never change the estimate."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._trials: list[Trial] = []
        self._modes: tuple[Event | None, list[Array]] = None, []

    def confirmed_near(self, point: Array) -> Array | None:
        return next((it.point for it in self._trials_near(point) if it.is_on_limit), None)

    def propose(self, is_noisy: bool) -> Batch | None:
        event, aims = self._knowledge.event, list[Array]()
        for point in self._design_points():
            trials = self._trials_near(point)
            if not trials:
                aims.append(point)
            elif self.confirmed_near(point) is None and len(trials) < _MOST_TRIES and not is_noisy:
                last = trials[-1]
                if abs(last.miss) < _FARTHEST_MOVE:
                    aims.append(last.point * (1 - last.miss / np.linalg.norm(last.point)))
        if not aims or len(self._trials) >= _MOST_TRIES * _MOST_MODES:
            return None
        points = np.array(aims)
        return Batch("confirmation", {FINE: points}, lambda: self._read(event, points, is_noisy))

    def _design_points(self) -> list[Array]:
        """Not those at a jump, where no run lies on the limit."""
        knowledge, pool = self._knowledge, self._knowledge.pool
        if self._modes[0] is not knowledge.event:
            assert pool
            failing = pool.failing(_SAMPLE, copy.deepcopy(knowledge.rng))
            modes = (
                modes_of(knowledge.event, knowledge.design_points, failing) if len(failing) else []
            )
            points = [it.point for it in modes[:_MOST_MODES] if it.share >= _LEAST_SHARE]
            smooth = [it for it in points if it.any() and knowledge.event.scores(it[None])[1] < 0]
            self._modes = knowledge.event, smooth
        return self._modes[1]

    def _trials_near(self, point: Array) -> list[Trial]:
        return [it for it in self._trials if are_together(it.point[None], point[None]).item()]

    def _read(self, event: Event, points: Array, is_noisy: bool) -> None:
        knowledge = self._knowledge
        sound, x, table = knowledge.outcomes(event, points, knowledge.fine)
        misses = np.full(len(points), np.inf)
        if sound.any():
            slopes = np.linalg.norm(design_points.gradients(event, points[sound]), axis=1)
            made = knowledge.fine.points[knowledge.fine.rows_at(points[sound])]
            rounding = event.margin(made) - event.margin(points[sound])
            misses[sound] = (event.observed(x, table) - rounding) / np.maximum(slopes, 1e-100)
        is_on_limit = np.abs(misses) < _TOLERANCE
        if is_noisy:
            is_on_limit |= (
                np.abs(knowledge.residuals(event, points, knowledge.fine)) < _WITHIN_NOISE
            )
        self._trials += map(Trial, points, misses.tolist(), is_on_limit.tolist())
