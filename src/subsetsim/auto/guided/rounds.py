"""Importance sampling of the true model, with a guide as the density and as a control variate.

A round estimates ∫g·π + E[(1{failure} - g)·π/q], where g is the guide's chance of failure. That is
unbiased whatever g, and the better g is, the less it varies. Li's thesis (section 4.2.1) draws from
g·π and averages 1/g over true failures, which has no finite variance where g is wrongly small.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.guided.guide import doubt, mean_doubt
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.surrogate.model import Predictor

Relabel = Callable[[Array, Array, Array, float], tuple[Array, float]]

_BLIND_SHARE = 0.2  # of the points go wherever the mixture does, whatever the guide says
_PHANTOM = 2.0  # the weight of one more misclassified point, so that none at all is no proof
_PRIOR_TERMS = 10  # large terms, which tell as much of the variance as the guide does
_OUT_OF_REACH = 30.0  # a weight at which a failure is as good as never drawn, in a small sample


@dataclass(frozen=True)
class Proposal:
    """The density q of a round, and a pool of candidates to draw from it.

    `reduce` maps points of standard space to those of the guide.
    """

    guide: Predictor
    mixture: Mixture
    probability: float
    doubt: float
    reduce: Callable[[Array], Array]

    @classmethod
    def of(
        cls, guide: Predictor, mixture: Mixture, pool: Pool, reduce: Callable[[Array], Array]
    ) -> "Proposal":
        return cls(guide, mixture, pool.probability, mean_doubt(pool), reduce)

    def odds(self, pool: Pool) -> Array:
        """q over the mixture's density."""
        return (1 - _BLIND_SHARE) * pool.weights * doubt(pool) / self.doubt + _BLIND_SHARE

    def variance(self, pool: Pool) -> float:
        """Of one term, if the guide is as good as it thinks."""
        return float(np.mean(np.square(pool.weights * doubt(pool)) / self.odds(pool)))

    def if_failed(self, points: Array) -> tuple[Array, Array]:
        """At points of standard space: the term that a failure would give, and 1 - g."""
        points = self.reduce(points)
        pool = Pool.of(self.guide, points, self.mixture.weights(points))
        missed = pool.weights - pool.failing
        return missed / self.odds(pool), missed / pool.weights


@dataclass(frozen=True)
class Round:
    """Its terms average to the true probability less the guide's.

    Attributes:
        foreseen, noise: The variance of one term, and that of the guide's integral.
        failed, weights: The points of standard space that failed, and π/q at each.
    """

    proposal: Proposal
    terms: Array
    foreseen: float
    noise: float
    failed: Array
    weights: Array


def play(
    proposal: Proposal,
    pool: Pool,
    size: int,
    most: float,
    evaluate: Callable[[Array], tuple[Array, Array]],
    rng: np.random.Generator,
    relabel: Relabel | None = None,
) -> Round:
    """A round of `size` points. If only `most` can be paid for, they are its first ones.

    `evaluate` gives the points in standard space, and their excess. If that is of a coarser
    model, `relabel` gives unbiased outcomes, and the variance that it adds.
    """
    odds = proposal.odds(pool)
    order = np.argsort(np.divide(*pool.predictions.T))  # strata of the guide's chance
    drawn = rng.permutation(order[draw(odds[order], size, rng)])[: int(min(most, size))]
    rows = np.array([*dict.fromkeys(drawn.tolist())])
    copies = np.bincount(drawn)[rows]
    points, excess = evaluate(pool.points[rows])
    weights, failed, known = pool.weights[rows] / odds[rows], excess > 0, ~np.isnan(excess)
    outcomes, foreseen = 1.0 * failed, proposal.variance(pool)
    if relabel:
        outcomes, added = relabel(points, excess, weights, foreseen)
        foreseen, known = foreseen + added, np.ones(len(rows), dtype=bool)
    terms = np.repeat(weights * outcomes - pool.failing[rows] / odds[rows], copies * known)
    noise = float(pool.failing.var() / len(odds))
    sample = (points[failed], (weights * copies)[failed])
    return Round(proposal, terms, foreseen, noise, *sample)


@dataclass(frozen=True)
class Tally:
    """`shares` has the weight of each round, and `size` is as many equal terms as they match."""

    probability: float
    error: float
    shares: Array
    size: float

    @property
    def cov(self) -> float:
        return self.error / self.probability if self.probability > 0 else math.inf


def tally(rounds: list[Round], failing: Array, mass: float, next_variance: float) -> Tally:
    """`failing` is a sample of what is now thought to fail, and `mass` its probability.

    A round counts by the variance that it was bound to have, not by the one that it happened to
    show. What it could hardly have drawn, as before a mode was found, counts as its bias.
    """
    sizes = np.array([len(it.terms) for it in rounds])
    foreseen, noise = np.array([(it.foreseen, it.noise) for it in rounds]).T
    hindsight, bias = np.zeros((2, len(rounds)))
    for i, it in enumerate(rounds):
        terms, missed = it.proposal.if_failed(failing)
        reachable = terms < max(_OUT_OF_REACH, sizes.sum() / 2) * mass
        # Each without its largest part, lest one point of the sample decide the shares.
        hindsight[i] = mass * np.sort(terms * missed * reachable)[:-2].sum() / len(terms)
        bias[i] = mass * np.sort(missed * ~reachable)[:-1].sum() / len(terms)
    shortfall = np.maximum(mass / np.array([it.proposal.probability for it in rounds]), 1)
    # Guides get better, so one that was surer than all of the latest was too sure.
    least = min(next_variance, *foreseen[max(len(rounds) - 2, 1) :], math.inf)
    foreseen = np.maximum(foreseen * shortfall**2, hindsight).clip(least)
    shares = 1 / (foreseen / sizes + noise + len(rounds) * bias**2)
    shares /= shares.sum()

    probability = shares @ [it.proposal.probability + it.terms.mean() for it in rounds]
    squares = np.concatenate(
        [(it.terms * k) ** 2 for it, k in zip(rounds, shares / sizes, strict=True)]
    )
    shown = float(squares.sum())
    # A sample that happens to lack its large terms understates its own variance.
    carriers = 1 / np.square(squares / shown).sum() if shown else 0.0
    caution = min(_PRIOR_TERMS / (_PRIOR_TERMS + carriers), 0.5)
    variance = shown + caution * max(shares**2 @ (foreseen / sizes) - shown, 0)
    size = 1 / (shares**2 @ (1 / sizes))
    variance += shares**2 @ noise + (shares @ bias) ** 2 + (_PHANTOM * probability / size) ** 2
    return Tally(min(float(probability), 1.0), math.sqrt(variance), shares, size)
