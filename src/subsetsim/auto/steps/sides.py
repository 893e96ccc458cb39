"""Looks for a jump far to the sides along the boundary, if the runs far out were not as foreseen.

A jump that few points of the boundary lie beyond may still hold most of the probability. Runs for
validation would seldom cross it, and runs far out that did are too safe to fail by it.
"""

from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.event import Event
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import Course
from subsetsim.auto.surrogate import selection
from subsetsim.auto.surrogate.process import Process
from subsetsim.auto.surrogate.selection import Smooth

_SIDEWAYS = 2.7  # sds in each input: a jump that matters begins within 3 of the centre
_ODD = 3.0  # times the noise, for a run to count as unexpected
_SLIGHT = 0.03  # of the typical slope: smaller surprises cannot move the boundary much
_ODDEST = 4  # runs whose own directions are tried, beside those of all together
_MOST_PATHS = 8  # each takes a run
_MOST_AVOIDED = 4  # other design points, towards which no path leads
_SAME_DIRECTION = 0.75  # a cosine
_SLIDES = np.linspace(-3, 9, 49)  # sds, towards the design point
_FINE_SLIDES = np.linspace(0, 1, 33)  # within one of those steps
_LEAST_JUMP = 0.15  # sds
_MOST_BISECTED = 2  # paths
_NUDGE = 1e-4  # sds, from a run to its twin
_BISECTIONS = 4  # a fourth power has spread its gap by then
_SUDDEN = 0.45  # of the gap at the end of a path: a parabola gains less in its last quarter


@dataclass(frozen=True)
class _Path:
    """Along the predicted boundary, from a design point that lies along `normal`."""

    event: Event
    normal: Array
    across: Array

    def at(self, share: float) -> Array | None:
        """None if the whole line there is safe, or none of it."""
        slides, start = _SLIDES, share * self.across
        for _ in range(2):
            fails = self.event.margin(start + np.outer(slides, self.normal)) > 0
            if fails[0] or not fails.any():
                return None
            last = fails.argmax() - 1
            slides = slides[last] + (slides[last + 1] - slides[last]) * _FINE_SLIDES
        return start + slides[0] * self.normal

    def gap(self, knowledge: Knowledge, point: Array) -> float:
        """By how many sds a run on it lies within failure. NaN without a number."""
        sound, x, table = knowledge.outcomes(self.event, point[None], knowledge.working)
        if not sound[0]:
            return np.nan
        margins = self.event.margin(point + np.outer(_SLIDES, self.normal))
        return float(np.interp(self.event.observed(x, table)[0], np.sort(margins), _SLIDES))


def search(knowledge: Knowledge) -> Course[Array | None]:
    """Returns a run that fails beyond a jump, if there is one."""
    if not knowledge.pool or len(knowledge.axes) < 2:
        return None
    ends = [(path, end) for path in _paths(knowledge) if (end := path.at(1.0)) is not None]
    if not ends:
        return None
    points = np.array([end for _, end in ends])
    yield knowledge.on_both(points) if _differ(knowledge) else {knowledge.level: points}
    noise = max(np.max(it.noise_sd / (it.typical_slope + 1e-300)) for it in knowledge.mattering)
    gaps = np.array([path.gap(knowledge, end) for path, end in ends])
    for k in np.argsort(-gaps)[:_MOST_BISECTED]:
        if not gaps[k] > _LEAST_JUMP + _ODD * noise:
            break
        # With hardly more runs than slopes, a fit cannot know its noise. A twin run shows it.
        path, end = ends[k]
        twin = end + _NUDGE * path.normal
        yield {knowledge.level: twin[None]}
        again = path.gap(knowledge, twin)
        noise = np.fmax(noise, abs(again - gaps[k]))
        if np.fmin(again, gaps[k]) > _LEAST_JUMP + _ODD * noise:
            is_sudden = yield from _is_sudden(knowledge, path, gaps[k])
            if is_sudden and knowledge.working.margins_at(end[None])[0] > 0:
                return end
    return None


