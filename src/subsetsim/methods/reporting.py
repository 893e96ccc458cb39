"""From a run in standard space to a `Result` in the user's units, with its verdict."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.result import Result, Status
from subsetsim.smc.particles import effective_ancestors, thinned
from subsetsim.smc.sampler import Run

_MAX_TIES = 6
FLAT_OUTPUT = "The output is flat: it takes the same value over a large share of the inputs"


def make_result(limit_state: LimitState, failing: Array, message: str, **fields: Any) -> Result:
    """Add what every method reports alike. `failing` holds points of standard space."""
    problem = limit_state.problem
    if limit_state.n_errors:
        message += (
            f" The model gave no number at {limit_state.n_errors:,} of "
            f"{limit_state.n_evaluations:,} points, which were counted as "
            f"{'failed' if problem.on_error == 'fail' else 'safe'}."
        )
    failing = thinned(failing)
    if len(failing):
        quantiles = [0.05, 0.25, 0.5, 0.75, 0.95]
        fields["failure_scores"] = np.quantile(
            problem.space.correlate(failing), quantiles, axis=0
        ).T
    if len(limit_state.points):
        fields["evaluated_points"] = problem.space.from_standard(limit_state.points)
        fields["evaluated_outputs"] = limit_state.outputs
    return Result(
        message=message,
        n_evaluations=limit_state.n_evaluations,
        model_seconds=limit_state.runner.seconds,
        n_errors=limit_state.n_errors,
        input_names=problem.space.names,
        failure_points=problem.space.from_standard(failing),
        **fields,
    )


def declined(
    limit_state: LimitState, method: str, message: str, status: Status = "budget_exhausted"
) -> Result:
    """The result of a method that cannot even start."""
    return make_result(
        limit_state,
        np.empty((0, limit_state.dimension)),
        message,
        method=method,
        probability=0.0,
        cov=math.inf,
        status=status,
    )


def surrogate_doubt(limit_state: LimitState, n_initial: int) -> tuple[Status, str] | None:
    """Why one smooth surrogate cannot be trusted on these evaluations, if they show a reason."""
    values = limit_state.excesses
    if plateau := plateau_doubt(limit_state, n_initial):
        return plateau
    if np.isinf(values).any():
        return "unreliable", (
            "Errors or infinite outputs of the model make a jump, which this surrogate cannot "
            "follow. Use subset_simulation."
        )
    return None


def plateau_doubt(limit_state: LimitState, n_initial: int) -> tuple[Status, str] | None:
    """Points chosen near a threshold give equal outputs only if a plateau lies there."""
    chosen = limit_state.excesses[n_initial:]
    values, ties = np.unique(chosen[np.isfinite(chosen)], return_counts=True)
    if ties.max(initial=0) < _MAX_TIES:
        return None
    return "unreliable", (
        f"{FLAT_OUTPUT} ({limit_state.problem.output(values[ties.argmax()]):g}), which a smooth "
        "surrogate cannot follow. Return a continuous margin, or use subset_simulation."
    )


def result_of_run(
    run: Run,
    limit_state: LimitState,
    method: str,
    doubt: tuple[Status, str] | None = None,
    surrogate_cov: float = 0.0,
    **fields: Any,
) -> Result:
    """`doubt` is the method's own reason not to report convergence, and comes first."""
    m = len(run.particles)
    failing = run.particles.points[run.particles.responses[:, 0] > 0]
    found = run.probability > 0 and (run.ending == "reached" or len(failing) > 0)
    ancestors = effective_ancestors(run.particles.ancestors, run.weights if found else np.ones(m))
    cov = math.hypot(math.sqrt(max(1 / ancestors - 1 / m, 0)), surrogate_cov)
    if not found:
        last_set = math.prod(stage.conditional_probability for stage in run.stages[:-1])
        fields["enclosure"] = (min(last_set, 1.0), cov)
    status, message = doubt or _verdict(run, limit_state, found, ancestors)
    stages = tuple(
        replace(stage, threshold=limit_state.problem.output(stage.threshold))
        for stage in run.stages
    )
    return make_result(
        limit_state,
        failing,
        message,
        method=method,
        probability=run.probability if found else 0.0,
        cov=cov if found else math.inf,
        status=status,
        stages=stages,
        n_initial=limit_state.n_evaluations - sum(stage.evaluations for stage in stages),
        degrees_of_freedom=max(ancestors - 1, 1),
        trials=m if len(stages) == 1 and not surrogate_cov else None,
        **fields,
    )


def _verdict(
    run: Run, limit_state: LimitState, found: bool, ancestors: float
) -> tuple[Status, str]:
    n_stages = len(run.stages)
    bound = "" if found else " No failure was found, so only an upper bound is known."
    if run.ending == "max_evaluations":
        return "budget_exhausted", (
            f"max_evaluations={limit_state.budget} ran out in stage {n_stages - 1}.{bound} "
            "Raise it, or lower m."
        )
    if run.ending == "max_stages":
        return "budget_exhausted" if found else "not_reached", (
            f"The threshold was not reached within max_stages={n_stages}.{bound} "
            "Check the threshold and the side of failure, or raise max_stages."
        )
    if run.ending == "stalled":
        limit = limit_state.problem.output(run.stages[-2].threshold)
        return "unreliable" if found else "not_reached", (
            f"The output levels off near {limit:.6g}, short of the threshold.{bound} Failure may "
            "be impossible, or lie in a region that the output gives no hint of. Check the "
            "threshold and the side of failure."
        )
    if run.ending == "flat":
        return "not_reached", (
            f"{FLAT_OUTPUT}, so nothing leads the particles towards failure.{bound} "
            "Raise m, or return a continuous margin."
        )
    if ancestors < 2:
        return "unreliable", (
            "Nearly all the final particles descend from one initial particle, so the error "
            "cannot be estimated. Raise m."
        )
    message = f"The threshold was reached in {n_stages} stage{'s' * (n_stages > 1)}."
    if ancestors < 10:
        message += (
            f" The error bar rests on few ancestors (about {ancestors:.0f}), so it is rough and "
            "the interval has been widened. Raise m to narrow it."
        )
    return "converged", message
