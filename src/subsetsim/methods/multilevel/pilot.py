"""Levels, error bounds and subsets for a `Problem`, from a pilot. The paper takes them as given."""

import math
from dataclasses import dataclass

import numpy as np

from subsetsim.algorithms.multilevel.subsets import Subset, least_thresholds
from subsetsim.arguments import Array
from subsetsim.methods.multilevel.models import Level, Models

SAFETY = 1.5  # a bound over the largest error seen, since the run meets far more states
# A way to fail matters if its share is about tol, so the pilot grows as 1 / tol.
_PARTICLES_TIMES_TOL, _FEWEST_PARTICLES, _MOST_PARTICLES = 20, 100, 1000
_CHAIN_LENGTH = 5  # so one particle in five survives a stage
_MAX_STAGES = 40  # a probability of 1e-28
_FIRST_STEP, _TARGET_ACCEPTANCE = 0.6, 0.4
_LOG_STEP = math.log(1 / 0.15)  # from one planned subset to the next
_ROUNDING = 1e-9  # of the range of g: the least bound, even of a perfect model


@dataclass(frozen=True)
class Pilot:
    """Points from the bulk to failure, their exact g, and -log P(g ≤ y) at some rising y ≥ 0.

    `failing` has those of its last particles that fail, which are a sample given failure.
    """

    points: Array
    values: Array
    thresholds: Array
    depths: Array
    failing: Array

    @property
    def reached(self) -> bool:
        return bool(self.thresholds[0] == 0)

    def depth(self, threshold: float) -> float:
        return float(np.interp(threshold, self.thresholds, self.depths, right=0))

    def threshold(self, depth: float) -> float:
        return float(np.interp(depth, self.depths[::-1], self.thresholds[::-1]))


def explore(models: Models, tol: float, rng: np.random.Generator) -> Pilot:
    """A small subset simulation of the model itself: a coarser one would hide what it lacks."""
    m = int(np.clip(_PARTICLES_TIMES_TOL / tol, _FEWEST_PARTICLES, _MOST_PARTICLES))
    x = rng.standard_normal((m, models.exact.dimension))
    g = models.g(x, models.last)
    seen, step = [(x, g)], _FIRST_STEP
    thresholds, depths = [g[np.isfinite(g)].max(initial=np.finfo(float).tiny)], [0.0]
    for _ in range(_MAX_STAGES):
        y = max(np.sort(g)[m // _CHAIN_LENGTH - 1], 0.0)
        if y >= thresholds[-1]:
            break
        thresholds.append(y)
        depths.append(depths[-1] - math.log(np.mean(g <= y)))
        if y == 0:
            break
        seeds = rng.permutation(np.flatnonzero(g <= y))[: m // _CHAIN_LENGTH]
        states = [(x[seeds], g[seeds])]
        for _ in range(_CHAIN_LENGTH):
            x, g = states[-1]
            proposed = math.sqrt(1 - step**2) * x + step * rng.standard_normal(x.shape)  # (4.3)
            values = models.g(proposed, models.last)
            moved = values <= y
            seen.append((proposed, values))
            states.append((np.where(moved[:, None], proposed, x), np.where(moved, values, g)))
            step = min(1.0, step * math.exp(moved.mean() - _TARGET_ACCEPTANCE))
        x, g = map(np.concatenate, zip(*states[1:], strict=True))
    points, values = map(np.concatenate, zip(*seen, strict=True))
    return Pilot(points, values, np.array(thresholds[::-1]), np.array(depths[::-1]), x[g <= 0])


def measure(models: Models, pilot: Pilot, candidates: list[int]) -> list[Level]:
    """A level for each of these coarser models whose error has a bound."""
    if not pilot.reached or not np.isfinite(pilot.values).all():
        return []  # nothing is known of the errors near failure, or they are infinite
    levels = []
    for model in candidates:
        g = models.g(pilot.points, model)
        if np.isnan(g).any() or not np.ptp(g):
            continue
        # A straight line takes out a bias, and one that grows steadily towards failure.
        slope = np.cov(g, pilot.values)[0, 1] / g.var(ddof=1)
        errors = pilot.values - slope * g
        offset = errors.mean()
        bound = SAFETY * np.abs(errors - offset).max() + _ROUNDING * np.ptp(pilot.values)
        levels.append(Level(model, float(bound), float(slope), float(offset)))
    return levels


def worth_using(models: Models, pilot: Pilot, coarse: list[Level]) -> list[Level]:
    """Drop coarse levels for as long as that lowers the work. The model itself comes last."""

    def work(levels: list[Level]) -> float:
        """Σ √(variance · cost) over the subsets, whose square the optimal allocation costs."""
        steps = np.diff([0, *map(pilot.depth, _thresholds(levels))])
        counts = np.maximum(np.round(steps / _LOG_STEP), 1)
        prices = np.cumsum([models.prices[it.model] for it in levels])
        return float(counts @ np.sqrt(np.expm1(steps / counts) * prices))

    levels = [*(it for it in coarse if math.isfinite(it.bound)), Level(models.last)]
    while len(levels) > 1:
        best = min((levels[:k] + levels[k + 1 :] for k in range(len(levels) - 1)), key=work)
        if work(best) > work(levels):
            break
        levels = best
    return levels


def planned_subsets(pilot: Pilot, levels: list[Level]) -> list[Subset]:
    """One for each level, and more before it where the pilot shows a rare step (section 3.4)."""
    subsets: list[Subset] = []
    for level, y in enumerate(_thresholds(levels), start=1):
        outer = subsets[-1] if subsets else None
        start, end = pilot.depth(outer.threshold) if outer else 0.0, pilot.depth(y)
        count = round((end - start) / _LOG_STEP) if pilot.reached else 1
        between = np.linspace(start, end, count + 1)[1:-1]
        subsets += [Subset(level, pilot.threshold(it), outer) for it in between]
        subsets.append(Subset(level, y))
    return subsets


def _thresholds(levels: list[Level]) -> list[float]:
    return least_thresholds(it.bound for it in levels)