def _is_sudden(knowledge: Knowledge, path: _Path, whole: float) -> Course[bool]:
    """By bisection. A jump opens the gap all at once, and a bend or a crease by degrees."""
    shares, gaps = [0.0, 1.0], [0.0, whole]
    for _ in range(_BISECTIONS):
        share = sum(shares) / 2
        if (middle := path.at(share)) is None:
            return False
        yield {knowledge.level: middle[None]}
        if np.isnan(gap := path.gap(knowledge, middle)):
            continue
        replaced = int(gap - gaps[0] > gaps[1] - gap)
        shares[replaced], gaps[replaced] = share, gap
        if gaps[1] - gaps[0] < _SUDDEN * whole:
            return False
    return True


def _paths(knowledge: Knowledge) -> list[_Path]:
    event, known, paths = knowledge.event, knowledge.design_points, list[_Path]()
    normals = known / (np.linalg.norm(known, axis=1, keepdims=True) + 1e-300)
    owners = event.deciding(event.forecast(known))
    length = _SIDEWAYS * (len(knowledge.axes) - 1) ** 0.5
    for process in knowledge.mattering:
        is_own = np.array([it is process for it in owners])
        own = normals[is_own] if is_own.any() else normals
        for direction in _odd(process):
            normal = own[(own @ direction).argmax()]
            across = _part_across(direction, normal)
            for other in normals[~is_own][:_MOST_AVOIDED]:
                if across @ other > 0:
                    across = _part_across(across, _part_across(other, normal))
            is_new = all(across @ it.across < _SAME_DIRECTION * length for it in paths)
            if across.any() and is_new:
                paths.append(_Path(event, normal, length * across))
    return paths[:_MOST_PATHS]


def _part_across(vector: Array, unit: Array) -> Array:
    """As a unit vector, or 0 if there is none."""
    across = vector - unit * (unit @ vector)
    length = np.linalg.norm(across)
    return across / length if length > 1e-9 else 0 * across


def _differ(knowledge: Knowledge) -> bool:
    """Whether the model itself parted from the coarser one far out by more than was foreseen."""
    runs = knowledge.fine
    forecast = knowledge.held_out(
        runs, rows := np.flatnonzero(runs.sound & knowledge.is_remote(runs))
    )
    sound, _, table = knowledge.outcomes(knowledge.event, runs.points[rows], knowledge.working)
    for group in knowledge.event.surrogate.groups:
        if change := group.discrepancy:
            errors = change.warp(runs.table[rows][sound]) - change.warp(table)
            sds = np.abs(forecast.at(change.process, 1.0) - forecast.at(change.process, 0.0))[sound]
            if (np.abs(errors[:, group.columns]) > _ODD * sds).any():
                return True
    return False


def _odd(process: Smooth) -> list[Array]:
    """Directions in which the runs far out were not foreseen: by regression, and of the worst.

    They are judged by a fit without any of them, since together they can pass a jump off as a bend.
    """
    far = process.data[process.data.remote]
    near = process.data[~process.data.remote]
    if not isinstance(process, Process) or min(len(far), len(near)) < 2:
        return []
    fit = selection.refitted_to(near, process.form)
    errors = fit.warp(far.values) - fit.mean(far.points)
    sizes = np.abs(errors).mean(axis=0)
    ratios = sizes / (np.maximum(_ODD * fit.noise_sd, _SLIGHT * fit.typical_slope) + 1e-300)
    if ratios.max() < 1:
        return []
    errors, points = errors[:, ratios.argmax()], far.points.u
    errors = errors - np.median(errors)
    together = np.tanh(errors / (np.abs(errors).mean() + 1e-300)) @ points
    return [together, -together, *points[np.argsort(-np.abs(errors))[:_ODDEST]]]
