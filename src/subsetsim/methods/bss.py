"""Bayesian subset simulation (Table 2 of Bect, Li and Vazquez, 2016)."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.arguments import Array, Mask, Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.known_runs import KnownRuns
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging import coverage, designs
from subsetsim.kriging.covariance import Matern, checked_covariance
from subsetsim.kriging.criteria import Criterion, prune
from subsetsim.methods import verdicts
from subsetsim.methods.reporting import (
    SMALLEST_DESIGN,
    declined,
    plateau,
    result_of_run,
    surrogate_objection,
)
from subsetsim.methods.skipping import probe, skip_objection
from subsetsim.problem import Problem
from subsetsim.result.record import Result, Snapshot, Verdict
from subsetsim.smc.moves import named_move
from subsetsim.smc.particles import RESAMPLING, Particles, thinned
from subsetsim.smc.sampler import check_settings, sample

DESIGN_REACH = float(-special.ndtri(1e-5))  # ε of section 4.2.1


def bayesian_subset_simulation(
    problem: Problem,
    m: int = 1000,
    *,
    p0: float = 0.1,
    n_initial: int | None = None,
    initial_design: str = "hypercube",
    design_reach: float = DESIGN_REACH,
    covariance: Matern = Matern(),
    refit_every: int = 1,
    criterion: str | Criterion = "sur3",
    stopping: str = "relative",
    eta: float = 0.5,
    eta_final: float = 0.1,
    min_stage_evaluations: int = 2,
    hold_threshold: bool = False,
    resampling: str = "residual",
    move: str = "random_walk",
    move_steps: int | None = None,
    max_stages: int | None = None,
    max_evaluations: int = 400,
    known_runs: KnownRuns | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Subset simulation on a kriging surrogate that is refined at each threshold.

    The defaults are those of the 2016 paper, and docs/methods.md lists those of 2012. `cov` is the
    noise of the particles, and takes the surrogate on trust; `estimate` does not.

    Args:
        m: Number of particles. They cost no evaluations, but more of them ask more of the
            surrogate in the last stage.
        p0: The conditional probability of each intermediate stage, (20).
        n_initial: Size of the initial design; by default 5 for each input.
        initial_design: A maximin Latin "hypercube" within `design_reach` standard deviations, or
            a "greedy" maximin choice from a sample of the inputs.
        covariance: A `Matern`, whose parameters are estimated after every `refit_every` steps.
        criterion: A name or a `Criterion`.
        stopping: "relative": a stage stops when the misclassified share of its subset is `eta`,
            or in the last stage `eta_final` times the estimate's cov, (21). "absolute": when the
            mean misclassification of the particles is `eta`, or `eta_final` (Remark 9).
        min_stage_evaluations: The fewest evaluations in any stage.
        hold_threshold: Keep a stage's first threshold until its evaluations are done.
        resampling: "residual" or "multinomial".
        move: "random_walk", or another move of `subset_simulation`, such as the "gibbs" of 2012.
        move_steps: Metropolis-Hastings steps in each stage; by default as in `subset_simulation`.
        max_stages: By default, enough for a probability of 1e-40.
        max_evaluations: Never exceeded. If it is reached, the run ends on the surrogate alone.
        known_runs: Earlier runs to start from, as (points, outputs). They cost no budget.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    method = "bayesian_subset_simulation"
    budget = arguments.count("max_evaluations", max_evaluations)
    limit_state = LimitState(problem, budget, True, **options)
    m, p0, max_stages = check_settings(m, p0, max_stages)
    d = problem.dimension
    n_initial = 5 * d if n_initial is None else arguments.count("n_initial", n_initial, minimum=3)
    design = arguments.one_of("initial_design", initial_design, ("hypercube", "greedy"))
    reach = arguments.positive("design_reach", design_reach)
    rules = StageRules(
        p0,
        checked_covariance(covariance, d),
        arguments.count("refit_every", refit_every),
        Criterion.of(criterion),
        arguments.one_of("stopping", stopping, ("relative", "absolute")) == "absolute",
        arguments.positive("eta", eta),
        arguments.positive("eta_final", eta_final),
        arguments.count("min_stage_evaluations", min_stage_evaluations, minimum=0),
        arguments.flag("hold_threshold", hold_threshold),
    )
    resampling = arguments.one_of("resampling", resampling, RESAMPLING)
    kernel = named_move(move, d, move_steps)

    settings = (method, m, n_initial, design, reach, rules, resampling, move, move_steps)
    with limit_state.session(settings, rng, known_runs) as rng:
        n_initial -= len(limit_state.design[0])
        if n_initial > limit_state.remaining:
            verdict = verdicts.DESIGN_TOO_DEAR(d=d, n=n_initial, limit=limit_state.budget)
            return declined(limit_state, method, verdict)
        if n_initial > 0:
            points = designs.initial_design(design, n_initial, d, reach, m, rng)
            limit_state(problem.space.centred(points))
        if len(limit_state.design[0]) < SMALLEST_DESIGN:
            return declined(limit_state, method, verdicts.TOO_FEW_LEFT)
        subsets = KrigingSubsets(limit_state, rules)
        run = sample(subsets, kernel, limit_state, m, max_stages, rng, resampling)

    objection = subsets.objection
    if run.ending == "reached":
        objection = objection or surrogate_objection(limit_state, subsets.n_initial)
    surrogate_cov = subsets.misclassified_share if objection else 0.0
    history, skips = tuple(subsets.history), skip_objection(limit_state, subsets.model)
    return result_of_run(
        run, limit_state, method, objection, surrogate_cov, history=history, skips=skips
    )


@dataclass(frozen=True)
class StageRules:
    p0: float
    covariance: Matern
    refit_every: int
    criterion: Criterion
    absolute: bool
    eta: float
    eta_final: float
    least: int
    hold_threshold: bool


class KrigingSubsets:
    """Subsets of the surrogate: g_t is the posterior probability of exceeding u_t."""

    resolution = 1e-4

    def __init__(self, limit_state: LimitState, rules: StageRules) -> None:
        self.limit_state, self.rules = limit_state, rules
        self.n_initial, self._centred = len(limit_state.points), limit_state.problem.space.centred
        self.model = rules.covariance.fit(*limit_state.design)
        self.squared_cov = 0.0  # δ̂² of Appendix A, over the finished stages
        self.misclassified_share = 0.0
        self.objection: Verdict | None = None
        self.history: list[Snapshot] = []
        self._steps = 0

    def respond(self, points: Array) -> Array:
        return self.model.predict(self._centred(points))

    def log_coverage(self, responses: Array, threshold: float) -> Array:
        return coverage.log_coverage(responses, threshold)

    def next_threshold(self, particles: Particles) -> float:
        """The estimation phase of a stage: evaluate until the subset is known well enough."""
        rules, m, before = self.rules, len(particles), thinned(particles.responses[:, 0])
        importance = np.exp(-particles.log_coverage)
        enough = self._n_answers + rules.least

        def solve(guess: float) -> float:  # (20)
            return coverage.solve_threshold(particles.responses, importance, rules.p0, guess)

        threshold = solve(float(np.quantile(before, 1 - rules.p0)))
        while True:
            ratio, kappa, tau = coverage.assess(particles.responses, importance, threshold)
            squared_cov = kappa / m + (1 + kappa / m) * self.squared_cov  # Appendix A
            eta = rules.eta if threshold < 0 else rules.eta_final
            if rules.absolute:
                tau *= self._is_new(particles.points)  # jitter is no real doubt
                known = (tau / importance).mean() <= eta  # Remark 9
            else:
                eta *= max(math.sqrt(squared_cov), 1 / m) if threshold == 0 else 1
                known = tau.sum() <= eta * m * ratio  # (21)
            done = known and self._n_answers >= enough
            stop = done or self.objection
            if points := [] if stop else self._choose(particles, importance, threshold, tau):
                self._learn(np.array(points))
                particles.responses = self.respond(particles.points)
                threshold = threshold if rules.hold_threshold else solve(threshold)
                continue
            if not done and not (known and threshold == 0):
                self.objection = self.objection or self._why_not()
            held, threshold = threshold, solve(threshold)
            if not held < threshold == 0:  # else this has just become the last stage
                break

        if threshold == 0 and not self.objection:
            probe(self.limit_state, self.model, particles.points, particles.responses[:, 0])
        self.squared_cov = squared_cov
        self.misclassified_share = float(tau.mean() / ratio) if ratio else math.inf
        self._take_snapshot(particles, threshold, before)
        return threshold

    def _choose(self, particles: Particles, importance: Array, u: float, tau: Array) -> list[Array]:
        """The best particles by the criterion, (8), among those not yet evaluated."""
        criterion, limit_state = self.rules.criterion, self.limit_state
        size = int(min(limit_state.batch_size, limit_state.remaining))
        kept = prune(tau) if criterion.is_integral else np.arange(len(particles))
        allowed = self._is_new(particles.points[kept])
        if not allowed.any():  # nothing is in doubt, yet the stage owes evaluations
            mean, sd = particles.responses.T
            kept = np.argsort(np.abs(mean - u) / sd)[:100]
            allowed = self._is_new(particles.points[kept])
        points = self._centred(particles.points[kept])
        rows = criterion.choose(self.model, points, importance[kept], allowed, size, u)
        return list(points[rows])

    @property
    def _n_answers(self) -> int:
        return self.limit_state.n_points - self.limit_state.skips.n_skipped

    def _is_new(self, points: Array) -> Mask:
        return self.limit_state.is_new(self._centred(points))

    def _learn(self, points: Array) -> None:
        limit_state, covariance = self.limit_state, self.rules.covariance
        limit_state.announce(f"stage {len(self.history) + 1}")
        skipped = np.isnan(limit_state(points)).any()
        self._steps += 1
        update = covariance.keep if self._steps % self.rules.refit_every else covariance.fit
        self.model = update(*limit_state.design, self.model)
        self.objection = plateau(limit_state, self.n_initial)
        if skipped:  # it teaches nothing, so the criterion could spend the whole budget there
            self.objection = self.objection or skip_objection(limit_state, self.model)

    def _why_not(self) -> Verdict:
        if self.limit_state.remaining >= 1:
            return verdicts.ALL_EVALUATED
        return verdicts.UNFINISHED_SURROGATE(limit=self.limit_state.budget, k=len(self.history) + 1)

    def _take_snapshot(self, particles: Particles, threshold: float, before: Array) -> None:
        problem = self.limit_state.problem
        mean, sd = thinned(particles.responses).T
        points = problem.space.from_standard(thinned(particles.points))
        predictions = np.column_stack([problem.output(before), problem.output(mean), sd])
        n = self.limit_state.n_evaluations
        self.history.append(Snapshot(problem.output(threshold), n, points, predictions))
