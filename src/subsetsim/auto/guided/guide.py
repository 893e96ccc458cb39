"""A guide: the chance that a point fails, from surrogates and the record of their errors.

A kriging variance is the same everywhere, so near a jump it is too small and elsewhere too large.
A guide scales it by the errors that were made nearby.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from subsetsim.arguments import Array, Mask
from subsetsim.auto.guided.gaps import Gap
from subsetsim.auto.surrogate.integration import Pool

_LEAST_DOUBT = 0.01  # that a point fails, however sure the guide is
_TESTABLE = 0.005  # a chance that some hundreds of samples could bear out
_DAMPING = 2.0  # of the log chance, in the squared radius; the log density rises by a half
_GAP_CHANCE = 0.05
_NEIGHBOURS = 8  # whose errors set the scale at a point
_GLOBAL_SHARE = 0.01  # of the mean squared error, which no neighbourhood is taken to be free of
_SCALES = np.geomspace(0.1, 6, 25)
_WORST_CHANCE = 1e-3  # one surprise counts no more than this, in the loss
_SURE = 1e3  # standard deviations
_RATIOS = np.sinh(np.linspace(-1, 1, 301) * np.arcsinh(_SURE))
_THRIFT, _HOPELESS, _JUDGED = 5.0, 25.0, 2000  # loss for e times the doubt; past saving; points
_TEMPERATURE, _LEAST_SAY = 3.0, 0.1  # the loss that costs a factor e of an opinion's say


def doubt(pool: Pool) -> Array:
    """About the sd of each point's outcome: drawing in proportion to it gives the least variance.

    Chances too small for a sample ever to test count for less.
    """
    chance = special.ndtr(np.divide(*pool.predictions.T))
    return chance * np.sqrt((1 - chance + _LEAST_DOUBT) / (chance + _TESTABLE))


def mean_doubt(pool: Pool) -> float:
    return float(np.mean(pool.weights * doubt(pool)))


@dataclass(frozen=True)
class Fit:
    """A surrogate, and at each evaluation its mean and sd without that one, and the true value."""

    predict: Callable[[Array], Array]
    left_out: Array
    values: Array
    ranges: Array | float = 1.0  # the units in which points count as near


@dataclass(frozen=True)
class Sure:
    """Takes a fit at its word."""

    fit: Fit

    sd_factor, may_hide_modes = 1.0, True

    def predict(self, points: Array) -> Array:
        return self.fit.predict(points) * [1, 0.1]


@dataclass(frozen=True)
class Opinion:
    """One surrogate's chances of failure, as normal scores.

    Attributes:
        link: The score for each of `_RATIOS` of the mean to the sd.
        local: The evaluated points, and the squared standardised error at each.
        left_out: The score at each evaluation, without that one.
        loss: Minus the log likelihood of the outcomes, by those.
        region: What `beside` was given.
    """

    fit: Fit
    link: Array
    local: tuple[KDTree, Array] | None
    left_out: Array
    loss: float
    region: "tuple[Opinion, int] | None" = None

    def beside(self, region: "Opinion", side: int, failed: Mask) -> "Opinion":
        """`region` is of where the model gives no number: a failure if `side` is 1."""
        scores = side * np.maximum(side * self.left_out, region.left_out)
        loss = _loss(np.where(failed, scores, -scores))
        return replace(self, left_out=scores, loss=loss, region=(region, side))

    def scores(self, points: Array) -> Array:
        if self.region:
            region, side = self.region
            own = replace(self, region=None).scores(points)
            return side * np.maximum(side * own, region.scores(points))
        mean, sd = self.fit.predict(points).T
        if self.local:
            tree, squares = self.local
            rows = tree.query(points / self.fit.ranges, _NEIGHBOURS)[1]
            sd = sd * np.sqrt(squares[rows].mean(axis=1))
        return np.interp(mean / sd, _RATIOS, self.link)


def opinions(fit: Fit, points: Array, failed: Mask, local: bool) -> list[Opinion]:
    """That any error may recur anywhere, as noise does; and, if `local`, only near its place."""

    def opinion(ratios: Array, link: Array, near: tuple[KDTree, Array] | None) -> Opinion:
        scores = np.interp(ratios, _RATIOS, link)
        return Opinion(fit, link, near, scores, _loss(np.where(failed, scores, -scores)))

    mean, sd = fit.left_out.T
    errors = ((fit.values - mean) / sd).clip(-_SURE, _SURE)
    errors = np.where(np.isfinite(fit.values), errors, 0.0)
    found = [opinion(mean / sd, _link_from(errors), None)]
    if local and len(points) > _NEIGHBOURS:
        squares = errors**2 + _GLOBAL_SHARE * np.mean(errors**2) + 1e-12
        tree = KDTree(points / fit.ranges)
        others = tree.query(tree.data, _NEIGHBOURS + 1)[1][:, 1:]
        ratios = mean / sd / np.sqrt(squares[others].mean(axis=1))
        # As if four more points had lain one sd from the boundary, and one on the wrong side.
        sides = np.append(np.where(failed, ratios, -ratios), [1, 1, 1, -1])
        scale = min(_SCALES, key=lambda scale: _loss(sides / scale))
        found.append(opinion(ratios, _RATIOS / scale, (tree, squares)))
    return found


def _link_from(errors: Array) -> Array:
    """The errors' own law, smoothed."""
    low, high = np.quantile(errors, [0.25, 0.75])
    width = max(
        1.2 * (high - low) * len(errors) ** -0.25,
        errors.std() * max(0.2, 3 / len(errors) ** 0.7),
        1e-3,
    )
    shifted = (_RATIOS[:, None] + errors) / width
    above, below = (special.logsumexp(special.log_ndtr(it), axis=1) for it in (shifted, -shifted))
    score = special.ndtri_exp(np.minimum(above, below) - np.log(len(errors)))
    return np.where(above < below, score, -score).clip(-_SURE, _SURE)


