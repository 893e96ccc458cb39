"""What an engineer asks next: where it fails, because of which inputs, and how good the fit is."""

import math
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.event import Event
from subsetsim.auto.integral import effective_size
from subsetsim.auto.knowledge import MANY_INPUTS, Knowledge
from subsetsim.auto.modes import Mode, modes_of
from subsetsim.auto.plan import Plan
from subsetsim.auto.report.findings import Findings
from subsetsim.auto.report.sensitivities import Crossings, sensitivities
from subsetsim.methods.causes import shares
from subsetsim.methods.modes import mode_at
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.margin import holds
from subsetsim.result import FailureMode

_SIGNIFICANT = 4.0  # sds of a change that all inputs share: by chance it would outweigh the rest
_GRID = 160  # points each way, for a boundary that looks smooth
_GRID_MARGIN = 0.5  # sds around the points that are shown
_NORMAL_QUANTILE = 1.96  # of a 95% interval
_LEAST_SINGULAR_VALUE = 0.1  # of the largest, for a direction of the design points to count


def of(plan: Plan, findings: Findings, n_runs: int) -> dict[str, Any]:
    """The members of a result that come from the surrogate."""
    knowledge, failing = plan.knowledge, findings.failing
    event, space = knowledge.event, knowledge.problem.space
    found: dict[str, Any] = {"leave_one_out": leave_one_out(knowledge, n_runs)}
    if len(failing):
        known = knowledge.design_points
        found["modes"] = tuple(_shown(it, plan) for it in modes_of(event, known, failing))
        found["importance"] = importance(failing, space, _basis(known))
        found["importance_measure"] = "shift"
        found["causes"] = causes(event, failing)
        if findings.probability and (crossings := Crossings.of(event, failing, known)):
            found |= _from_the_limit(knowledge, crossings, findings)
    if knowledge.problem.dimension == len(space.names) == 2:
        near = knowledge.fine.points[knowledge.fine.placed]
        found["boundary"] = boundary(event, np.vstack([near, failing, np.zeros(2)]))
    return found


def _shown(mode: Mode, plan: Plan) -> FailureMode:
    """At the point that a run confirmed, if one did."""
    problem, point = plan.knowledge.problem, plan.confirmation.confirmed_near(mode.point)
    is_exact = problem.model is None and bool(mode.point.any())
    if point is None:
        return mode_at(problem, mode.point, mode.share, confirmed=is_exact)
    return mode_at(problem, point, mode.share, confirmed=True)


def _from_the_limit(
    knowledge: Knowledge, crossings: Crossings, findings: Findings
) -> dict[str, Any]:
    space, found = knowledge.problem.space, dict[str, Any]()
    if space.joint.has_ties:  # failure also moves an input that is merely tied to a telling one
        shares = _by_column(crossings.gamma_squared, crossings.normals.mean(axis=0), space)
        found["importance"] = dict(zip(space.names, shares.tolist(), strict=True))
        found["importance_measure"] = "gamma"
    if not knowledge.problem.evidence:
        found["sensitivities"] = sensitivities(
            knowledge, crossings, findings.probability, findings.cov
        )
    return found


def _basis(known: Array) -> Array | None:
    """Among many inputs, orthonormal rows that span the design points."""
    if known.shape[1] <= MANY_INPUTS or len(known) > known.shape[1] / 2:
        return None
    _, sizes, rows = np.linalg.svd(known, full_matrices=False)
    return rows[sizes > _LEAST_SINGULAR_VALUE * sizes[0]] if sizes[0] else None


def importance(failing: Array, space: InputSpace, basis: Array | None) -> dict[str, float]:
    """How far failure moves each input's normal score in mean and variance, as shares of 1.

    For a plane this is exactly the α² of FORM. Unlike α², it also holds for several modes. Among
    many inputs a sample's noise would outweigh it all, so only what lies along a `basis` counts.
    """
    n, d = failing.shape
    if basis is None or not space.joint.is_linear:
        scores = space.joint.tied(failing)
        noise = math.sqrt(2 / n * max(2 * math.log(d / 6), 1))
        means, changes = scores.mean(axis=0), np.abs(scores.var(axis=0) - 1) - noise
    else:
        along, axes = failing @ basis.T, space.joint.tied(basis)
        centred = along - along.mean(axis=0)
        rest = (np.square(failing).sum() - np.square(along).sum()) / (n * (d - len(basis))) - 1
        size = effective_size(np.unique(along[:, 0], return_counts=True)[1] / n)  # points repeat
        rest *= abs(rest) > _SIGNIFICANT * math.sqrt(2 / size / d)
        spread = centred.T @ centred / n - (1 + rest) * np.eye(len(basis))
        means = along.mean(axis=0) @ axes
        changes = np.abs((spread @ axes * axes).sum(axis=0) + rest)
    change = _by_column(means**2 + np.maximum(changes, 0), means, space)
    return dict(zip(space.names, (change / (change.sum() or 1)).tolist(), strict=True))


def _by_column(of_coordinates: Array, means: Array, space: InputSpace) -> Array:
    """The members of a field share its part by how far they move. A derived quantity has none."""
    own = space.joint.coordinate_of
    values = np.where(own >= 0, of_coordinates[own], 0.0)
    for it in space.joint.reduced:
        moves = np.square(it.matrix @ means[it.coordinates]) + 1e-300
        values[it.columns] = of_coordinates[it.coordinates].sum() * moves / moves.sum()
    return values


def causes(event: Event, failing: Array) -> dict[str, float] | None:
    if (condition := event.problem.condition) is None:
        return None
    forecast = event.forecast(failing, with_sd=False)
    with np.errstate(all="ignore"):
        values = event.named(event.surrogate.outputs(forecast, {}))
        margins = event.comparisons(values, forecast.points.inputs(event.inputs_used), 1.0)
    return shares(condition, holds(margins).mean(axis=0))


def leave_one_out(knowledge: Knowledge, n_runs: int) -> Array | None:
    """For each run, the prediction from the others and its 95% interval, as outputs.

    Where those are not simply the outputs of all runs, a fourth column has the true values.
    """
    event, runs, problem = knowledge.event, knowledge.fine, knowledge.problem
    if not len(rows := np.flatnonzero(runs.sound)):
        return None
    forecast = knowledge.held_out(runs, rows)
    margins = [event.bound(forecast, it) for it in (0.0, -_NORMAL_QUANTILE, _NORMAL_QUANTILE)]
    unit = event.units[0] if not problem.condition or problem.condition.limit else 1.0
    observed = event.observed(runs.inputs[rows], runs.table[rows])
    table = problem.output(unit * np.column_stack([*margins, observed]))
    table[:, 1:3].sort(axis=1)
    return table[:, :3] if len(rows) == n_runs and not problem.condition else table


def boundary(event: Event, shown: Array) -> Array:
    """In two dimensions, points of the predicted boundary in the box around the points `shown`."""
    axes = np.linspace(shown.min(axis=0) - _GRID_MARGIN, shown.max(axis=0) + _GRID_MARGIN, _GRID).T
    grid = np.stack(np.meshgrid(*axes), axis=-1)
    values = event.margin(grid.reshape(-1, 2)).reshape(_GRID, _GRID)
    crossings = []
    for points, v in ((grid, values), (grid.transpose(1, 0, 2), values.T)):
        crosses = (v[1:] > 0) != (v[:-1] > 0)
        share = v[:-1][crosses] / (v[:-1] - v[1:])[crosses]
        before, after = points[:-1][crosses], points[1:][crosses]
        crossings.append(before + share[:, None] * (after - before))
    return event.scales.space.from_standard(np.vstack(crossings))
