"""A `Problem`'s evaluations as a design: with known runs, without skipped ones, and centred."""

import numpy as np

from subsetsim.algorithms.design import Design
from subsetsim.arguments import Array, Mask
from subsetsim.evaluation.limit_state import LimitState


class RecordedDesign(Design):
    """It reads what the limit state has recorded. `finite` cuts infinite values, for kriging."""

    def __init__(self, limit_state: LimitState, finite: bool) -> None:
        super().__init__(limit_state)
        self._limit_state = limit_state
        self._finite = finite
        self.just_skipped = False  # any of the points that were last added

    @property
    def data(self) -> tuple[Array, Array]:
        if self._finite:
            return self._limit_state.design
        values = self._limit_state.excesses
        answered = ~np.isnan(values)
        return self._limit_state.points[answered], values[answered]

    @property
    def n_answers(self) -> int:
        return self._limit_state.n_points - self._limit_state.skips.n_skipped

    def add(self, points: Array) -> Array:
        values = self._limit_state(points)
        skipped = np.isnan(values)
        self.just_skipped = bool(skipped.any())
        return values[~skipped]

    def is_new(self, points: Array) -> Mask:
        return self._limit_state.is_new(points)

    def sites(self, points: Array) -> Array:
        return self._limit_state.problem.space.centred(points)
