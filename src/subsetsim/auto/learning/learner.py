"""Chooses evaluations until the surrogate pins down the probability, and has passed its checks."""

import math
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Indices
from subsetsim.auto.learning.mode_search import BLIND_DEPTH, Lookout, search_depth
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.auto.surrogate import integration
from subsetsim.auto.surrogate.fitting import SURPRISE, Modeller
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.surrogate.model import Surrogate
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging.criteria import Criterion
from subsetsim.kriging.designs import maximin_latin_hypercube
from subsetsim.kriging.model import Kriging
from subsetsim.smc.sampler import Run

Outcome: TypeAlias = Literal["converged", "no_failure", "out_of_evaluations"]
_Purpose: TypeAlias = Literal["scouting", "looking for other modes", "refining", "checking"]

MAX_DIMENSION = 40
# Shares of the target cov: the most for the surrogate, and the least that the checks can see.
SURROGATE_SHARE, _UNSEEN_SHARE = 0.9, 0.3
_ROUGH_COV = 0.3  # from here on the probability is known well enough to guide the lookout
_CANDIDATES = 400
_PROBATION = 6  # steps
_AUDIT_POINTS = 3
# The roughest form is chosen for a jump or a crease. Kriging spreads that roughness evenly, and so
# understates it just where it is.
_ROUGH_FACTOR = 1.5
_SCOUTS = 3  # between two looks around
_FARTHEST = 13.0  # standard deviations: failure beyond this counts as not reached


