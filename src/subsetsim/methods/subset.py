"""Subset simulation of a `Problem`."""

from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.algorithms import subset
from subsetsim.arguments import Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods import verdicts
from subsetsim.methods.conditioning import conditional
from subsetsim.methods.origin import with_origin
from subsetsim.methods.reporting import FEWEST_HITS, declined, result_of_run
from subsetsim.methods.skipping import skip_objection
from subsetsim.problem import Problem
from subsetsim.result.parts import Verdict
from subsetsim.result.record import Result
from subsetsim.smc.moves import named_move
from subsetsim.smc.particles import Particles
from subsetsim.smc.sampler import check_settings, sample


@with_origin
@conditional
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


class ExactSubsets(subset.ExactSubsets):
    """The paper's subsets, with skipped runs and a verdict.

    A skipped run exceeds nothing, so a move to its point is rejected.
    """

    @property
    def objection(self) -> Verdict | None:
        return few_survivors(self)

    def next_threshold(self, particles: Particles) -> float | None:
        values = particles.responses[:, 0]
        return self._threshold_of(values[~np.isnan(values)])


def few_survivors(subsets: subset.ExactSubsets) -> Verdict | None:
    """Of the last stage in which ties let too few particles through."""
    for survivors, m in reversed(subsets.survivors):
        if survivors < min(FEWEST_HITS, subsets.n_survivors / 2):
            return verdicts.FEW_SURVIVORS(survivors=survivors, m=m)
    return None
