"""Plays round after round, and refits the guide between them."""

import math
from collections.abc import Callable

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.guided import rounds
from subsetsim.auto.guided.fits import GuideFitter
from subsetsim.auto.guided.guide import Fit, Guide, Sure
from subsetsim.auto.guided.rounds import Proposal, Round, Tally
from subsetsim.auto.learning.handover import IDEAL_SAMPLES, ROUGH_COV
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.auto.surrogate import integration
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.trials import Trials
from subsetsim.smc.particles import MAX_KEPT_POINTS

_GROWTH, _SMALLEST_ROUND, _EXPLORING_ROUND = 0.2, 12, 3
_FEWEST_TERMS = 50  # at any target: with fewer, a tenth of the probability may well go unseen
_MOST_LEARNED_FROM = 3000  # evaluations: later ones are not kept, and the guide stays as it is
_MOST_COORDINATES = 4 * 10**6  # in one round
_PILOT_POOL, _LARGEST_POOL = 4000, 400_000
_POOL_SHARE = 0.05  # of a round's variance, for the integral of the guide
_ASTRAY, _SURPRISE = 5.0, -1.5  # growth of the variance; a normal score of a chance of failure
_HINDSIGHT_POINTS = 400
_PASS_PARTICLES, _ROUNDS_A_PASS = 600, 3


