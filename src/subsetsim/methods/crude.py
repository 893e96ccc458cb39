"""Plain Monte Carlo."""

import math
from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods import verdicts
from subsetsim.methods.conditioning import check_evidence, unmet, with_evidence
from subsetsim.methods.origin import with_origin
from subsetsim.methods.reporting import FEWEST_HITS, make_result
from subsetsim.methods.skipping import skip_objection
from subsetsim.problem import Problem
from subsetsim.protocol import block_size
from subsetsim.result import Result, Stage
from subsetsim.smc.particles import MAX_KEPT_POINTS


@with_origin
def monte_carlo(
    problem: Problem,
    m: int = 10**6,
    *,
    max_evaluations: int | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """The share of m independent points that fail. Memory does not grow with m.

    With `given`, it is their share among the points that meet it.

    Args:
        m: Number of points. A cov of 10% takes about 100 / probability.
        max_evaluations: Never exceeded, even with retries: fewer points are drawn instead.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    max_evaluations = arguments.count_or_none("max_evaluations", max_evaluations)
    limit_state = LimitState(problem, max_evaluations, False, **options)
    m = arguments.count("m", m)
    with limit_state.session("monte_carlo", rng) as rng:
        check_evidence(problem, rng)
        drawn, hits, failing = 0, 0, np.empty((0, problem.dimension))
        while drawn < m and limit_state.remaining:
            affordable = max(limit_state.remaining / (1 + problem.retries), 1)
            size = int(min(block_size(problem.dimension), m - drawn, affordable))
            points, drawn = rng.standard_normal((size, problem.dimension)), drawn + size
            failed = limit_state(points) > 0
            hits += int(np.count_nonzero(failed))
            if len(failing) < MAX_KEPT_POINTS:
                failing = np.vstack([failing, points[failed]])

    n_points = drawn - limit_state.skips.n_skipped
    m = limit_state.n_given if problem.evidence else n_points
    probability = hits / max(m, 1)
    too_few = verdicts.FEW_HITS if hits else verdicts.NO_HITS
    result = make_result(
        limit_state,
        failing,
        (too_few if hits < min(FEWEST_HITS, m) else verdicts.HITS)(hits=hits, m=m),
        skips=skip_objection(limit_state),
        method="monte_carlo",
        probability=probability,
        cov=math.sqrt(1 / hits - 1 / m) if hits else math.inf,
        stages=(Stage(problem.output(0.0), probability, limit_state.n_evaluations),),
        trials=m,
    )
    if not problem.evidence:
        return result
    if not m:
        return unmet(result, problem)
    return with_evidence(result, result.explanation, m / n_points, problem)
