"""Sequential design on one Monte Carlo sample (chapter 3 of Li's thesis, 2012)."""

import math
from typing import Unpack

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.evaluation.limit_state import LimitState, RunOptions
from subsetsim.kriging import coverage
from subsetsim.kriging.covariance import Matern, checked_covariance
from subsetsim.kriging.criteria import Criterion
from subsetsim.kriging.designs import initial_design
from subsetsim.kriging.sequential import design_steps
from subsetsim.methods.reporting import declined, make_result, surrogate_doubt
from subsetsim.problem import Problem
from subsetsim.result import Result, Snapshot, Stage, Status

_MAX_DIMENSION = 50
_MAX_UNPRUNED = 10_000  # its correlation matrix takes 800 MB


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
        steps: Evaluations after the initial design.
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
    pruning = None if pruning is None else arguments.count("pruning", pruning)
    if criterion.is_integral and min(pruning or m, m) > _MAX_UNPRUNED:
        raise ValueError(f"pruning must be at most {_MAX_UNPRUNED:,} for {criterion.name!r}")
    n_initial = 5 * d if n_initial is None else arguments.count("n_initial", n_initial, minimum=3)
    reach, refit_every = (
        arguments.positive("design_reach", design_reach),
        arguments.count("refit_every", refit_every),
    )
    covariance = checked_covariance(covariance, d)
    if d > _MAX_DIMENSION:
        message = f"Kriging cannot serve in dimension {d}. Use subset_simulation."
        return declined(limit_state, "sequential_design", message, "unreliable")

    settings = ("sequential", criterion, m, pruning, n_initial, reach, covariance, refit_every)
    with limit_state.session(settings, rng) as rng:
        sample = rng.standard_normal((m, d))
        limit_state(initial_design("hypercube", n_initial, d, reach, m, rng))
        n_initial = limit_state.n_evaluations
        limit_state.budget = n_initial + steps
        trace = []
        for _, predictions in design_steps(
            sample,
            lambda: (limit_state.points, limit_state.finite_excesses),
            lambda rows: limit_state(sample[rows]),
            criterion,
            covariance,
            pruning,
            refit_every,
            lambda: int(min(limit_state.batch_size, limit_state.remaining)),
        ):
            probability, _, doubts = coverage.assess(predictions, np.ones(m), 0.0)  # (3.13)
            noise = math.sqrt(max(1 / probability - 1, 0) / m) if probability else math.inf
            misclassified = float(doubts.mean() / probability) if probability else 0.0
            trace.append((limit_state.n_evaluations, probability, math.hypot(noise, misclassified)))
            if limit_state.remaining < 1:
                break

    failing = sample[predictions[:, 0] > 0]
    status, message = surrogate_doubt(limit_state, n_initial) or _verdict(
        len(failing), m, misclassified, noise
    )
    found = len(failing) > 0
    return make_result(
        limit_state,
        failing,
        message,
        method="sequential_design",
        probability=probability if found else 0.0,
        cov=trace[-1][2] if found else math.inf,
        trials=m if len(failing) in (0, m) else None,
        status=status,
        stages=(Stage(problem.threshold, probability, limit_state.n_evaluations - n_initial),),
        n_initial=n_initial,
        trace=tuple(trace),
        history=(
            Snapshot(
                problem.threshold, limit_state.n_evaluations, problem.space.from_standard(sample)
            ),
        ),
    )


def _verdict(n_failing: int, m: int, misclassified: float, noise: float) -> tuple[Status, str]:
    if n_failing < min(10, m):
        return "unreliable" if n_failing else "not_reached", (
            f"{n_failing} of the {m:,} points are predicted to fail, which is too few for an "
            "estimate. Raise m, or use estimate."
        )
    state = f"About {misclassified:.1%} as many points as fail may be misclassified."
    if misclassified > max(noise, 1 / m):
        return "budget_exhausted", f"{state} That exceeds the noise of the sample. Raise steps."
    return "converged", state
