"""Finds which way a region faces that fails without warning, from runs that are a toss-up.

Until that is known the surrogate puts its edge far out, and would think that it does not matter.
"""

import math

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import FINE, Batch
from subsetsim.auto.surrogate.features import Points
from subsetsim.auto.surrogate.gate import Gate

_TYPICAL_POINTS = 100  # over which a gate's known and unknown parts are compared
_KNOWN_ANGLE = 0.05  # squared, in radians: from there on, refinement sees the region
_FEWEST_ACROSS = 5  # runs of refinement beyond an edge, before it is believed
_ACROSS_PER_INPUT = 2  # further ones, after which refinement has the region in view in any case
_MOST_TRIES = 8  # runs on all edges together, for each that is wanted across one. Two should do
_CAUTION = 2.0  # times the variance of the slopes, for the nearest that the edge may be
_SIDEWAYS = 1.5  # sds, so that a run says more of the edge's direction than of its distance
_FOREGONE = 2.5  # sds from the edge, at which a run would say nothing new
_GROWTH = 0.08  # of the runs, in one batch
_OVERSHOOT = 0.5  # sds in any one input, beyond the farthest edge that would matter
_SLIDES = np.geomspace(0.01, 100, 40)  # sds along the slope, each way


def most_runs(knowledge: Knowledge) -> int:
    """An edge that retreats before every run is a steep slope, which refinement follows better."""
    return _MOST_TRIES * _enough(knowledge)


def _enough(knowledge: Knowledge) -> int:
    return _FEWEST_ACROSS + _ACROSS_PER_INPUT * len(knowledge.axes)


def unresolved(knowledge: Knowledge, limit: float) -> Gate | None:
    """A gate that alone makes some run fail, faces an unknown way, and may be within `limit`."""
    event, runs = knowledge.event, knowledge.working
    failed = runs.points[(runs.margins > 0) & runs.placed]
    aimed = Points(knowledge.scales, runs.points[runs.purposes == "refinement"])
    if not event.surrogate.gates or not len(failed):
        return None
    forecast = event.forecast(failed, with_sd=False)
    shape = (_TYPICAL_POINTS, knowledge.problem.dimension)
    typical = Points(knowledge.scales, knowledge.rng.standard_normal(shape))
    for gate in event.surrogate.gates:
        at_centre = gate.mean(Points(knowledge.scales, 0 * failed[:1])) > 0
        is_across = ((forecast.predictions[gate].mean > 0) != at_centre)[:, 0]
        is_cause = (event.bound(forecast, 0.0) > 0) & (event.bound(forecast, 0.0, gate) < 0)
        n_aimed = ((gate.mean(aimed) > 0) != at_centre).sum()
        if (is_across & is_cause).any() and n_aimed < _enough(knowledge):
            if n_aimed < _FEWEST_ACROSS:  # a few runs far out fit many edges
                return gate
            mean, sd = gate.predict(typical)
            known, unknown = float(mean.var()), float(np.square(sd).mean())
            nearest = abs(mean.mean()) / math.sqrt(known + _CAUTION * unknown)
            if unknown > _KNOWN_ANGLE * known and nearest < limit:
                return gate
    return None


def propose(knowledge: Knowledge, gate: Gate, limit: float, size: int) -> Batch | None:
    size = knowledge.batch_size(_GROWTH * len(knowledge.working), size)
    starts = _SIDEWAYS * knowledge.rng.standard_normal((size, knowledge.problem.dimension))
    points = _on_the_edge(knowledge, gate, starts, limit + _OVERSHOOT)
    if (np.abs(np.divide(*gate.predict(Points(knowledge.scales, points)))) > _FOREGONE).all():
        return None  # the edge lies between the values of a discrete input, or out of reach
    on_fine = gate in knowledge.event.surrogate.overrides
    return Batch("refinement", {knowledge.level: points} | ({FINE: points} if on_fine else {}))


def _on_the_edge(knowledge: Knowledge, gate: Gate, starts: Array, reach: float) -> Array:
    """Each slides along the gate's slope, to where its latent mean is nearest to 0."""
    d = starts.shape[1]

    def latent(points: Array) -> Array:
        return gate.mean(Points(knowledge.scales, points.reshape(-1, d))).reshape(points.shape[:-1])

    slope = latent(np.eye(d)) - latent(-np.eye(d))
    slope /= np.linalg.norm(slope) or 1.0
    slides = np.tile(np.append(-_SLIDES[::-1], _SLIDES), (len(starts), 1))
    rows = np.arange(len(starts))
    for _ in range(2):
        lines = (starts[:, None] + slides[..., None] * slope).clip(-reach, reach)
        values = latent(lines)
        crosses = (values[:, 1:] > 0) != (values[:, :-1] > 0)
        badness = np.where(crosses, np.abs(slides[:, 1:]) - _SLIDES[-1], np.abs(values[:, 1:]))
        best = badness.argmin(axis=1)
        slides = np.linspace(slides[rows, best], slides[rows, best + 1], slides.shape[1], axis=1)
    return lines[rows, best]
