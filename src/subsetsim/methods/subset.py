"""Subset simulation with adaptive thresholds (Table 1 of Bect, Li and Vazquez, 2016)."""

from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Seed
from subsetsim.compiled import compiled
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods import verdicts
from subsetsim.methods.reporting import FEWEST_HITS, declined, result_of_run
from subsetsim.methods.skipping import skip_objection
from subsetsim.problem import Problem
from subsetsim.result.record import Result, Verdict
from subsetsim.smc.moves import named_move
from subsetsim.smc.particles import Particles
from subsetsim.smc.sampler import check_settings, sample


def subset_simulation(
    problem: Problem,
    m: int = 1000,
    *,
    move: str = "pcn",
    p0: float = 0.1,
    move_steps: int | None = None,
    max_stages: int | None = None,
    max_evaluations: int | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Estimate a small probability as a product of larger, conditional ones.

    Args:
        m: Number of particles. The squared cov is about 10 * stages / m.
        move: "pcn", whose error does not grow with the dimension, the paper's "random_walk", a
            "fixed_walk", the coordinate-wise "gibbs" of 2012, or the original chains, "au_beck".
        p0: The share of particles that survives each stage.
        move_steps: Metropolis-Hastings steps in each stage, each costing up to m evaluations. By
            default 5 of pCN, 1 for each state of Au and Beck's chains, and otherwise 10. A step
            of "gibbs" costs that for each input.
        max_stages: By default, enough for a probability of 1e-40.
        max_evaluations: Never exceeded. By default only `max_stages` limits the run.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    max_evaluations = arguments.count_or_none("max_evaluations", max_evaluations)
    limit_state = LimitState(problem, max_evaluations, False, **options)
    m, p0, max_stages = check_settings(m, p0, max_stages)
    kernel = named_move(move, problem.dimension, move_steps)
    if m > limit_state.budget:
        verdict = verdicts.PARTICLES_TOO_DEAR(limit=max_evaluations, m=m)
        return declined(limit_state, "subset_simulation", verdict)

    subsets = ExactSubsets(limit_state, n_survivors=round(m * p0))
    with limit_state.session(("subset", m, p0, move, move_steps), rng) as rng:
        run = sample(subsets, kernel, limit_state, m, max_stages, rng)
    skips = skip_objection(limit_state, staged=True)
    return result_of_run(run, limit_state, "subset_simulation", subsets.objection, skips=skips)


class ExactSubsets:
    """Subsets of the model itself: g_t is the indicator of exceeding u_t.

    A skipped run exceeds nothing, so a move to its point is rejected.
    """

    resolution = 1e-7

    def __init__(self, limit_state: LimitState, n_survivors: int) -> None:
        self.limit_state = limit_state
        self.n_survivors = n_survivors
        self.objection: Verdict | None = None

    def respond(self, points: Array) -> Array:
        return self.limit_state(points)[:, None]

    def log_coverage(self, responses: Array, threshold: float) -> Array:
        return _log_indicator(responses, threshold)

    def next_threshold(self, particles: Particles) -> float | None:
        values = particles.responses[:, 0]
        if not len(values := values[~np.isnan(values)]):
            return None
        rank = max(len(values) - self.n_survivors - 1, 0)
        threshold = min(float(np.partition(values, rank)[rank]), 0.0)
        survivors = np.count_nonzero(values > threshold)
        if survivors == 0:  # the best particles tie: keep them all
            lower = values[values < threshold]
            return float(lower.max()) if len(lower) else None
        if survivors < min(FEWEST_HITS, self.n_survivors / 2):
            self.objection = verdicts.FEW_SURVIVORS(survivors=survivors, m=len(values))
        return 0.0 if survivors == np.count_nonzero(values > 0) else threshold


@compiled
def _log_indicator(responses: Array, threshold: float) -> Array:
    values = responses.ravel()
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = 0.0 if values[i] > threshold else -np.inf
    return out
