"""Keeps a guide fitted to models that no smooth surrogate follows."""

import math
from dataclasses import replace

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.auto.attempt import MOST_INPUTS
from subsetsim.auto.guided.gaps import Gap
from subsetsim.auto.guided.guide import Fit, Guide, Opinion, Sure, opinions
from subsetsim.auto.guided.networks import NetworkFitter
from subsetsim.auto.guided.noisy import NoisyFitter
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.surrogate.transforms import logarithm
from subsetsim.auto.trials import Trials

_MOST_FITTED = 300
# Widths for `squashed`, as shares of a typical excess. Kriging's keeps little but the sign, which
# is all that a jump or a pole leaves to learn.
_FOR_KRIGING, _FOR_NETWORKS = 0.1, 1.0
_FEWEST_FOR_NETWORKS = 30
_SQUASH_HANDICAP = 2.0  # in loss: while few points have failed, signs are too easy to predict
_MOST_FOR_GAPS = 10  # inputs: with more, neighbours are too far apart to show a jump
_FEWEST_FAILED = 3
_INWARD = 1.0  # how far a guide looks past the likeliest failure that was seen, in squared radius


def squashed(excess: Array, width: float) -> Array:
    """Nearly proportional to the excess within `width` of 0, and nearly its sign beyond."""
    return np.sign(excess) * (1 - width / (np.abs(excess) + width))


class GuideFitter:
    plainest: Fit

    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self._networks, self._region = NetworkFitter(rng), NetworkFitter(rng)
        self.trials = trials
        self._plain, self._logged, self._squashed = NoisyFitter(), NoisyFitter(), NoisyFitter()
        self._surprise = np.empty(0)

    def sharpened(self, noise: float) -> float:
        """A nugget rests on more runs than a measured noise does, but also holds any misfit."""
        kriging = self._plain.kriging
        nugget = kriging.sd * math.sqrt(kriging.nugget) if kriging else 0.0
        return nugget if noise / 1.5 < nugget < 1.5 * noise else noise

    def leave_one_out(self) -> Array | None:
        """Of a projection, whose plainest fit is in the units of the excess."""
        if not self._plain.kriging:
            return None
        mean, sd = self.plainest.left_out.T
        return self.trials.left_out_table(mean, sd, self.plainest.values)

    def refit(self, other: Fit | None, pool: Pool | None) -> Guide | Sure:
        """`other` is a surrogate from elsewhere, which competes with those fitted here."""
        trials = self.trials
        points, excess = trials.points, trials.excesses
        failed, local = excess > 0, not trials.is_projection
        diverges = np.isinf(excess).sum() >= _FEWEST_FAILED and not trials.crashes.scattered
        fits = self._own_fits(points, excess) if trials.dimension <= MOST_INPUTS else []
        if other and not (diverges and fits):  # it would have made up values for those points
            fits.insert(0, (other, 0.0))
        self.plainest = fits[0][0]
        if not failed.any():  # doubt would only keep the search short of failure
            return Sure(self.plainest)
        rivals = [(it, h) for fit, h in fits for it in opinions(fit, points, failed, local)]
        if diverges:
            rivals += self._with_a_region(rivals, points, excess)
        nearest = np.square(points[failed]).sum(axis=1).min()
        slack = _INWARD + 2 * math.sqrt(2 * trials.dimension / failed.sum())
        guide = Guide.of(rivals, nearest - slack if local else 0.0, pool)
        self._surprise = guide.members[0].left_out * np.where(failed, -1, 1)
        if local and self._squashed.kriging and trials.dimension <= _MOST_FOR_GAPS:
            guide = replace(guide, gap=Gap(points, excess, self._squashed.kriging.ranges))
        return guide

    def _own_fits(self, points: Array, excess: Array) -> list[tuple[Fit, float]]:
        rows, finite = self._telling_rows(len(excess)), np.isfinite(excess)
        sizes = np.abs(excess[finite])
        unit = float(np.median(sizes[:8])) if sizes.any() else 1.0
        unit = unit or float(sizes.max())
        fits, known = [], rows[finite[rows]]  # a crash says nothing of the values around it
        if len(known) > _FEWEST_FAILED:
            fits.append((self._plain.fit(points, excess, known), 0.0))
            if warp := logarithm(excess[finite], self.trials.zero):
                fits.append((self._logged.fit(points, warp(excess), known), 0.0))
        if (excess > 0).sum() >= _FEWEST_FAILED or not fits:
            signs = [self._squashed.fit(points, squashed(excess, _FOR_KRIGING * unit), rows)]
            if len(excess) >= _FEWEST_FOR_NETWORKS:
                signs.append(self._networks.fit(points, squashed(excess, _FOR_NETWORKS * unit)))
            fits += [(fit, _SQUASH_HANDICAP) for fit in signs]
        return fits

    def _with_a_region(
        self, rivals: list[tuple[Opinion, float]], points: Array, excess: Array
    ) -> list[tuple[Opinion, float]]:
        """Where a solver diverges is learned apart from its values, which it would spoil."""
        side = 1 if (excess == np.inf).sum() >= (excess == -np.inf).sum() else -1
        inside = excess == side * np.inf
        fit = self._region.fit(points, np.where(inside, 1.0, -1.0))
        region = min(opinions(fit, points, inside, local=True), key=lambda it: it.loss)
        values = [it for it, _ in rivals if np.isinf(it.fit.values).any()]
        return [(it.beside(region, side, excess > 0), 0.0) for it in values]

    def _telling_rows(self, n: int) -> Indices:
        """The first, which are spread out, those that were hardest to predict, and the latest."""
        priority = np.arange(n, dtype=float)
        priority[np.argsort(-self._surprise[:n])[: _MOST_FITTED // 2]] = np.inf
        priority[: _MOST_FITTED // 5] = np.inf
        return np.sort(np.argsort(-priority)[:_MOST_FITTED])
