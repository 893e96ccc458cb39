"""The `Result` of plain sampling, with its message and its modes."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from subsetsim.arguments import Array
from subsetsim.auto.fallback.mixture import cluster
from subsetsim.auto.fallback.sampling import Sampled, Task, sufficient_budget
from subsetsim.auto.modes import LEAST_SHARE
from subsetsim.auto.report.insight import importance
from subsetsim.auto.report.messages import rounded
from subsetsim.methods.modes import mode_at
from subsetsim.methods.reporting import make_result
from subsetsim.methods.skipping import skip_objection
from subsetsim.problem import Problem
from subsetsim.result.parts import FailureMode, Levels, Verdict
from subsetsim.result.record import Result
from subsetsim.wording import Message

_ROUGH_COV = 0.3  # above it, the cov cannot be scaled to a budget
_MARGIN = 1.3  # advice errs on the large side, so that it is enough
_MOST_GROUPS = 10  # of the sample, before those that adjoin are merged
_APART = 1.9  # in sds of two groups, between their means: halves of a uniform cloud are 1.73 apart
_COMPACT = 0.7  # of the way to its mean: a cloud that begins sooner curves around the centre


def result_of(sampled: Sampled, task: Task, earlier: Result) -> Result:
    """`earlier` is the study's, whose account of the coarser models and the noise still holds."""
    limit_state, failing, members = task.limit_state, sampled.failing, dict[str, Any]()
    if sampled.probability and len(failing):
        space = limit_state.problem.space
        members = {
            "modes": _modes(failing, limit_state.problem, task.rng),
            "importance": importance(failing, space, None),
            "importance_measure": "shift",
        }
    result = make_result(
        limit_state,
        failing if sampled.probability else failing[:0],
        _verdict(sampled, task),
        skips=skip_objection(limit_state, staged=True),
        method="estimate",
        strategy=sampled.strategy,
        probability=sampled.probability,
        cov=sampled.cov,
        stages=sampled.stages,
        error_law=sampled.error_law,
        noise=earlier.noise,
        **members,
    )
    if not earlier.models:
        return result
    models = (
        *(replace(it, used=False) for it in earlier.models[:-1]),
        replace(earlier.models[-1], runs=result.n_evaluations),
    )
    return replace(result, levels=Levels(sum(it.cost * it.runs for it in models), models=models))


def _verdict(sampled: Sampled, task: Task) -> Verdict:
    if pilot := sampled.pilot:
        harder = Message("A larger {budget} searches harder.")
        return replace(pilot, remedy=None if pilot.status == "not_reached" else harder)
    also = " and importance sampling" * (sampled.strategy == "importance")
    how = f"No surrogate could serve, so the estimate is by subset simulation{also}."
    if sampled.cov <= task.target:
        return Verdict(how, status="converged")
    spent = task.limit_state.n_evaluations
    if sampled.cov > _ROUGH_COV:
        more = spent + sufficient_budget(
            sampled.probability, task.target, task.limit_state.dimension
        )
    else:
        more = _MARGIN * spent * (sampled.cov / task.target) ** 2
    text = how + " The evaluations ran out at a cov of {cov:.1%}; {budget_of}{more} would do."
    return Verdict(text, status="budget_exhausted")(cov=sampled.cov, more=rounded(more))


def _modes(failing: Array, problem: Problem, rng: np.random.Generator) -> tuple[FailureMode, ...]:
    """Without a surrogate to search on, each is a cloud of the sample."""
    k = min(_MOST_GROUPS, 1 + len(failing) // (20 + 4 * failing.shape[1]))  # enough for a mean
    labels = cluster(failing, k, rng)
    groups = [failing[labels == label] for label in np.unique(labels)]
    together = np.array([[_adjoin(a, b) for a in groups] for b in groups])
    n_modes, mode_of = csgraph.connected_components(together, directed=False)
    modes = []
    for mode in range(n_modes):
        cloud = np.vstack([groups[i] for i in np.flatnonzero(mode_of == mode)])
        modes.append(mode_at(problem, _tip(cloud), len(cloud) / len(failing)))
    return tuple(it for it in sorted(modes, key=lambda it: -it.share) if it.share >= LEAST_SHARE)


def _tip(cloud: Array) -> Array:
    """Where a cloud begins, along its mean. In many dimensions no sampled point comes near that."""
    middle = cloud.mean(axis=0)
    start = np.quantile(cloud @ middle, LEAST_SHARE) / max(middle @ middle, 1e-300)
    if start > _COMPACT and len(middle) > 3:
        return start * middle
    return cloud[np.square(cloud).sum(axis=1).argmin()]


def _adjoin(a: Array, b: Array) -> bool:
    line = a.mean(axis=0) - b.mean(axis=0)
    return bool(line @ line <= _APART * ((a @ line).std() + (b @ line).std()))
