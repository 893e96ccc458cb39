"""The estimator: the surrogate's integral, corrected by fresh runs. See docs/estimator.md.

A round freezes the surrogate and draws runs where it is in doubt. Each run gives one term, whose
mean is the probability. Where the surrogate is precise, a term is the probability with the whole
boundary shifted by that run's residual. Elsewhere only the run's outcome counts, with the
surrogate as a control variate, and the terms are unbiased however wrong that is.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Indices
from subsetsim.auto.event import SURE
from subsetsim.auto.integral import Pool, draw, effective_size

_TRUSTED_VARIANCE = 0.6  # of a shifted term, relative: beyond it the shift is no small one
_GATE_SHARE = 0.003  # of the probability, that hinges on gates: a residual says nothing of a jump
_BLIND_SHARE = 0.15  # of the runs by outcome go wherever the mixture does
_BLUR = 0.6  # of the usual sd, for which a round allows everywhere
_MOST_BLUR = 10.0  # times the usual sd: a band much wider would only waste runs
_BLUR_POINTS = 100  # over which the usual sd is the median
_CANDIDATES = 4  # effective ones, for each run that is drawn
_SLACK = 1.2  # times its size, before a pool is enlarged
_LARGEST_POOL = 100_000  # points that are kept, for the memory
_PRIOR_TERMS = {True: 4.0, False: 8.0}  # what the foreseen variance is worth, if shifted or not
_SMALLEST_UNIT = 1e-30  # of the largest probability of a round, so that squares stay finite
_PRECISE_ENOUGH = 3.0  # a term of this variance, in squared targets, counts as much as an exact one
INTEGRAL_SHARE = 0.35  # of the target cov, which then adds an eighth to the variance
ROUGH_COV = 0.5  # an estimate this unsure misjudges its own error too
_RESIDUALS = np.linspace(-SURE, SURE, 57)
_NORMAL = special.softmax(-(_RESIDUALS**2) / 2)
_POINTS_PER_RUN = 20  # of a pool at least, so that blind runs seldom repeat
_MOST_ENLARGING = 10.0  # times, at once: a thin band's effective size is itself unsure
_MOST_WORK = 5e8  # points of an integral times runs of its surrogate: some ten seconds
_LARGEST_INTEGRAL = 10**7  # points, of which only the scores and weights are kept


@dataclass(frozen=True)
class Outlook:
    """How a round would read its runs, and the variance of one term if the surrogate is honest."""

    is_shifted: bool
    variance: float
    probability: float

    @classmethod
    def of(cls, pool: Pool, may_shift: bool = True) -> "Outlook":
        shifted = cls.reading(pool, True)
        at_gates = np.mean(pool.interest * (pool.gates >= 0)) > _GATE_SHARE * pool.probability
        is_trusted = may_shift and shifted.relative_variance <= _TRUSTED_VARIANCE and not at_gates
        return shifted if is_trusted else cls.reading(pool, False)

    @classmethod
    def reading(cls, pool: Pool, is_shifted: bool) -> "Outlook":
        if is_shifted:
            shifted = pool.shifted(_RESIDUALS)
            variance = _NORMAL @ np.square(shifted - _NORMAL @ shifted)
        else:
            variance = np.mean(pool.doubts**2 / _odds(pool.doubts, False))
        return cls(is_shifted, float(variance), pool.probability)

    @property
    def relative_variance(self) -> float:
        return self.variance / self.probability**2 if self.probability > 1e-150 else math.inf


@dataclass
class Round:
    """`rows` are those of its pool that were drawn, perhaps more than once."""

    pool: Pool
    outlook: Outlook
    rows: Indices
    odds: Array
    terms: Array = field(default_factory=lambda: np.empty(0))
    n_failed: int = 0

    @classmethod
    def drawn(
        cls, pool: Pool, outlook: Outlook, size: int, affordable: float, rng: np.random.Generator
    ) -> "Round":
        """`affordable` is a variance that would cost no further runs."""
        pool = _blurred(pool, _BLUR, rng)
        if not outlook.is_shifted:
            variance = Outlook.reading(pool, False).relative_variance
            if variance < affordable:  # a band that is wider than it need be catches more mistakes
                pool = _blurred(
                    pool, min(math.sqrt(affordable / (variance + 1e-12)), _MOST_BLUR), rng
                )
        outlook = Outlook.reading(pool, outlook.is_shifted)
        pool, rows, odds = doubtful(pool, size, rng, outlook.is_shifted)
        return cls(pool, outlook, rows, odds)

    @classmethod
    def exact(cls, pool: Pool) -> "Round":
        """For a condition that needs no model: there is nothing to correct."""
        outlook = Outlook(True, 0.0, pool.probability)
        return cls(pool, outlook, np.empty(0, dtype=int), np.empty(0), np.zeros(1))

    @classmethod
    def without_runs(cls, pool: Pool, rng: np.random.Generator) -> "Round":
        """As one term that found nothing to correct. Its variance is then twice that foreseen."""
        pool = _blurred(pool, _BLUR, rng)
        return replace(cls.exact(pool), outlook=Outlook.reading(pool, True))

    @property
    def points(self) -> Array:
        return self.pool.points[self.rows]

    def read(self, margins: Array, residuals: Array) -> None:
        """A margin of NaN is a run that was skipped, or never made."""
        known, pool, rows = ~np.isnan(margins), self.pool, self.rows
        self.n_failed = int((margins > 0).sum())
        if self.outlook.is_shifted:
            self.terms = (pool.shifted(np.nan_to_num(residuals)) - pool.probability)[known]
        else:
            surprises = (margins > 0) - pool.chances[rows]
            self.terms = (pool.weights[rows] / self.odds * surprises)[known]

    @property
    def integrand(self) -> Array:
        pool = self.pool
        return pool.weights * (pool.scores > 0 if self.outlook.is_shifted else pool.chances)


def _blurred(pool: Pool, share: float, rng: np.random.Generator) -> Pool:
    """With a share of each usual sd added everywhere: where a fit is too sure, it cannot know."""
    if not pool.doubts.any():
        return pool
    event = pool.event
    rows = draw(pool.doubts[: len(pool.points)], _BLUR_POINTS, rng)
    forecast = event.forecast(pool.points[rows])
    sources = event.deciding(forecast)
    blur = {}
    for source in dict.fromkeys(sources):  # away from where it decides, its sd may be of any size
        sds = forecast.predictions[source].sd[[it is source for it in sources]]
        blur[source] = share * np.median(sds, axis=0)
    event = replace(
        event, blur={it: np.hypot(sd, event.blur.get(it, 0)) for it, sd in blur.items()}
    )
    return Pool(
        event,
        pool.mixture,
        pool.points,
        pool.weights[: len(pool.points)],
        *event.scores(pool.points),
    )


def doubtful(
    pool: Pool, size: int, rng: np.random.Generator, without_blind: bool = True
) -> tuple[Pool, Indices, Array]:
    """A pool that is large enough, rows drawn by their doubt, and their odds beside the mixture."""
    while len(pool.points) == len(pool) < _LARGEST_POOL:
        share = effective_size(pool.doubts) / (_CANDIDATES * size)
        if share >= 1 and len(pool) >= _POINTS_PER_RUN * size:
            break
        growth = min(_SLACK / (share + 1 / _MOST_ENLARGING), _MOST_ENLARGING)
        pool = pool.enlarged(min(len(pool) * growth + _POINTS_PER_RUN * size, _LARGEST_POOL), rng)
    odds = _odds(pool.doubts[: len(pool.points)], without_blind)
    order = np.argsort(pool.scores[: len(odds)], kind="stable")  # so that the draw is stratified
    rows = rng.permutation(order[draw(odds[order], size, rng)])
    return pool, rows, odds[rows]


def _odds(doubts: Array, without_blind: bool) -> Array:
    if not doubts.any():
        return np.ones(len(doubts))
    blind = 0.0 if without_blind else _BLIND_SHARE
    return (1 - blind) * doubts / doubts.mean() + blind


@dataclass(frozen=True)
class Tally:
    """`size` is as many equal terms as the rounds are worth. The variances are relative."""

    probability: float
    sampling_variance: float
    integral_variance: float
    size: float
    degrees_of_freedom: float
    shares: Array
    factor_variance: float = 0.0

    @property
    def cov(self) -> float:
        return math.sqrt(self.sampling_variance + self.integral_variance + self.factor_variance)


def tally(rounds: list[Round], target: float) -> Tally:
    """Rounds count by the variance that was foreseen, since that is independent of their terms."""
    sizes = np.array([len(it.terms) for it in rounds])
    largest = max(it.outlook.probability for it in rounds)
    unit = max(rounds[-1].outlook.probability, _SMALLEST_UNIT * largest)
    foreseen = np.array([it.outlook.variance for it in rounds]) / unit**2 + 1e-12
    # Surrogates get better, so one that was surer than a later one was too sure.
    foreseen = np.maximum.accumulate(foreseen[::-1])[::-1]
    integrands = [it.integrand / unit for it in rounds]
    integrals = np.array([it.mean() for it in integrands])
    # So was one that lay far from the latest: its terms had that gap to make up.
    foreseen = np.maximum(foreseen, np.square(integrals - integrals[-1]))
    precisions = sizes / np.maximum(foreseen, _PRECISE_ENOUGH * target**2)
    shares = precisions / precisions.sum()
    probability = float(shares @ (integrals + [it.terms.mean() / unit for it in rounds]))
    size = 1 / (shares**2 @ (1 / sizes))
    prior = _PRIOR_TERMS[rounds[shares.argmax()].outlook.is_shifted]
    terms = [it.terms / unit for it in rounds]
    squares = [
        np.square(it - it.mean()).sum() / max(len(it) - 1, 1) if len(it) > 1 else it[0] ** 2
        for it in terms
    ]
    # Terms that agree on a large correction show that the surrogate was too sure all the same.
    foreseen = np.maximum(foreseen, [it.mean() ** 2 for it in terms])
    shown, expected = shares**2 @ (squares / sizes), shares**2 @ (foreseen / sizes)
    degrees = max(size - 1, 0)
    # The posterior mean of the variance, under an inverse gamma prior.
    sampling = (degrees * shown + prior * expected) / (degrees + prior - 2)
    integral = shares**2 @ [it.var() / len(it) for it in integrands]
    # Welch and Satterthwaite: the integral's variance is known well.
    freedom = (degrees + prior) * (1 + integral / sampling) ** 2
    if probability <= 0:
        return Tally(0.0, math.inf, 0.0, size, freedom, shares)
    variances = (float(sampling / probability**2), float(integral / probability**2))
    return Tally(min(probability * unit, 1.0), *variances, float(size), float(freedom), shares)


def sharpen(rounds: list[Round], target: float, rng: np.random.Generator) -> None:
    """Enlarges their pools, until the integrals together have little error beside the rest."""
    total = tally(rounds, target)
    cov = INTEGRAL_SHARE * max(target, math.sqrt(total.sampling_variance))
    for it, share in zip(rounds, total.shares, strict=True):
        if total.probability > 0:
            wanted = share * (it.integrand / total.probability).var() / cov**2
            n_runs = sum(len(part.data) for part in it.pool.event.surrogate.processes)
            wanted = min(wanted, _LARGEST_INTEGRAL, _MOST_WORK / max(n_runs, 1))
            if wanted > _SLACK * len(it.pool):
                it.pool = it.pool.enlarged(wanted, rng, keep_points=False)
