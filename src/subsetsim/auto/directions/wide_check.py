"""Looks for failure across the known directions, at points that are far out in all the others.

A point whose inputs spread s times as widely as their law lies in a half-space at distance β with
chance Φ(-β/s), whatever the dimension. So a few dozen such points cut any mode that matters.
They lie beyond what a model is built for, so its errors there end no run.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from subsetsim.arguments import Array, Mask
from subsetsim.auto.directions.projection import Projection
from subsetsim.auto.learning.mode_search import search_depth
from subsetsim.auto.surrogate.transforms import Warp, logarithm

POINTS, _BATCH = 48, 8  # one in ten lies in a half-space at the depth, so all miss it 1 time in 150
_AMPLITUDE = 1.1  # of the depth, for half of the inputs: a mode of one input is cut too
_RETREAT, _MOST_RETREATS = 0.75, 3  # of the amplitude, where the model gives no number
_MOST_PUSHES = 2
_OUTLIER = 4.0  # robust standard deviations
_FELT = 0.02  # of the probability
_SUSPECTS, _SAME_SLOPE = 3, 0.3
MOST_COST = POINTS + _MOST_PUSHES * (_BATCH + 1) + _SUSPECTS  # unless the model breaks down
_HALVINGS, _JUMP = 8, 0.2  # a share of the rise that is left after these


@dataclass(frozen=True)
class Findings:
    """What the wide points showed.

    Attributes:
        suspect, excess: A point whose output the known directions do not explain.
        usual: The median excess at these points.
        ceiling: The most that one half-space through such points could add to the probability.
        thorough: False if the model broke down, or failed, nearly everywhere that far out.
    """

    suspect: Array | None
    excess: float
    usual: float
    ceiling: float
    thorough: bool

    @property
    def half_way(self) -> float:
        """From the usual excess to the suspect's, or to failure if that is nearer."""
        return (self.usual + min(self.excess, 0.0 if self.usual < 0 else math.inf)) / 2


class Reach:
    """How far out wide points go. They move in by the factor `retreat` where the model breaks."""

    def __init__(self, probability: float, retreat: float) -> None:
        self.amplitude = _AMPLITUDE * search_depth(probability)
        self.retreats, self._retreat = 0, retreat

    @property
    def is_lost(self) -> bool:
        return self.retreats > _MOST_RETREATS

    def keeps(self, informative: Mask) -> bool:
        """Whether a batch counts. If most of it says nothing, the next lies nearer the centre."""
        if informative.mean() >= 0.5:
            return True
        self.amplitude *= self._retreat
        self.retreats += 1
        return False


class WideCheck:
    """`slope` is the first gradient, or 0 if it explains nothing; `centre` is the excess at 0."""

    def __init__(
        self, trials: Projection, slope: Array, centre: float, rng: np.random.Generator
    ) -> None:
        self.trials, self.limit_state, self.rng = trials, trials.limit_state, rng
        self._length, self._centre = float(np.linalg.norm(slope)), min(centre, 0.0)
        self._downhill, self._push = -slope / (self._length or 1.0), 0.0

    @property
    def offset(self) -> Array:
        """The middle of the wide points."""
        return self._push * self._downhill

    def run(self, probability: float) -> Findings | None:
        """None if the budget ran out."""
        self.limit_state.announce("looking for other modes")
        reach, pushes = Reach(probability, _RETREAT), 0
        points, excess = self.trials.whole_points[:0], np.empty(0)
        while len(excess) < POINTS:
            # Enough to keep every worker busy, unless the check could then not be finished.
            most = max(int(self.limit_state.remaining) // (2 * _BATCH), 1)
            size = _BATCH * min(math.ceil(self.limit_state.batch_size / _BATCH), most)
            if self.limit_state.remaining < size + _SUSPECTS:
                return None
            batch = self._wide(size, reach.amplitude)
            values = self.limit_state.tolerantly(batch)
            informative = values > -np.inf
            if not reach.keeps(informative):
                if reach.is_lost:
                    return Findings(None, 0.0, 0.0, 0.0, thorough=False)
                continue
            usual = float(np.median(values[informative]))
            # The curvature of the known mode would hide another, so move down its slope.
            if not len(excess) and self._centre / 2 < usual < np.inf and pushes < _MOST_PUSHES:
                pushes += 1
                middle = np.nanargmin(np.abs(values - usual))
                if self._is_on_slope(batch[middle], values[middle]):
                    push = (usual - self._centre) / self._length
                    self._push += min(push, math.sqrt(len(batch[0])))
                    continue
            points = np.vstack([points, batch[informative]])
            excess = np.append(excess, values[informative])
        usual = float(np.median(excess))
        stakes = self._stakes(excess, usual, reach.amplitude / math.sqrt(2), probability)
        row = self._suspect(points, excess, stakes > _FELT * probability)
        suspect, value = (None, 0.0) if row is None else (points[row], float(excess[row]))
        thorough = not reach.retreats and usual < 0
        return Findings(suspect, value, usual, float(stakes.max()), thorough)

    def is_jump(self, safe: Array, low: float, failing: Array, high: float) -> bool:
        """Whether the rise between two points stays in one place, however closely one looks."""
        rise = high - low
        for _ in range(int(min(_HALVINGS, self.limit_state.remaining))):
            value = float(self.limit_state.tolerantly((middle := (safe + failing) / 2)[None])[0])
            if value > (low + high) / 2:
                failing, high = middle, value
            else:
                safe, low = middle, value
        return not high - low < _JUMP * rise

    def _wide(self, n: int, amplitude: float) -> Array:
        d = self.limit_state.dimension
        signs = np.resize([1.0, 0.0, -1.0, 0.0], d) * self.rng.choice([-1, 1], (n, d))
        wide = self.trials.view.across(amplitude * self.rng.permuted(signs, axis=1))
        return wide + self.offset

    def _stakes(self, excess: Array, usual: float, spread: float, probability: float) -> Array:
        """What each point would add, if a half-space held it and all that are worse."""
        worse = (excess[:, None] <= excess).sum(axis=1)
        share = stats.beta.ppf(0.9, worse + 1, len(excess) - worse + 1)
        gain = (excess - usual) / self._length if self._length else 0.0
        chance = special.ndtr(np.nan_to_num(special.ndtri(probability) + gain))
        return special.ndtr(spread * special.ndtri(share)) * np.where(excess > 0, 1.0, chance)

    def _suspect(self, points: Array, excess: Array, matters: Mask) -> int | None:
        """The worst point that stands out from the rest, or that fails off the known slope."""
        finite = excess[np.isfinite(excess)]
        values = (logarithm(finite, self.trials.zero) or Warp())(excess)
        with np.errstate(invalid="ignore"):
            above = np.nan_to_num(values - np.median(values), nan=np.inf)
        spread = max(1.48 * np.median(np.abs(above)), 0.01 * abs(np.median(values)))
        order, failed = np.argsort(-excess), excess > 0
        unusual = (above > _OUTLIER * spread) | (excess == np.inf)
        if len(rows := order[(unusual & (failed | matters))[order]]):
            return int(rows[0])
        rows = order[failed[order]][: _SUSPECTS if self._length else 0].tolist()
        return next((i for i in rows if not self._is_on_slope(points[i], excess[i])), None)

    def _is_on_slope(self, point: Array, excess: float) -> bool:
        if not self._length:
            return False
        lower = self.limit_state.tolerantly((point + self._downhill)[None])[0]
        return bool(excess - lower > _SAME_SLOPE * self._length)
