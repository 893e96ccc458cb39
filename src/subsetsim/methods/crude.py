"""Plain Monte Carlo."""

import math
from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.evaluation.evaluator import RunOptions, block_size
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods import verdicts
from subsetsim.methods.reporting import FEWEST_HITS, make_result
from subsetsim.problem import Problem
from subsetsim.result import Result, Stage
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
        size = block_size(problem.dimension)
        hits, failing = 0, np.empty((0, problem.dimension))
        for start in range(0, m, size):
            points = rng.standard_normal((min(size, m - start), problem.dimension))
            failed = limit_state(points) > 0
            hits += int(np.count_nonzero(failed))
            if len(failing) < MAX_KEPT_POINTS:
                failing = np.vstack([failing, points[failed]])

    too_few = verdicts.FEW_HITS if hits else verdicts.NO_HITS
    return make_result(
        limit_state,
        failing,
        (too_few if hits < min(FEWEST_HITS, m) else verdicts.HITS)(hits=hits, m=m),
        method="monte_carlo",
        probability=hits / m,
        cov=math.sqrt(1 / hits - 1 / m) if hits else math.inf,
        stages=(Stage(problem.output(0.0), hits / m, limit_state.n_evaluations),),
        trials=m,
    )
