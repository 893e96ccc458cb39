"""What an engineer asks next: where it fails, because of which inputs, and how good the fit is."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.sparse import csgraph
from scipy.spatial import distance

from subsetsim.arguments import Array
from subsetsim.auto.attempt import Attempt
from subsetsim.auto.directions.projection import Subspace
from subsetsim.auto.mixture import cluster
from subsetsim.auto.surrogate.model import Surrogate
from subsetsim.auto.system.model import SystemSurrogate
from subsetsim.auto.trials import Trials, View
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods.causes import shares
from subsetsim.problem import Problem
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.margin import holds
from subsetsim.result import FailureMode

AnySurrogate = Surrogate | SystemSurrogate

_LEAST_SHARE = 0.01  # of the failing points: a smaller group may be noise
_MOST_GROUPS = 10
_SAME_PEAK, _PEAK_SPREAD = 0.3, 0.15  # design points this near, plus that share of β, are one
_COMPACT = 0.7  # of the way to its mean: a cloud that begins sooner curves around the centre
_DENSEST = 0.25  # of a cloud: the middle of the shortest stretch that holds so much is its peak
_GRID = 160


def of(attempt: Attempt, limit_state: LimitState, rng: np.random.Generator) -> dict[str, Any]:
    """The members of a result that this attempt has the data for."""
    problem, learner, failing = limit_state.problem, attempt.learner, attempt.failing
    trusted = learner.surrogate if learner and attempt.strategy == "surrogate" else None
    found: dict[str, Any] = {"leave_one_out": attempt.leave_one_out}
    if attempt.probability > 0:
        view = View() if attempt.basis is None else Subspace(attempt.basis)
        reduced, noisy = view.reduce(failing), bool(attempt.noise)
        found["modes"] = failure_modes(reduced, view, problem.space, trusted, noisy, rng)
        found["importance"] = importance(failing, problem.space, attempt.basis)
        if problem.condition and trusted:
            found["causes"] = causes(trusted, problem, failing)
        elif problem.condition and attempt.failed is not None:
            held = limit_state.holding(attempt.failed)
            found["causes"] = shares(problem.condition, held.mean(axis=0)) if len(held) else None
    if learner:
        found["leave_one_out"] = leave_one_out(learner.surrogate, learner.trials)
    if trusted and limit_state.dimension == 2:
        shown = np.vstack([limit_state.points[: trusted.n_points], failing.reshape(-1, 2)])
        found["boundary"] = boundary(trusted, shown, problem.space)
    return found


def failure_modes(
    failing: Array,
    view: View,
    space: InputSpace,
    surrogate: AnySurrogate | None,
    noisy: bool,
    rng: np.random.Generator,
) -> tuple[FailureMode, ...]:
    """Without a surrogate to search on, a mode's point is read off the sample."""
    k = min(_MOST_GROUPS, 1 + len(failing) // (20 + 4 * failing.shape[1]))  # enough for a mean
    labels = cluster(failing, k, rng)
    groups = [failing[labels == label] for label in np.unique(labels)]
    peaks = np.array([group[np.square(group).sum(axis=1).argmin()] for group in groups])
    if surrogate:
        peaks = np.array([_design_point(surrogate, peak) for peak in peaks])
    lengths = np.linalg.norm(peaks, axis=1)
    if surrogate:
        together = distance.cdist(peaks, peaks) < _SAME_PEAK + _PEAK_SPREAD * lengths
    else:
        together = np.array([[_adjoin(a, b) for a in groups] for b in groups])

    n_modes, mode_of = csgraph.connected_components(together, directed=False)
    modes = []
    for members in (np.flatnonzero(mode_of == mode) for mode in range(n_modes)):
        cloud = np.vstack([groups[i] for i in members])
        peak = peaks[members[lengths[members].argmin()]]
        peak = peak if surrogate else _tip(cloud, peak, noisy)
        values = space.from_standard(view.likeliest(peak[None], rng))[0].tolist()
        point = dict(zip(space.names, values, strict=True))
        modes.append(FailureMode(point, float(np.linalg.norm(peak)), len(cloud) / len(failing)))
    return tuple(it for it in sorted(modes, key=lambda it: -it.share) if it.share >= _LEAST_SHARE)


def _tip(cloud: Array, likeliest: Array, noisy: bool) -> Array:
    """Where a cloud begins, along its mean. In many dimensions no sampled point comes near that.

    Under noise it begins with lucky failures at safe points, so its densest place is taken.
    """
    middle = cloud.mean(axis=0)
    along = np.sort(cloud @ middle) / max(middle @ middle, 1e-300)
    if (start := np.quantile(along, _LEAST_SHARE)) <= _COMPACT:
        return likeliest
    if noisy and (k := int(_DENSEST * len(along))):
        return along[(along[k:] - along[:-k]).argmin() + k // 2] * middle
    return start * middle if len(middle) > 3 else likeliest


def _adjoin(a: Array, b: Array) -> bool:
    """Whether two groups are parts of one cloud. The halves of a uniform one are 1.73 apart."""
    line = a.mean(axis=0) - b.mean(axis=0)
    return bool(line @ line <= 1.9 * ((a @ line).std() + (b @ line).std()))


def _design_point(surrogate: AnySurrogate, start: Array) -> Array:
    """The point nearest the centre at which the surrogate fails."""
    origin = np.zeros((1, len(start)))
    unit = -float(surrogate.mean(origin)[0])
    if unit <= 0:
        return origin[0]
    steps = 1e-3 * np.eye(len(start))

    def margins(k: Any, points: Array) -> Array:
        return surrogate.mean(points, k) / unit

    def constraint(k: int | None) -> dict[str, object]:
        at = partial(margins, k)
        return {
            "type": "ineq",
            "fun": lambda u: at(u[None]),
            "jac": lambda u: (at(u + steps) - at(u - steps))[None] / 2e-3,
        }

    # A minimum of pieces fails in their corner, which a solver finds only if it sees each.
    pieces: Any = [None]
    if isinstance(surrogate, Surrogate) and surrogate.sign < 0:
        pieces = range(len(surrogate.pieces))
    options = {"jac": True, "method": "SLSQP", "constraints": [*map(constraint, pieces)]}
    found = optimize.minimize(lambda u: (u @ u / 2, u), start, **options).x
    fails, no_worse = margins(None, found[None])[0] > -1e-3, found @ found <= 1.1 * start @ start
    return found if fails and no_worse else start


def importance(failing: Array, space: InputSpace, basis: Array | None) -> dict[str, float]:
    """How far failure moves each input's normal score in mean and variance, as shares of 1.

    For a plane this is exactly the α² of FORM. Unlike α², it also holds for several modes. Among
    many inputs a sample's noise would outweigh it all, so only what lies along a `basis` counts.
    """
    n, d = failing.shape
    if basis is None:
        scores, noise = space.correlate(failing), math.sqrt(2 / n * max(2 * math.log(d / 6), 1))
        means, changes = scores.mean(axis=0), np.abs(scores.var(axis=0) - 1) - noise
    else:
        along, axes = failing @ basis.T, space.correlate(basis)
        centred = along - along.mean(axis=0)
        rest = (np.square(failing).sum() - np.square(along).sum()) / (n * (d - len(basis))) - 1
        spread = centred.T @ centred / n - (1 + rest) * np.eye(len(basis))
        means = along.mean(axis=0) @ axes
        changes = np.abs((spread @ axes * axes).sum(axis=0) + rest)
    change = means**2 + np.maximum(changes, 0)
    return dict(zip(space.names, (change / (change.sum() or 1)).tolist(), strict=True))


def causes(surrogate: AnySurrogate, problem: Problem, failing: Array) -> dict[str, float]:
    assert problem.condition
    if isinstance(surrogate, Surrogate):  # its condition is one limit
        return shares(problem.condition, np.ones(1))
    differences = surrogate.compare(problem.space.from_standard(failing))
    pairs = zip(problem.condition.comparisons, differences, strict=True)
    return shares(problem.condition, holds([it.margin(d.mean) for it, d in pairs]).mean(axis=0))


def leave_one_out(surrogate: AnySurrogate, trials: Trials) -> Array | None:
    """For each evaluation, the prediction from the others and its 95% interval, as outputs.

    Where the model's outputs are not what is predicted, a fourth column has the true values.
    """
    limit_state = trials.limit_state
    if isinstance(surrogate, Surrogate):
        (mean, sd), truth = surrogate.leave_one_out().T, trials.excesses[: surrogate.n_points]
    elif surrogate.outputs:
        (mean, sd), truth = surrogate.leave_one_out(limit_state)
    else:
        return None
    table = trials.left_out_table(mean, sd, truth, surrogate.as_excess)
    plain = isinstance(surrogate, Surrogate) and len(trials.rows) == len(limit_state.points)
    return table[:, :3] if plain and not limit_state.problem.condition else table


def boundary(surrogate: AnySurrogate, shown: Array, space: InputSpace) -> Array:
    """In two dimensions, points of the predicted boundary in the box around the points `shown`."""
    axes = np.linspace(shown.min(axis=0) - 0.5, shown.max(axis=0) + 0.5, _GRID).T
    grid = np.stack(np.meshgrid(*axes), axis=-1)
    values = surrogate.mean(grid.reshape(-1, 2)).reshape(_GRID, _GRID)
    crossings = []
    for points, v in ((grid, values), (grid.transpose(1, 0, 2), values.T)):
        crosses = (v[1:] > 0) != (v[:-1] > 0)
        share = v[:-1][crosses] / (v[:-1] - v[1:])[crosses]
        before, after = points[:-1][crosses], points[1:][crosses]
        crossings.append(before + share[:, None] * (after - before))
    return space.from_standard(np.vstack(crossings))
