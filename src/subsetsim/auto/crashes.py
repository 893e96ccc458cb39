"""Whether runs without a number may be treated as `on_error` says, and then be learned from."""

from collections.abc import Callable

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.noise import STEP
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods.skipping import PROBE_ROUNDS, PROBES

_MOST_TWINS = 5  # crashes that are examined, before all are taken to lie in a region
_TYPICAL, _BATCH, _ENOUGH = 200, 10, 3  # runs of the inputs' own law, which would show a rate of 2%


def skips_gather(
    limit_state: LimitState, nearness: Callable[[Array], Array] | None
) -> tuple[int, int] | None:
    """(j, k), if j skips among the k points nearest to failure are too many for chance."""
    return limit_state.skips.gathering(nearness, staged=nearness is None)


def probe_skips(
    limit_state: LimitState,
    failing: Array,
    nearness: Callable[[Array], Array] | None,
    rng: np.random.Generator,
) -> None:
    """As `skipping.probe`, but with no kriging model: try failing points, and typical ones."""

    def skips_among(points: Array) -> bool:
        affordable = int(min(len(points), limit_state.remaining))
        return bool(affordable and np.isnan(limit_state(points[:affordable])).any())

    for _ in range(PROBE_ROUNDS if limit_state.skips.n_skipped and len(failing) else 0):
        if skips_gather(limit_state, nearness) or not skips_among(rng.choice(failing, PROBES)):
            return
        skips_among(rng.standard_normal((PROBES, limit_state.dimension)))


class CountedCrashes:
    """Under "fail" and "safe", tells a region where the solver diverges from scattered crashes.

    `typical` has the runs of the inputs' own law that failed, and how many were made, once one of
    those has crashed.
    """

    def __init__(self, limit_state: LimitState, rng: np.random.Generator) -> None:
        self.limit_state, self.rng = limit_state, rng
        self.scattered = False
        self.typical: tuple[Array, int] | None = None
        self._seen = self._twins = 0

    def examine(self) -> None:
        """A crash is scattered if the model runs on both sides of it."""
        state = self.limit_state
        if self.scattered or self._twins == _MOST_TWINS or state.remaining < 2:
            return
        crashed = np.flatnonzero(np.isinf(state.excesses) & np.isnan(state.table).all(axis=1))
        if not len(crashed) or crashed[-1] < self._seen:
            return
        nudge = STEP * self.rng.choice([-1, 1], state.dimension)
        twins = (state.points[crashed[-1:]] + it for it in (nudge, -nudge))
        sides = (state.tolerantly(it)[0] for it in twins)  # retries may leave none for the second
        self.scattered = all(map(np.isfinite, sides))
        self._seen, self._twins = len(state.points), self._twins + 1
        if self.scattered and state.problem.on_error == "fail":
            self._count_typical()

    def _count_typical(self) -> None:
        state, points, excess = self.limit_state, self.limit_state.points[:0], np.empty(0)
        while size := int(min(_BATCH, _TYPICAL - len(points), state.remaining)):
            points = np.vstack([points, self.rng.standard_normal((size, state.dimension))])
            excess = np.append(excess, state(points[-size:]))
            if np.isinf(excess).sum() >= _ENOUGH:
                break
        if np.isinf(excess).any():
            self.typical = (points[excess > 0], len(points))