def initial_size(dimension: int) -> int:
    return dimension + max(4, dimension // 2 + 2)


class Learner:
    """`pool` is None while no failure is in sight. `cov` is the surrogate's part alone."""

    run: Run
    mixture: Mixture

    def __init__(
        self, limit_state: LimitState, target: float, limit: int, rng: np.random.Generator
    ) -> None:
        self.limit_state, self.target, self.rng = limit_state, target, rng
        self._last_evaluation = limit_state.n_evaluations + limit
        self._evaluate_initial_design()
        self.modeller = Modeller(limit_state, rng)
        self.lookout = Lookout(limit_state, rng)
        self.pool: Pool | None = None
        self.cov = math.inf
        self.trace: list[tuple[int, float, float]] = []
        self._sampled_at = self._scouts = 0

    @property
    def surrogate(self) -> Surrogate:
        return self.modeller.surrogate

    @property
    def least_cov(self) -> float:
        """What the checks cannot see. A region where the model breaks down gives no warning."""
        return self.target * (SURROGATE_SHARE if self.surrogate.breakdowns else _UNSEEN_SHARE)

    def learn(self) -> Outcome:
        audited = False
        while True:
            self._survey()
            purpose, points = self._next_points()
            if not len(points):
                return "no_failure"
            if purpose == "checking" and audited:
                return "converged"
            remaining = self._last_evaluation - self.limit_state.n_evaluations
            if remaining <= 0:
                return "out_of_evaluations"
            self._report(purpose)
            decay_length = self.pool.decay_length if self.pool else 0.0
            errors = self.modeller.evaluate(
                points[:remaining], decay_length, _UNSEEN_SHARE * self.target
            )
            if len(points) > remaining:
                self._survey()
                return "out_of_evaluations"
            audited = purpose == "checking" and not self.modeller.changed
            if purpose == "looking for other modes" and errors.max() > SURPRISE:
                self.lookout.renew()

    def give_up(self) -> None:
        """A very unsure surrogate fails a little everywhere, which swamps its estimate.

        Its mean alone is then the better guess. The cov grows to span both.
        """
        if self.pool and self.limit_state.remaining >= 200:  # enough for a correction to follow
            depth = max(search_depth(self.pool), BLIND_DEPTH)
            if len(points := self.lookout.all_around(self.surrogate, depth)):
                self.modeller.evaluate(points, decay_length=0.0, tolerance=0.0)
        failed = self.limit_state.points[self.limit_state.excesses > 0]
        if self.pool is None or self.cov < _ROUGH_COV or not len(failed):
            return
        sure = replace(self.surrogate, caution=1e-3, breakdowns=None)
        mixture = integration.failure_mixture(sure, [integration.as_seeds(failed)], self.rng)
        pool = Pool.of(sure, *mixture.sample(20_000, self.rng))
        if pool.probability > 0:
            self.cov = max(self.cov, abs(math.log(self.pool.probability / pool.probability)))
            self.modeller.surrogate, self.mixture, self.pool = sure, mixture, pool

    def _next_points(self) -> tuple[_Purpose, Array]:
        pool = self.pool
        if pool is None:
            self._scouts += 1
            if self._scouts % (_SCOUTS + 1) == 0:
                return "scouting", self.lookout.all_around(self.surrogate, BLIND_DEPTH)
            particles = self.run.particles
            order = np.argsort(-(particles.responses @ [1, 2]))
            untried = order[self.limit_state.is_new(particles.points[order])]
            return "scouting", particles.points[untried[:1]]
        if self.cov < _ROUGH_COV and len(points := self.lookout.next_points(self.surrogate, pool)):
            return "looking for other modes", points
        if not self._is_precise():
            return "refining", self._most_informative(pool)
        # Fresh points from the predicted failure density, whether the surrogate is sure or not.
        fresh = Pool.of(self.surrogate, *self.mixture.sample(4000, self.rng))
        size = _AUDIT_POINTS * (4 if self.surrogate.breakdowns else 1)
        rows = draw(fresh.failing, max(size, self.limit_state.batch_size), self.rng)
        return "checking", fresh.points[np.unique(rows)]

    def _is_precise(self) -> bool:
        recent = [cov for *_, cov in self.trace[-_PROBATION:]]
        if self.surrogate.is_rough and max(recent, default=0) > 3 * self.target:
            return False  # its fits swing, and one of them may be sure by accident
        return self.cov <= min(SURROGATE_SHARE * self.target, _ROUGH_COV / 2)

    def _evaluate_initial_design(self) -> None:
        d, batch = self.limit_state.dimension, self.limit_state.batch_size
        missing = max(initial_size(d) - len(self.limit_state.points), 0)
        missing = min(
            -(-missing // batch) * batch, self._last_evaluation - self.limit_state.n_evaluations
        )
        cube = maximin_latin_hypercube(max(missing - 1, 1), d, 1000, self.rng)
        # Its points lie about as far out as those of a probability of 1e-3 do.
        design = np.vstack([np.zeros(d), (2 * cube - 1) * math.sqrt(3 + 27 / d)])[: max(missing, 1)]
        self.limit_state(design[self.limit_state.is_new(design)][: int(self.limit_state.remaining)])

    def _survey(self) -> None:
        """Bring the pool and the cov up to date. Precision is only ever claimed on a new pool."""
        n = len(self.limit_state.points)
        stale = self.pool is None or self.modeller.changed or n >= 1.1 * self._sampled_at
        if self.pool and not stale:
            self.pool = Pool.of(self.surrogate, self.pool.points, self.pool.weights)
            self.cov = self._posterior_cov(self.pool)
        if stale or self._is_precise() or not math.isfinite(self.cov):
            self.pool, self._sampled_at = self._new_pool(), n
            self.cov = self._posterior_cov(self.pool) if self.pool else math.inf
        if self.pool:
            self.trace.append((self.limit_state.n_evaluations, self.pool.probability, self.cov))

    def _new_pool(self) -> Pool | None:
        points, surrogate, rng = self.limit_state.points, self.surrogate, self.rng
        # Go only a little farther than the model has been tried: it may break down far out.
        reach = min(np.linalg.norm(points, axis=1).max() + 2.5, _FARTHEST)
        run = self.run = integration.surrogate_pass(
            surrogate, self.limit_state, special.ndtr(-reach), rng
        )
        seeds = []
        if run.ending == "reached":
            seeds.append(run.particles.points[draw(run.weights, len(run.weights), rng)])
        if len(failed := points[self.limit_state.excesses > 0]):
            seeds.append(integration.as_seeds(failed))
        if not seeds:
            return None
        if self.pool and self.pool.probability > 0:
            seeds.append(self.pool.points[draw(self.pool.failing, integration.SEEDS, rng)])
        self.mixture = integration.failure_mixture(surrogate, seeds, rng)
        size = int(np.clip(400 / max(self.target, min(self.cov, 1) / 3), 4000, 200_000))
        pool = Pool.of(surrogate, *self.mixture.sample(size, rng))
        return pool if pool.probability > 0 else None

    def _posterior_cov(self, pool: Pool) -> float:
        """A boundary that is shifted as a whole, with sd s, misclassifies a share 0.8·s.

        Shifts of its parts that are not correlated partly cancel; at most half is credited.
        """
        share = pool.misclassified_share
        if self.surrogate.is_rough:
            return _ROUGH_FACTOR * share / 0.8
        if not 0 < share < 3 * self.target:
            return share / 0.8
        kriging, rows = self._most_doubted(pool, 64)
        blocks = kriging.posterior_correlation(self.surrogate.form.features(pool.points[rows]))
        below_diagonal = sum(np.abs(np.tril(block, start - 1)).sum() for start, block in blocks)
        correlation = below_diagonal / math.comb(len(rows), 2)
        return share / 0.8 * math.sqrt(np.clip(correlation, 0.25, 1))

    def _most_doubted(self, pool: Pool, n: int) -> tuple[Kriging, Indices]:
        """The piece that is most in doubt, and those of n draws by doubt that it decides."""
        rows = draw(pool.doubts, n, self.rng)
        deciding = self.surrogate.predict_with_piece(pool.points[rows])[1]
        worst = np.bincount(deciding).argmax()
        return self.surrogate.pieces[worst], rows[deciding == worst]

    def _most_informative(self, pool: Pool) -> Array:
        """The best points by the SUR criterion. As fits grow costly, several at a time."""
        kriging, rows = self._most_doubted(pool, _CANDIDATES)
        rows, copies = np.unique(rows, return_counts=True)
        candidates, batch = pool.points[rows], self.limit_state.batch_size
        chosen = Criterion("sur3").choose(
            kriging,
            self.surrogate.form.features(candidates),
            importance=copies * pool.weights[rows] / pool.doubts[rows],
            allowed=self.limit_state.is_new(candidates),
            size=batch * (1 + len(self.limit_state.points) // (60 * batch)),
            caution=self.surrogate.caution,
        )
        return candidates[chosen] if chosen else self.mixture.sample(1, self.rng)[0]

    def _report(self, purpose: str) -> None:
        estimate = (
            f", P ≈ {self.pool.probability:.2g} ± {min(self.cov, 1):.0%}" if self.pool else ""
        )
        self.limit_state.progress.note = purpose + estimate
