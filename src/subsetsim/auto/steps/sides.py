"""Runs far to the sides along the boundary, where the search for modes met what it did not expect.

A jump that few points of the boundary lie beyond may still hold most of the probability. Runs for
validation would seldom cross it, and runs far out that did are too safe to fail by it.
"""

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import Batch
from subsetsim.auto.surrogate.process import Process
from subsetsim.auto.surrogate.selection import Smooth

_SIDEWAYS = 2.7  # sds in each input: a jump that matters begins within 3 of the centre
_ODD = 3.0  # times the noise, for the runs far out to count as unexpected
_SLIGHT = 0.03  # of the typical slope: smaller surprises cannot move the boundary much
_ODDEST = 2  # runs whose own directions are tried, beside those of all together
_SAME_DIRECTION = 0.85  # a cosine
_SCORE = -2.0  # where a side run is made: a failure there is then unexplained
_SLIDES = np.linspace(-3, 9, 49)  # sds, towards the design point
_FINE_SLIDES = np.linspace(0, 1, 9)


def propose(knowledge: Knowledge) -> Batch | None:
    directions = [it for process in knowledge.mattering for it in _odd(process)]
    if not directions or not knowledge.pool or len(knowledge.axes) < 2:
        return None
    known = knowledge.design_points
    points, tried = [], list[Array]()
    for direction in directions[: 2 * (_ODDEST + 2)]:
        nearest = known[0] if len(known) == 1 else known[(known @ direction).argmax()]
        normal = nearest / (np.linalg.norm(nearest) or 1.0)
        across = direction - normal * (normal @ direction)
        across /= np.linalg.norm(across) or 1.0
        if across.any() and all(across @ it < _SAME_DIRECTION for it in tried):
            tried.append(across)
            start = across * _SIDEWAYS * (len(knowledge.axes) - 1) ** 0.5
            points += _short_of_failure(knowledge, start, normal)
    if not points:
        return None
    sides = np.array(points)
    return Batch(
        "investigation",
        knowledge.on_both(sides) if _differ(knowledge) else {knowledge.level: sides},
    )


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
    """Directions in which this process errs far out: by regression, and of the worst runs."""
    if not isinstance(process, Process) or process.data.remote.sum() < _ODDEST:
        return []
    remote = process.data.remote
    errors = (process.warp(process.data.values) - process.left_out.mean)[remote]
    sizes = np.abs(errors).mean(axis=0)
    ratios = sizes / np.maximum(_ODD * process.noise_sd, _SLIGHT * process.typical_slope)
    if ratios.max() < 1:
        return []
    errors, points = errors[:, ratios.argmax()], process.data.points.u[remote]
    errors = errors - np.median(errors)
    together = np.tanh(errors / (np.abs(errors).mean() + 1e-300)) @ points
    return [together, -together, *points[np.argsort(-np.abs(errors))[:_ODDEST]]]


def _short_of_failure(knowledge: Knowledge, start: Array, normal: Array) -> list[Array]:
    """Nothing, if the whole line is safe or none of it."""
    slides = _SLIDES
    for _ in range(2):
        beyond = knowledge.event.scores(start + np.outer(slides, normal))[0] > _SCORE
        if beyond[0] or not beyond.any():
            return []
        last = beyond.argmax() - 1
        slides = slides[last] + (slides[last + 1] - slides[last]) * _FINE_SLIDES
    return [start + slides[0] * normal]