class GuidedSampler:
    """`reassess` and `play` take turns. `pool` is None while no failure is in sight."""

    guide: Guide | Sure
    mixture: Mixture

    def __init__(
        self, trials: Trials, target: float, rng: np.random.Generator, pool: Pool | None = None
    ) -> None:
        self.trials, self.target, self.rng = trials, target, rng
        self.limit_state, self.fitter = trials.limit_state, GuideFitter(trials, rng)
        self.relabel: rounds.Relabel | None = None
        self._belief: tuple[Array, float, float] | None = None  # what `tally` is told
        self.rounds: list[Round] = []
        self.pool = pool
        self.tally: Tally | None = None
        self.trace: list[tuple[int, float, float]] = []
        self.variances: list[float] = []  # of one term by each guide, relative to the probability
        self.n_terms = self.n_idle = self._assessments = self._learned_from = 0

    @property
    def cov(self) -> float:
        return self.tally.cov if self.tally else math.inf

    @property
    def probability(self) -> float:
        """The guide's own, until the rounds say more."""
        if self.tally and self.cov < 1:
            return self.tally.probability
        return min(self.pool.probability, 1.0) if self.pool else 0.0

    @property
    def direct_estimate(self) -> float:
        """Without the guide as a control variate."""
        return float(sum(it.weights.sum() for it in self.rounds)) / max(self.n_terms, 1)

    @property
    def variance(self) -> float:
        return self.variances[-1] if self.variances else math.inf

    @property
    def variance_lately(self) -> float:
        return float(np.median(self.variances[-3:] or [math.inf]))

    @property
    def is_precise(self) -> bool:
        return bool(self.tally and self.tally.size >= _FEWEST_TERMS and self.cov <= self.target)

    @property
    def is_rough_known(self) -> bool:
        """Well enough to say how deep other modes must be looked for."""
        return self.cov < ROUGH_COV or len(self.rounds) > 2

    @property
    def is_learning(self) -> bool:
        return self._learned_from < _MOST_LEARNED_FROM

    def nearness(self, points: Array) -> Array:
        return self.fitter.plainest.predict(self.trials.view.reduce(points))[:, 0]

    def needed(self, target: float) -> float:
        """How many more evaluations would reach this cov, if the guide got no better."""
        variance, size = self.variance_lately, 0.0
        if self.tally and self.cov < 1:
            variance, size = min(variance, self.cov**2 * self.tally.size), self.tally.size
        precision = 1 / target**2 - 1 / self.cov**2
        return max(variance * precision, IDEAL_SAMPLES / target - size, _FEWEST_TERMS - size, 0.0)

    def reassess(self, other: Fit | None = None) -> None:
        """`other` is a surrogate from elsewhere."""
        if self.is_learning:
            if self.pool and self.pool.points.shape[1] != self.trials.dimension:
                self.pool = None
            if not (self.pool and self._belief) or self._was_surprised():
                self._belief = None
            self.guide = self.fitter.refit(other, self.pool)
            self.pool, self._learned_from = self._new_pool(), len(self.trials.points)
        if not self.pool:
            return
        variance = self._proposal(self.pool).variance(self.pool)
        # A fit that goes astray, with no new failure to show for it, says nothing of past rounds.
        if not self._belief or variance < _ASTRAY * self._belief[2]:
            failing = self.trials.view.lift(self.pool.sample(_HINDSIGHT_POINTS, self.rng), self.rng)
            self._belief = (failing, self.pool.probability, variance)
        if self.rounds:
            self.tally = rounds.tally(self.rounds, *self._belief)
            self.trace.append((self.limit_state.n_evaluations, self.probability, self.cov))
        self.variances.append(variance / self.probability**2)

    def play(self, evaluate: Callable[[Array], Array] | None = None) -> None:
        """`evaluate` stands in for the trials, where the coordinates are those of the inputs."""
        trials, remaining = self.trials, self.limit_state.remaining

        def run(points: Array) -> tuple[Array, Array]:
            if not self.is_learning:
                with self.limit_state.unrecorded():
                    return (lifted := trials.view.lift(points, self.rng)), self.limit_state(lifted)
            return (points, evaluate(points)) if evaluate else trials.sample(points)

        spent, so_far = trials.n_evaluations, f", P ≈ {self.probability:.2g} ± {self.cov:.0%}"
        self.limit_state.announce("sampling" + so_far * (self.cov < 1))
        if not self.pool:
            run(self._most_promising[: int(min(self._rounded(1), remaining))])
        elif isinstance(self.guide, Sure):
            size = int(min(self._rounded(_EXPLORING_ROUND), remaining))
            run(self.pool.points[np.unique(draw(self.pool.failing, size, self.rng))])
        else:
            pool = self._candidates(self.pool, size := self._round_size())
            played = rounds.play(
                self._proposal(pool), pool, size, remaining, run, self.rng, self.relabel
            )
            self.rounds += [played] * bool(len(played.terms))
            self.n_terms += len(played.terms)
        self.n_idle += not self.pool or not len(trials.failed) or trials.n_evaluations == spent

    def failing(self) -> Array:
        """A sample of what the guide thinks fails, in its own coordinates."""
        pool = Pool.of(self.guide, *self.mixture.sample(5 * _PILOT_POOL, self.rng))
        return pool.sample(MAX_KEPT_POINTS, self.rng)

    def failed(self) -> Array:
        """A sample of failure, in standard space, at which the model itself was run."""
        shares = self.tally.shares if self.tally else ()
        parts = [
            (it, share / len(it.terms)) for it, share in zip(self.rounds, shares, strict=False)
        ]
        weights = np.concatenate([[], *(it.weights * share for it, share in parts)])
        if not weights.any():
            return self.limit_state.failed
        points = np.vstack([it.failed for it, _ in parts])
        return points[draw(weights, min(MAX_KEPT_POINTS, 4 * len(points)), self.rng)]

    def _was_surprised(self) -> bool:
        """By a failure since the guide was fitted."""
        new = slice(self._learned_from, None)
        failed = self.trials.points[new][self.trials.excesses[new] > 0]
        return bool(len(failed) and np.divide(*self.guide.predict(failed).T).min() < _SURPRISE)

    def _proposal(self, pool: Pool) -> Proposal:
        return Proposal.of(self.guide, self.mixture, pool, self.trials.view.reduce)

    def _rounded(self, size: float) -> int:
        """Up, to keep every worker busy."""
        batch = self.limit_state.batch_size
        return batch * math.ceil(size / batch)

    def _round_size(self) -> int:
        so_far = max(len(self.trials.points), self.n_terms)
        size = min(_GROWTH * so_far, self.needed(self.target))
        most = _MOST_COORDINATES / max(self.limit_state.dimension, 400)
        return self._rounded(min(max(size, _SMALLEST_ROUND), most))

    def _candidates(self, pilot: Pool, size: int) -> Pool:
        """Enough that integrating the guide adds little to the error."""
        spread = pilot.failing.var() / self.probability**2
        variance = max(self.variance, IDEAL_SAMPLES * self.target)
        wanted = max(size * spread / (_POOL_SHARE * variance), 20 * size)
        if wanted <= len(pilot.weights) and self.is_learning:
            return pilot
        wanted = min(max(wanted, _PILOT_POOL), _LARGEST_POOL)
        return Pool.of(self.guide, *self.mixture.sample(int(wanted), self.rng))

    def _new_pool(self) -> Pool | None:
        trials, rng, seeds = self.trials, self.rng, []
        if len(trials.failed):
            seeds.append(integration.as_seeds(trials.failed))
        if self.pool:
            seeds.append(self.pool.sample(integration.SEEDS, rng))
        if isinstance(self.guide, Sure) or self._assessments % _ROUNDS_A_PASS == 0:
            floor, sure = integration.floor_for(trials.points), Sure(self.fitter.plainest)
            run = integration.surrogate_pass(sure, trials, floor, rng, _PASS_PARTICLES)
            self._most_promising = run.particles.points[np.argsort(-run.particles.responses[:, 0])]
            if run.ending == "reached":
                seeds.append(run.particles.points[draw(run.weights, integration.SEEDS, rng)])
            elif isinstance(self.guide, Sure):
                return None
        self._assessments += 1
        self.mixture = integration.failure_mixture(self.guide, seeds, rng, trials.most_modes)
        pool = Pool.of(self.guide, *self.mixture.sample(_PILOT_POOL, rng))
        return pool if pool.probability > 0 else None
