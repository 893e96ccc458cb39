"""Plain Monte Carlo."""

import math
from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.evaluation.limit_state import LimitState, RunOptions, block_size
from subsetsim.methods.reporting import make_result
from subsetsim.problem import Problem
from subsetsim.result import Result, Stage, Status
from subsetsim.smc.particles import MAX_KEPT_POINTS


def monte_carlo(
    problem: Problem, m: int = 10**6, *, rng: Seed = None, **options: Unpack[RunOptions]
) -> Result:
    """The share of m independent points that fail. Memory does not grow with m.

    Args:
        m: Number of evaluations. A cov of 10% takes about 100 / probability.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    limit_state = LimitState(problem, **options)
    m = arguments.count("m", m)
    with limit_state.session("monte_carlo", rng) as rng:
        return _sample(limit_state, m, rng)


def _sample(limit_state: LimitState, m: int, rng: np.random.Generator) -> Result:
    problem = limit_state.problem
    size = block_size(problem.dimension)
    hits, failing = 0, np.empty((0, problem.dimension))
    for start in range(0, m, size):
        points = rng.standard_normal((min(size, m - start), problem.dimension))
        failed = limit_state(points) > 0
        hits += int(np.count_nonzero(failed))
        if len(failing) < MAX_KEPT_POINTS:
            failing = np.vstack([failing, points[failed]])

    status: Status = "converged"
    message = f"{hits:,} of {m:,} points failed."
    if hits == 0:
        status = "not_reached"
        message += " Only an upper bound is known. Raise m, or use subset_simulation."
    elif hits < min(10, m):
        status = "unreliable"
        message += " That is too few for an estimate. Raise m, or use subset_simulation."
    return make_result(
        limit_state,
        failing,
        message,
        method="monte_carlo",
        probability=hits / m,
        cov=math.sqrt(1 / hits - 1 / m) if hits else math.inf,
        status=status,
        stages=(Stage(problem.threshold, hits / m, limit_state.n_evaluations),),
        trials=m,
    )
