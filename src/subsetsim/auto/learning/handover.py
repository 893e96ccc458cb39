"""When a surrogate alone will not do, and a sample of the model should take over."""

import math
from typing import Any, Literal, TypeAlias

import numpy as np

from subsetsim.auto.noise import STEP, measure_noise
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.trials import Trials

Obstacle: TypeAlias = Literal["noise", "rough", "slow", "skips", "crashes"]

ROUGH_COV = 0.3  # from here on the probability is known well enough to guide the search for modes
IDEAL_SAMPLES = 3.0  # over the target cov: about what sampling takes even with a perfect guide
_USUAL_SAMPLES = 6.0  # the same, with a guide that is merely good
# Over the target cov. Sampling grows dear as the target tightens, so waiting for a surrogate that
# is still far off, or that is closing in slowly, is then worth more.
_WAIT_IF_STUCK, _WAIT_IF_SLOW = 2.0, 2.5
_LONGEST_WAIT, _HALF_WAY = 200, 0.4  # evaluations; a share of the usual number
_PATIENCE, _PATIENCE_PER_INPUT = 300, 5  # a surrogate that has not settled by then will not
_RECENT, _MOSTLY = 8, 6  # so many skipped runs among the latest are no accident
# Shifts of the threshold, in decay lengths. The first two are also multiplied by the target cov.
_HEARD, _FELT, _SLOPE_ERROR = 0.1, 0.3, 0.02
_NEARBY = np.geomspace(0.003, 0.1, 200)  # enough to land in a corner of several pieces
_FAINTEST = 1e-4  # of a typical excess: less is the curvature of the model


def usual_size(dimension: int) -> int:
    """The evaluations that smooth models take, from benchmarks/estimate.py."""
    return 20 + 8 * dimension


class Handover:
    """`noise` is the sd of the model's noise, once some has been measured."""

    def __init__(self, trials: Trials, target: float, rng: np.random.Generator) -> None:
        self.trials, self.target, self.rng = trials, target, rng
        self.limit_state, self._usual = trials.limit_state, usual_size(trials.n_read)
        patience = _PATIENCE + _PATIENCE_PER_INPUT * trials.n_read
        self._known = len(self.limit_state.points)
        self._last_point, self._deadline = self._known + patience, math.inf
        self.obstacle: Obstacle | None = None
        self.noise, self._listened_at = 0.0, 0

    @property
    def may_still_settle(self) -> bool:
        learnable = self.obstacle not in ("noise", "crashes")
        return learnable and len(self.limit_state.points) < self._last_point

    def allow_another_try(self) -> None:
        self._deadline = len(self.limit_state.points) + self._usual // 2

    def is_due(self, surrogate: Any, pool: Pool | None, cov: float, checking: bool) -> bool:
        """`cov` is the surrogate's least of late. A rough surrogate's own word is never taken."""
        self.trials.crashes.examine()
        if np.isnan(self.limit_state.excesses[-_RECENT:]).sum() >= _MOSTLY:
            self.obstacle = "skips"
        elif self.trials.crashes.scattered:
            self.obstacle = "crashes"
        elif pool and self.trials.n_read and self._is_noisy(surrogate, pool, cov, checking):
            self.obstacle = "noise"
        elif checking and (surrogate.is_rough or self._has_lone_failures(surrogate)):
            self.obstacle = "rough"
        elif not checking and self._is_late(cov if pool else 0.0):
            self.obstacle = "rough" if surrogate.is_rough else "slow"
            if pool and self.trials.n_read and not self.noise and self._listen(surrogate, pool):
                self.obstacle = "noise"  # which a fit can pass off as short ranges
        else:
            return False
        return True

    def still_needed(self, cov: float) -> float:
        """On a smooth model, the cov falls about as fast as the squared evaluations grow."""
        return len(self.trials.points) * (math.sqrt(cov / self.target) - 1)

    def _is_late(self, cov: float) -> bool:
        n, target = len(self.limit_state.points), self.target
        if n >= min(self._deadline, self._last_point):
            return True
        if self._deadline < math.inf or not self.trials.n_read:
            return False
        n -= self._known
        if cov > ROUGH_COV and n >= min(max(self._usual, _WAIT_IF_STUCK / target), _LONGEST_WAIT):
            return True
        sampling = max(_USUAL_SAMPLES / target, (cov / target) ** 2)
        waited = n >= max(_HALF_WAY * self._usual, _WAIT_IF_SLOW / target)
        return waited and self.still_needed(cov) > sampling

    def _has_lone_failures(self, surrogate: Any) -> bool:
        """Whether it predicts nothing to fail around some point that did, as with a flag."""
        excess, d = self.trials.excesses, self.trials.dimension
        failed = self.trials.points[(excess > 0) & (excess < math.inf)]
        steps = _NEARBY[:, None] * self.rng.standard_normal((len(_NEARBY), d))
        return any(surrogate.mean(point + steps).max() <= 0 for point in failed)

    def _is_noisy(self, surrogate: Any, pool: Pool, cov: float, checking: bool) -> bool:
        """It is only worth an evaluation when the fit leaves room for noise."""
        n = len(self.trials.points)
        odd = surrogate.is_rough and n >= max(self._usual / 2, 2 * self._listened_at)
        loose = checking and cov > _FELT * self.target and not surrogate.is_explained
        due = odd or (loose and not self._listened_at)
        return due and not self.noise and self._listen(surrogate, pool)

    def _listen(self, surrogate: Any, pool: Pool) -> bool:
        """Whether there is noise that matters. A twin of one evaluation tells it from a bend."""
        trials = self.trials
        excess, self._listened_at = trials.excesses, len(trials.points)
        finite = excess[np.isfinite(excess)]
        if self.limit_state.remaining < 1 or not len(finite):
            return False
        row = np.argsort(np.abs(excess))[len(finite) // 5]  # near the boundary, but not on a jump
        pair = trials.points[row] + np.outer([0, STEP], self.rng.choice([-1, 1], trials.dimension))
        decay = float(np.ptp(surrogate.as_excess(pool.decay_length * np.array([-0.5, 0.5]))))
        least = max(_HEARD * self.target * decay, _FAINTEST * float(np.median(np.abs(finite[:8]))))
        expected = excess[row] + np.diff(surrogate.as_excess(surrogate.mean(pair)))[0]
        if max(least, _SLOPE_ERROR * decay) < abs(trials(pair[1:])[0] - expected) < math.inf:
            self.noise = measure_noise(self.limit_state, pair[1], least, self.rng) or 0.0
        return self.noise > _FELT / _HEARD * least
