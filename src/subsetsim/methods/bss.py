"""Bayesian subset simulation of a `Problem`."""

from typing import Unpack

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.algorithms.bss import StageRules
from subsetsim.arguments import Array, Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.known_runs import KnownRuns
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging import designs
from subsetsim.kriging.covariance import Matern, checked_covariance
from subsetsim.kriging.criteria import Criterion
from subsetsim.methods import verdicts
from subsetsim.methods.conditioning import conditional
from subsetsim.methods.design import RecordedDesign
from subsetsim.methods.origin import with_origin
from subsetsim.methods.reporting import (
    SMALLEST_DESIGN,
    declined,
    plateau,
    result_of_run,
    surrogate_objection,
)
from subsetsim.methods.skipping import probe, skip_objection
from subsetsim.methods.sparing import SparingSubsets
from subsetsim.problem import Problem
from subsetsim.result.parts import Snapshot, Verdict
from subsetsim.result.record import Result
from subsetsim.smc.moves import named_move
from subsetsim.smc.particles import RESAMPLING, Particles, thinned
from subsetsim.smc.sampler import check_settings, sample

DESIGN_REACH = float(-special.ndtri(1e-5))  # ε of section 4.2.1


@with_origin
@conditional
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
        subsets = _WatchedSubsets(limit_state, rules)
        run = sample(subsets, kernel, limit_state, m, max_stages, rng, resampling)

    objection = subsets.objection
    if run.ending == "reached":
        objection = objection or surrogate_objection(limit_state, subsets.n_initial)
    surrogate_cov = subsets.misclassified_share if objection else 0.0
    history, skips = tuple(subsets.history), skip_objection(limit_state, subsets.surrogate)
    return result_of_run(
        run, limit_state, method, objection, surrogate_cov, history=history, skips=skips
    )


class _WatchedSubsets(SparingSubsets):
    """The paper's subsets, with a history, and halted when the surrogate cannot be trusted."""

    design: RecordedDesign

    def __init__(self, limit_state: LimitState, rules: StageRules) -> None:
        super().__init__(RecordedDesign(limit_state, finite=True), rules, limit_state.batch_size)
        self.limit_state = limit_state
        self.n_initial = len(limit_state.points)
        self.objection: Verdict | None = None
        self.history: list[Snapshot] = []

    def next_threshold(self, particles: Particles) -> float:
        before = thinned(particles.responses[:, 0])
        threshold = super().next_threshold(particles)
        if self.halted:
            self.objection = self.objection or self._why_not()
        elif threshold == 0:
            probe(self.limit_state, self.surrogate, particles.points, particles.responses[:, 0])
        self._take_snapshot(particles, threshold, before)
        return threshold

    def _learn(self, points: Array) -> None:
        self.limit_state.announce(f"stage {len(self.history) + 1}")
        super()._learn(points)
        self.objection = plateau(self.limit_state, self.n_initial)
        # A skipped run teaches nothing, so the criterion could spend the whole budget there.
        if self.design.just_skipped:
            self.objection = self.objection or skip_objection(self.limit_state, self.surrogate)
        self.halted = self.objection is not None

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
