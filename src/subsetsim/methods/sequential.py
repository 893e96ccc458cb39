"""Sequential design on one Monte Carlo sample (chapter 3 of Li's thesis, 2012)."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging import coverage
from subsetsim.kriging.covariance import Matern, checked_covariance
from subsetsim.kriging.criteria import Criterion
from subsetsim.kriging.designs import initial_design
from subsetsim.kriging.sequential import design_steps
from subsetsim.methods import verdicts
from subsetsim.methods.conditioning import conditional
from subsetsim.methods.origin import with_origin
from subsetsim.methods.reporting import (
    FEWEST_HITS,
    SMALLEST_DESIGN,
    declined,
    make_result,
    surrogate_objection,
)
from subsetsim.methods.skipping import probe, skip_objection
from subsetsim.problem import Problem
from subsetsim.result.parts import Snapshot, Stage, Verdict
from subsetsim.result.record import Result

_MAX_DIMENSION = 50
_MAX_UNPRUNED = 10_000  # its correlation matrix takes 800 MB


@with_origin
@conditional
def sequential_design(
    problem: Problem,
    criterion: str | Criterion = "sur1",
    m: int = 30_000,
    steps: int = 60,
    *,
    pruning: int | None = 500,
    n_initial: int | None = None,
    design_reach: float = 6.0,
    covariance: Matern = Matern(nu=None),
    refit_every: int = 10,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Estimate what Monte Carlo would give on m points, from few evaluations (Table 3.3).

    It suits probabilities well above 10 / m. The defaults are those of section 3.5.2. The result's
    `trace` has the estimate after each step, and `history[0].particles` is the sample.

    Args:
        criterion: A name or a `Criterion`.
        steps: Points to evaluate after the initial design.
        pruning: m0 of section 3.3.4: the integral criteria use this many points. None: all.
        n_initial: Size of the initial design; by default 5 for each input.
        design_reach: It fills a cube of this many standard deviations about the medians.
        covariance: A `Matern`, whose parameters are estimated after every `refit_every` steps.
        rng: A seed or a numpy Generator. Equal seeds give all criteria the same sample and design.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    limit_state = LimitState(problem, None, True, **options)
    d, criterion = problem.dimension, Criterion.of(criterion)
    m, steps = arguments.count("m", m), arguments.count("steps", steps, minimum=0)
    pruning = arguments.count_or_none("pruning", pruning)
    if criterion.is_integral and min(pruning or m, m) > _MAX_UNPRUNED:
        raise ValueError(f"pruning must be at most {_MAX_UNPRUNED:,} for {criterion.name!r}")
    n_initial = 5 * d if n_initial is None else arguments.count("n_initial", n_initial, minimum=3)
    reach = arguments.positive("design_reach", design_reach)
    refit_every = arguments.count("refit_every", refit_every)
    covariance = checked_covariance(covariance, d)
    if d > _MAX_DIMENSION:
        verdict = verdicts.TOO_MANY_INPUTS(surrogate="Kriging", d=d)
        return declined(limit_state, "sequential_design", verdict)

    settings = ("sequential", criterion, m, pruning, n_initial, reach, covariance, refit_every)
    with limit_state.session(settings, rng) as rng:
        sample = problem.space.centred(rng.standard_normal((m, d)))
        design = initial_design("hypercube", n_initial, d, reach, m, rng)
        limit_state(problem.space.centred(design))
        if len(limit_state.design[0]) < SMALLEST_DESIGN:
            return declined(limit_state, "sequential_design", verdicts.TOO_FEW_LEFT)
        n_initial, n_design = limit_state.n_evaluations, limit_state.n_points
        last, trace = n_design + steps, []
        for model, predictions in design_steps(  # noqa: B007 (the last model is used below)
            sample,
            lambda: limit_state.design,
            lambda rows: limit_state(sample[rows]),
            criterion,
            covariance,
            pruning,
            refit_every,
            lambda: min(limit_state.batch_size, last - limit_state.n_points),
        ):
            probability, _, tau = coverage.assess(predictions, np.ones(m), 0.0)  # (3.13)
            noise = math.sqrt(max(1 / probability - 1, 0) / m) if probability else math.inf
            misclassified = float(tau.mean() / probability) if probability else 0.0
            trace.append((limit_state.n_evaluations, probability, math.hypot(noise, misclassified)))
            if limit_state.n_points >= last:
                break
        probe(limit_state, model, sample, predictions[:, 0])

    failing = sample[predictions[:, 0] > 0]
    verdict = _verdict(len(failing), m, misclassified, noise)
    found, particles = len(failing) > 0, problem.space.from_standard(sample)
    return make_result(
        limit_state,
        failing,
        surrogate_objection(limit_state, n_design) or verdict,
        skips=skip_objection(limit_state, model),
        method="sequential_design",
        probability=probability if found else 0.0,
        cov=trace[-1][2] if found else math.inf,
        trials=m if len(failing) in (0, m) else None,
        stages=(Stage(problem.output(0.0), probability, limit_state.n_evaluations - n_initial),),
        n_initial=n_initial,
        trace=tuple(trace),
        history=(Snapshot(problem.output(0.0), limit_state.n_evaluations, particles),),
    )


def _verdict(n_failing: int, m: int, misclassified: float, noise: float) -> Verdict:
    if n_failing < min(FEWEST_HITS, m):
        verdict = verdicts.FEW_PREDICTED(hits=n_failing, m=m)
        return verdict if n_failing else replace(verdict, status="not_reached")
    verdict = verdicts.TOO_FEW_STEPS if misclassified > max(noise, 1 / m) else verdicts.CLASSIFIED
    return verdict(share=misclassified)