def _loss(scores: Array) -> float:
    return float(-np.log(special.ndtr(scores) + _WORST_CHANCE).sum())


@dataclass(frozen=True)
class Guide:
    """The mean chance by several opinions. It predicts its normal score, with an sd of 1.

    The inputs' density can be 1e9 times higher at the centre than at failure, so the faintest
    doubt there would draw every point. Within the squared radius `nearest`, chances therefore fall
    faster than the density rises.
    """

    members: tuple[Opinion, ...]
    says: Array
    nearest: float = 0.0
    gap: Gap | None = None

    sd_factor, may_hide_modes = 1.0, True

    @classmethod
    def of(cls, rivals: list[tuple[Opinion, float]], nearest: float, pool: Pool | None) -> "Guide":
        """Each opinion has a handicap, and pays for its doubts about the points of the pool."""
        losses = np.array([it.loss + handicap for it, handicap in rivals])
        if pool:
            losses[losses > losses.min() + _HOPELESS] = np.inf
            points, weights = pool.points[:_JUDGED], pool.weights[:_JUDGED]
            for i in np.flatnonzero(np.isfinite(losses)):
                alone = Pool.of(cls((rivals[i][0],), np.ones(1), nearest), points, weights)
                share = max(mean_doubt(alone) / pool.probability, np.sqrt(_LEAST_DOUBT))
                losses[i] += _THRIFT * np.log(share)
        best = np.argsort(losses)[:3]
        says = np.exp((losses.min() - losses[best]) / _TEMPERATURE)
        best, says = best[says > _LEAST_SAY], says[says > _LEAST_SAY]
        return cls(tuple(rivals[i][0] for i in best), says / says.sum(), nearest)

    def predict(self, points: Array) -> Array:
        logs = special.log_ndtr([it.scores(points) for it in self.members])
        top = logs.max(axis=0)
        log_chance = top + np.log(self.says @ np.exp(logs - top))
        if self.gap:
            doubted = np.flatnonzero(log_chance < np.log(_GAP_CHANCE))
            log_chance[doubted[self.gap.holds(points[doubted])]] = np.log(_GAP_CHANCE)
        log_chance += _DAMPING * np.minimum(np.square(points).sum(axis=1) - self.nearest, 0)
        scores = special.ndtri_exp(np.minimum(log_chance, -1e-15))
        return np.column_stack([scores, np.ones(len(scores))])
