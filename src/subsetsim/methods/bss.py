"""Bayesian subset simulation (Table 2 of Bect, Li and Vazquez, 2016)."""

import math
from collections import Counter
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from subsetsim import arguments
from subsetsim.arguments import Array, Seed
from subsetsim.kriging import coverage, criteria, reml
from subsetsim.kriging.designs import maximin_latin_hypercube
from subsetsim.kriging.model import Kriging
from subsetsim.limit_state import LimitState, RunOptions
from subsetsim.methods.reporting import FLAT_OUTPUT, declined, result_of_run
from subsetsim.problem import Problem
from subsetsim.result import Result, Snapshot, Status
from subsetsim.smc.moves import named_move
from subsetsim.smc.particles import Particles, thinned
from subsetsim.smc.sampler import check_settings, sample

DESIGN_TAIL = 1e-5  # ε of section 4.2.1
DESIGN_TRIALS = 10_000  # Q of section 4.2.1
_MAX_TIES = 6  # equal outputs, among the points chosen near thresholds, that reveal a plateau


def bayesian_subset_simulation(
    problem: Problem,
    m: int = 1000,
    *,
    p0: float = 0.1,
    n_initial: int | None = None,
    eta: float = 0.5,
    eta_final: float = 0.1,
    min_stage_evaluations: int = 2,
    move: str = "random_walk",
    move_steps: int | None = None,
    max_stages: int | None = None,
    max_evaluations: int = 400,
    known_runs: tuple[ArrayLike, ArrayLike] | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Subset simulation on a kriging surrogate that is refined at each threshold.

    The defaults are the paper's. `cov` is the noise of the particles, and takes the surrogate on
    trust: this suits smooth models of up to about ten inputs.

    Args:
        m: Number of particles. They cost no evaluations, but more of them ask more of the
            surrogate in the last stage.
        p0: The conditional probability of each intermediate stage, (20).
        n_initial: Size of the initial design; by default 5 for each input.
        eta: The misclassified share at which an intermediate stage stops, (21).
        eta_final: The same for the last stage, as a multiple of the estimate's cov.
        min_stage_evaluations: The fewest evaluations in any stage.
        move: "random_walk" or "pcn".
        move_steps: Metropolis-Hastings steps in each stage; by default 10, or 5 of pCN.
        max_stages: By default, enough for a probability of 1e-40.
        max_evaluations: Never exceeded. If it is reached, the run ends on the surrogate alone.
        known_runs: Earlier runs to start from, as (points, outputs). They cost no budget.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    method = "bayesian_subset_simulation"
    limit_state = LimitState(
        problem, arguments.count("max_evaluations", max_evaluations), True, **options
    )
    m, p0, max_stages = check_settings(m, p0, max_stages)
    d = problem.dimension
    n_initial = 5 * d if n_initial is None else arguments.count("n_initial", n_initial, minimum=3)
    eta, eta_final = arguments.positive("eta", eta), arguments.positive("eta_final", eta_final)
    least = arguments.count("min_stage_evaluations", min_stage_evaluations, minimum=0)
    kernel = named_move(move, d, move_steps)
    settings = (method, m, p0, n_initial, eta, eta_final, least, move, move_steps)
    with limit_state.session(settings, rng, known_runs) as rng:
        n_initial -= len(limit_state.points)
        if n_initial > limit_state.remaining:
            message = (
                f"The initial design for dimension {d} takes {n_initial} evaluations, more than "
                f"max_evaluations={limit_state.budget}. Raise it, or use subset_simulation."
            )
            return declined(limit_state, method, message)
        if n_initial > 0:
            unit_design = maximin_latin_hypercube(n_initial, d, DESIGN_TRIALS, rng)
            limit_state(-special.ndtri(DESIGN_TAIL) * (2 * unit_design - 1))
        subsets = KrigingSubsets(limit_state, p0, eta, eta_final, least)
        run = sample(subsets, kernel, limit_state, m, max_stages, rng)

    doubt = subsets.doubt
    if run.ending == "reached" and not doubt and np.isinf(limit_state.excesses).any():
        doubt = (
            "unreliable",
            (
                "Errors or infinite outputs of the model make a jump, which this surrogate cannot "
                "follow. Use subset_simulation."
            ),
        )
    surrogate_cov = subsets.misclassified_share if doubt else 0.0
    history = tuple(subsets.history)
    return result_of_run(run, limit_state, method, doubt, surrogate_cov, history=history)


class KrigingSubsets:
    """Subsets of the surrogate: g_t is the posterior probability of exceeding u_t."""

    resolution = 1e-4

    def __init__(
        self, limit_state: LimitState, p0: float, eta: float, eta_final: float, least: int
    ) -> None:
        self.limit_state = limit_state
        self.p0, self.eta, self.eta_final, self.least = p0, eta, eta_final, least
        self.model = self._fit(None)
        self.squared_cov = 0.0  # δ̂² of Appendix A, over the finished stages
        self.misclassified_share = 0.0
        self.doubt: tuple[Status, str] | None = None
        self.history: list[Snapshot] = []
        self._chosen_values: Counter[float] = Counter()

    def respond(self, points: Array) -> Array:
        return self.model.predict(points)

    def log_coverage(self, responses: Array, threshold: float) -> Array:
        return coverage.log_coverage(responses, threshold)

    def next_threshold(self, particles: Particles) -> float:
        """The estimation phase of a stage: evaluate until the subset is known well enough."""
        m = len(particles)
        importance = np.exp(-particles.log_coverage)
        threshold = float(np.quantile(thinned(particles.responses[:, 0]), 1 - self.p0))
        first = self.limit_state.n_evaluations
        while True:
            threshold = coverage.solve_threshold(
                particles.responses, importance, self.p0, threshold
            )
            ratio, kappa, doubts = coverage.assess(particles.responses, importance, threshold)
            squared_cov = kappa / m + (1 + kappa / m) * self.squared_cov  # Appendix A
            eta = self.eta if threshold < 0 else self.eta_final * max(math.sqrt(squared_cov), 1 / m)
            known = doubts.sum() <= eta * m * ratio  # (21)
            if known and self.limit_state.n_evaluations - first >= self.least:
                break
            points = [] if self.doubt else self._choose(particles, importance, threshold, doubts)
            if not len(points):
                self.doubt = self.doubt or (None if known and threshold == 0 else self._why_not())
                break
            self._learn(np.array(points))
            particles.responses = self.model.predict(particles.points)

        self.squared_cov = squared_cov
        self.misclassified_share = float(doubts.mean() / ratio) if ratio else math.inf
        self._take_snapshot(particles, threshold)
        return threshold

    def _choose(
        self, particles: Particles, importance: Array, threshold: float, doubts: Array
    ) -> list[Array]:
        """The particles that minimise the SUR criterion (8), among those not yet evaluated."""
        size = int(min(self.limit_state.batch_size, self.limit_state.remaining))
        kept = criteria.prune(doubts)
        points, allowed = particles.points[kept], self.limit_state.is_new(particles.points[kept])
        if not allowed.any():  # nothing is in doubt, yet the stage owes evaluations
            kept = np.argsort(
                np.abs(particles.responses[:, 0] - threshold) / particles.responses[:, 1]
            )[:100]
            points, allowed = (
                particles.points[kept],
                self.limit_state.is_new(particles.points[kept]),
            )
        return list(
            points[
                criteria.choose_batch(
                    self.model, points, importance[kept], allowed, size, threshold
                )
            ]
        )

    def _learn(self, points: Array) -> None:
        self.limit_state.progress.note = f"stage {len(self.history) + 1}"
        values = self.limit_state(points)
        self.model = self._fit(self.model)
        self._chosen_values.update(values[np.isfinite(values)].tolist())
        for value, ties in self._chosen_values.most_common(1):
            if ties >= _MAX_TIES:
                self.doubt = (
                    "unreliable",
                    (
                        f"{FLAT_OUTPUT} ({self.limit_state.problem.output(value):g}), which a "
                        "smooth "
                        "surrogate cannot follow. Return a continuous margin, or use "
                        "subset_simulation."
                    ),
                )

    def _fit(self, previous: Kriging | None) -> Kriging:
        values = self.limit_state.excesses
        finite = values[np.isfinite(values)]
        reach = float(np.abs(finite).max(initial=0.0)) or 1.0
        return reml.fit(self.limit_state.points, np.clip(values, -reach, reach), previous)

    def _why_not(self) -> tuple[Status, str]:
        if self.limit_state.remaining >= 1:
            return "unreliable", "Every particle has been evaluated already. Raise m."
        return "budget_exhausted", (
            f"max_evaluations={self.limit_state.budget} ran out in stage {len(self.history) + 1}, "
            "so the estimate rests on an unfinished surrogate. Raise it, or, if the model has "
            "jumps or many inputs, use subset_simulation."
        )

    def _take_snapshot(self, particles: Particles, threshold: float) -> None:
        problem = self.limit_state.problem
        points = problem.space.from_standard(thinned(particles.points))
        self.history.append(
            Snapshot(problem.output(threshold), self.limit_state.n_evaluations, points)
        )
