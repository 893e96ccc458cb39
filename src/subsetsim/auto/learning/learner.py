"""Chooses evaluations until the surrogate pins down the probability, and has passed its checks."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.auto.learning.design import evaluate_design, initial_design, initial_size
from subsetsim.auto.learning.handover import ROUGH_COV, Handover
from subsetsim.auto.learning.mode_search import DEFAULT_DEPTH, ModeSearch, search_depth
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.auto.surrogate import integration
from subsetsim.auto.surrogate.fitting import SURPRISE, Fitter
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.trials import Trials
from subsetsim.kriging.criteria import Criterion
from subsetsim.kriging.model import Kriging
from subsetsim.smc.sampler import Run

Outcome: TypeAlias = Literal["converged", "no_failure", "out_of_evaluations", "gave_up"]
_Purpose: TypeAlias = Literal["exploring", "looking for other modes", "refining", "checking"]

# Shares of the target cov: the most for the surrogate, and the least that the checks can see.
_SURROGATE_SHARE, _UNSEEN_SHARE = 0.9, 0.3
_NEAR_TARGET = 3  # times the target: only from there on is the cov worth knowing well
_SHIFT_SHARE = 0.8  # √(2/π): a boundary shifted with sd s misclassifies this share of s
CANDIDATES, CORRELATED_POINTS = 400, 64  # their cost is quadratic
_INPUTS_A_PART = 1.5  # the boundary is credited with one independent part for so many inputs
_SAME_ANSWER = 0.25  # a change of the probability that is well above the noise of a pool
_SETTLING_STEPS = 6  # that a rough surrogate must stay near the target: its fits swing
_VALIDATION_POINTS = 3  # and four times as many where the model gave no number
# The roughest form is chosen for a jump or a crease. Kriging spreads that roughness evenly, and so
# understates it just where it is.
_ROUGH_FACTOR = 1.5
_GREEDY_STEPS = 3  # between two searches on the sphere, while nothing is predicted to fail
_POOL_LIFE = 1.1  # a pool is drawn anew when the design has grown by this factor
_POINTS_PER_EXTRA = 60  # of the design, for each further point of a step: fits grow costly


def mean_correlation(kriging: Kriging, points: Array) -> float:
    """The mean size of the posterior correlation between two of these points."""
    blocks = kriging.posterior_correlation(points)
    below_diagonal = sum(np.abs(np.tril(block, start - 1)).sum() for start, block in blocks)
    return below_diagonal / math.comb(len(points), 2)


class Learner:
    """`pool` is None while no failure is in sight. `cov` is the surrogate's part alone."""

    cov_for_sphere, unseen_share, validation_points = ROUGH_COV, _UNSEEN_SHARE, _VALIDATION_POINTS
    run: Run
    fitter: Any
    surrogate: Any
    mixture: Mixture

    def __init__(self, trials: Trials, target: float, rng: np.random.Generator) -> None:
        self.trials, self.target, self.rng = trials, target, rng
        self.limit_state, self.handover = trials.limit_state, Handover(trials, target, rng)
        self._evaluate_initial_design()
        self.fitter = self._new_fitter()
        self.surrogate = self.fitter.surrogate
        self.search = ModeSearch(trials, rng)
        self.pool: Pool | None = None
        self.cov = math.inf
        self.trace: list[tuple[int, float, float]] = []
        self._sampled_at = self._explorations = 0

    @property
    def least_cov(self) -> float:
        """What the checks cannot see. A region where the model breaks down gives no warning."""
        return self.target * (_SURROGATE_SHARE if self.surrogate.invalid else self.unseen_share)

    def learn(self) -> Outcome:
        validated, limit_state, self.fitter.changed = 0.0, self.limit_state, True
        while True:
            self._reassess()
            purpose, points = self._next_points()
            if not len(points):
                return "no_failure"
            cov = min(cov for *_, cov in self.trace[-_SETTLING_STEPS:]) if self.trace else 0.0
            cov = {"refining": cov, "checking": self.cov}.get(purpose, 0.0)
            gives_up = self.handover.is_due(self.surrogate, self.pool, cov, purpose == "checking")
            searching = purpose == "looking for other modes"
            if searching and (gives_up or len(points) > limit_state.remaining):
                self.search.withdraw()
            if gives_up:
                return "gave_up"
            # A check says nothing of a fit that has since changed its mind.
            now = self.pool.probability if self.pool else 0.0
            if purpose == "checking" and abs(now - validated) < _SAME_ANSWER * validated:
                return "converged"
            if (remaining := int(limit_state.remaining)) <= 0:
                return "out_of_evaluations"
            so_far = self.pool and f", P ≈ {self.pool.probability:.2g} so far"
            limit_state.announce(purpose + (so_far or ""))
            decay_length = self.pool.decay_length if self.pool else 0.0
            errors = self._evaluate(points[:remaining], decay_length, searching)
            if len(points) > remaining:
                self._reassess()
                return "out_of_evaluations"
            validated = now * (purpose == "checking" and not self.fitter.changed)
            if searching and errors.max() > SURPRISE:
                self.search.renew()

    # What guided sampling asks of a learner that has given up.

    def absorb(self, points: Array) -> Array:
        """Evaluate points that were chosen elsewhere, and learn from them while that may pay."""
        n = len(self.limit_state.points)
        if not self.handover.may_still_settle:
            return self.trials(points)
        self._evaluate(points, 0.0)
        return self.limit_state.excesses[n : n + len(points)]

    def is_nearly_settled(self, pool: Pool, rival: float) -> bool:
        """Whether learning should now take fewer evaluations than the `rival`."""
        if not self.surrogate.is_explained or not self.handover.may_still_settle:
            return False
        cov = Pool.of(self.surrogate, pool.points, pool.weights).misclassified_share / _SHIFT_SHARE
        checks = self.validation_points + len(self.trials.axes)
        return (
            cov < _NEAR_TARGET * self.target
            and 2 * max(self.handover.still_needed(cov), 0) + checks < rival
        )

    def _evaluate(self, points: Array, decay_length: float, searching: bool = False) -> Array:
        errors, shortfalls = self.fitter.evaluate(points, decay_length, _UNSEEN_SHARE * self.target)
        self.surrogate = self.fitter.surrogate
        self.search.climb.note(points, errors, shortfalls, searching)
        return errors

    def _next_points(self) -> tuple[_Purpose, Array]:
        pool = self.pool
        if pool is None:
            self._explorations += 1
            if self._explorations % (_GREEDY_STEPS + 1) == 0:
                return "exploring", self.search.on_sphere(self.surrogate, DEFAULT_DEPTH)
            particles = self.run.particles
            order = np.argsort(-(particles.responses @ [1, 2]))  # the mean plus two sds
            untried = order[self.trials.is_new(particles.points[order])]
            return "exploring", particles.points[untried[:1]]
        points = self.trials.points[:0]
        if self.cov < ROUGH_COV:
            points = self.search.next_points(self.surrogate, pool)
        elif self.cov < self.cov_for_sphere and not self.search.depth:
            points = self.search.on_sphere(self.surrogate, search_depth(pool.probability))
        if len(points):
            return "looking for other modes", points
        if not self._is_precise():
            return "refining", self._most_informative(pool)
        # Fresh points from the predicted failure density, whether the surrogate is sure or not.
        fresh = Pool.of(self.surrogate, *self.mixture.sample(4000, self.rng))
        size = self.validation_points * (4 if self.surrogate.invalid else 1)
        rows = draw(fresh.failing, max(size, self.limit_state.batch_size), self.rng)
        return "checking", np.vstack([fresh.points[np.unique(rows)], self._from_each_mode(fresh)])

    def _is_precise(self) -> bool:
        recent = [cov for *_, cov in self.trace[-_SETTLING_STEPS:]]
        if self.surrogate.is_rough and max(recent, default=0) > _NEAR_TARGET * self.target:
            return False  # one of its fits may be sure by accident
        return self.cov <= min(_SURROGATE_SHARE * self.target, ROUGH_COV / 2)

    def _evaluate_initial_design(self) -> None:
        d, batch = self.trials.dimension, self.limit_state.batch_size
        missing = max(self._initial_size - len(self.trials.points), 0)
        missing = int(min(-(-missing // batch) * batch, self.limit_state.remaining))
        design = initial_design(max(missing, 1), d, self.trials.n_read, self.rng)
        evaluate_design(self.trials, self._with_every_value(design), self.rng)

    def _reassess(self) -> None:
        """Bring the pool and the cov up to date. Precision is only ever claimed on a new pool."""
        n = len(self.trials.points)
        stale = self.pool is None or self.fitter.changed or n >= _POOL_LIFE * self._sampled_at
        if self.pool and not stale:
            self.pool = Pool.of(self.surrogate, self.pool.points, self.pool.weights)
            self.cov = self._posterior_cov(self.pool)
        if stale or self._is_precise() or not math.isfinite(self.cov):
            self.pool, self._sampled_at = self._new_pool(), n
            self.cov = self._posterior_cov(self.pool) if self.pool else math.inf
        if self.pool:
            self.trace.append((self.limit_state.n_evaluations, self.pool.probability, self.cov))

    def _new_pool(self) -> Pool | None:
        floor, surrogate, rng = integration.floor_for(self.trials.points), self.surrogate, self.rng
        run = self.run = integration.surrogate_pass(surrogate, self.trials, floor, rng)
        seeds = []
        if run.ending == "reached":
            seeds.append(run.particles.points[draw(run.weights, len(run.weights), rng)])
        if len(failed := self.trials.failed):
            seeds.append(integration.as_seeds(failed))
        if not (seeds := seeds + self._more_seeds(floor)):
            return None
        if self.pool and self.pool.probability > 0:
            seeds.append(self.pool.sample(integration.SEEDS, rng))
        self.mixture = self._importance_density(seeds)
        # Enough for some 400 misclassified points, by the share that is expected next.
        size = int(np.clip(400 / max(self.target, min(self.cov, 1) / 3), 4000, 200_000))
        pool = Pool.of(surrogate, *self.mixture.sample(size, rng))
        return pool if pool.probability > 0 else None

    def _posterior_cov(self, pool: Pool) -> float:
        """Shifts of parts of the boundary cancel unless correlated.

        At most half is credited, and more in many dimensions, where a boundary has more parts.
        """
        share = pool.misclassified_share
        if self.surrogate.is_rough:
            return _ROUGH_FACTOR * share / _SHIFT_SHARE
        least = min(0.25, _INPUTS_A_PART / max(self.trials.n_read, 1))
        if not 0 < share * 2 * math.sqrt(least) < _NEAR_TARGET * self.target:
            return share / _SHIFT_SHARE
        return share / _SHIFT_SHARE * math.sqrt(np.clip(self._correlation(pool), least, 1))

    @property
    def _batch_size(self) -> int:
        batch = self.limit_state.batch_size
        return batch * (1 + len(self.trials.points) // (_POINTS_PER_EXTRA * batch))

    # From here on, the steps depend on the kind of surrogate.

    def without_each(self) -> tuple[Callable[[Array], Array], Array, Array]:
        """The surrogate; its mean and sd at each evaluation, from the others; the true values."""
        bare = replace(self.surrogate, sd_factor=1.0, invalid=None)
        later = bare.predict(self.trials.points[bare.n_points :])
        left_out = np.vstack([bare.leave_one_out(), later])
        return bare.predict, left_out, bare.form.warp(self.trials.excesses)

    @property
    def _initial_size(self) -> int:
        return initial_size(self.trials.n_read)

    def _from_each_mode(self, pool: Pool) -> Array:
        return pool.points[:0]

    def _with_every_value(self, design: Array) -> Array:
        return design

    def _new_fitter(self) -> Any:
        return Fitter(self.trials, self.rng)

    def _more_seeds(self, floor: float) -> list[Array]:
        return []

    def _importance_density(self, seeds: list[Array]) -> Mixture:
        return integration.failure_mixture(self.surrogate, seeds, self.rng)

    def _correlation(self, pool: Pool) -> float:
        kriging, rows = self._most_uncertain(pool, CORRELATED_POINTS)
        return mean_correlation(kriging, self.surrogate.form.features(pool.points[rows]))

    def _most_uncertain(self, pool: Pool, n: int) -> tuple[Kriging, Indices]:
        """Of n draws by misclassification, the piece that decides most, and those it decides."""
        rows = draw(pool.misclassified, n, self.rng)
        deciding = self.surrogate.predict_with_piece(pool.points[rows])[1]
        worst = np.bincount(deciding).argmax()
        return self.surrogate.pieces[worst], rows[deciding == worst]

    def _most_informative(self, pool: Pool) -> Array:
        """The best points by the SUR criterion."""
        kriging, rows = self._most_uncertain(pool, CANDIDATES)
        rows, copies = np.unique(rows, return_counts=True)
        candidates = pool.points[rows]
        chosen = Criterion("sur3").choose(
            kriging,
            self.surrogate.form.features(candidates),
            importance=copies * pool.weights[rows] / pool.misclassified[rows],
            allowed=self.trials.is_new(candidates),
            size=self._batch_size,
            caution=self.surrogate.sd_factor,
        )
        return candidates[chosen] if chosen else self.mixture.sample(1, self.rng)[0]
