"""How the index changes with each input's mean and sd, by the surrogate alone.

The ray from the centre through a failing point fails between two radii. A change of a law moves
those, and with them the ray's probability. The mean over a sample of failure is d ln P.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from subsetsim.arguments import Array, Indices
from subsetsim.auto.event import Event
from subsetsim.auto.knowledge import MANY_INPUTS, Knowledge
from subsetsim.auto.modes import nearest_of
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.moments import Variation
from subsetsim.problem.parents import columns_at
from subsetsim.result.parts import Slope

_FEWEST_RAYS = 600
_RAYS_TIMES_INPUTS = 10_000  # with few inputs, more are cheap
_HALVINGS = 12  # of a radius
_BEYOND = 3.0  # sds past a failing point, after which its ray has next to no probability
_STEP = 0.01  # of a finite difference: more than the bisection leaves
_MOST_DESIGN_POINTS = 12  # that lend their gradients, among many inputs
_LENT_ERROR = 0.15  # relative, since the limit bends away from them
_LEAST_ERROR = 0.01  # relative


@dataclass(frozen=True)
class Crossings:
    """Points of the limit, each on one of `n_rays`, with the normal there, by the inputs' scores.

    Moving failure outwards by one sd along the normal adds `weights` to its ray's log probability.
    """

    points: Array
    normals: Array
    weights: Array
    rays: Indices
    n_rays: int
    are_lent: bool

    @classmethod
    def of(cls, event: Event, failing: Array, known: Array) -> "Crossings | None":
        count = max(_FEWEST_RAYS, _RAYS_TIMES_INPUTS / failing.shape[1])
        u = failing[:: math.ceil(len(failing) / count)]
        radii = np.linalg.norm(u, axis=1)
        directions, d = u / radii[:, None], u.shape[1]
        inner, outer = (
            _crossing(event, directions, radii, it) for it in (0 * radii, radii + _BEYOND)
        )
        inner, outer = np.nan_to_num(inner), np.where(np.isnan(outer), np.inf, outer)
        masses = stats.chi.sf(inner, d) - stats.chi.sf(outer, d)
        ends, rays = np.append(inner, outer), np.tile(np.arange(len(u)), 2)
        kept = (ends > 0) & (ends < np.inf) & (masses[rays] > 0)
        if not kept.any():
            return None
        ends, rays = ends[kept], rays[kept]
        points, joint = ends[:, None] * directions[rays], event.scales.space.joint
        if are_lent := d > MANY_INPUTS:
            known = known[:_MOST_DESIGN_POINTS]
            normals = _normals(event, known)[nearest_of(known, points)]
        else:
            normals = _normals(event, points)
        along = (joint.tied(points + _STEP * directions[rays]) - joint.tied(points)) / _STEP
        cosines = np.abs((normals * along).sum(axis=1))
        hazards = stats.chi.pdf(ends, d) / masses[rays]
        weights = np.divide(hazards, cosines, out=np.zeros(len(ends)), where=cosines > _STEP)
        return cls(points, normals, weights, rays, len(u), are_lent) if weights.any() else None

    @property
    def gamma_squared(self) -> Array:
        """Of each coordinate, averaged over the limit."""
        return np.square(self.normals).mean(axis=0)

    def rate(self, advances: Array) -> tuple[float, float]:
        """Of ln P, with its standard error, if the points advance so far into failure."""
        terms = np.bincount(self.rays, self.weights * advances, self.n_rays)
        return float(terms.mean()), float(terms.std() / math.sqrt(self.n_rays))


def sensitivities(
    knowledge: Knowledge, crossings: Crossings, probability: float, cov: float
) -> dict[str, dict[str, Slope]]:
    """A row counts as one input. One that is derived, discrete, dependent or a field has none."""
    space, scores = knowledge.problem.space, knowledge.problem.space.joint.tied(crossings.points)
    index = -special.ndtri(min(probability, 1 - 1e-12))
    hazard = float(stats.norm.pdf(index) / probability)  # −d ln P / dβ
    # The surrogate's limit is about so many sds off, and its normal turned by as much.
    tilt = math.sqrt(min(knowledge.outlook.relative_variance, 1) + min(cov, 1) ** 2) / max(
        hazard, 1
    )
    flux = crossings.rate(np.ones(len(scores)))[0]
    variations, found = dict[int, Variation | None](), dict[str, dict[str, Slope]]()
    for name, place in space.places.items():
        own = space.joint.coordinate_of[columns_at(place)]
        marginal = space.marginals[columns_at(place)[0]]
        if id(marginal) not in variations:
            variations[id(marginal)] = Variation.of(marginal)
        if (variation := variations[id(marginal)]) is None or own[0] < 0:
            continue
        rates = variation.rates(scores[:, own])
        advances = (rates * crossings.normals[:, own]).sum(axis=2)
        if (retied := _by_the_ties(space, name, variation, crossings)) is None:
            continue
        advances += np.outer(variation.shape_steps, retied)
        found[name] = {}
        for moment, advance, rate in zip(("mean", "sd"), advances, rates, strict=True):
            value, error = crossings.rate(advance)
            share = _LENT_ERROR if crossings.are_lent else _LEAST_ERROR
            turned = tilt * flux * math.sqrt(np.square(rate).sum(axis=1).mean())
            error = math.hypot(error, turned, share * value)
            found[name][moment] = Slope(-value / hazard + 0.0, error / hazard)
    return found


def _by_the_ties(
    space: InputSpace, name: str, variation: Variation, crossings: Crossings
) -> Array | None:
    """A Pearson correlation is held, so that of the scores changes with a step of the shape."""
    correlated = np.append(*space.pairs[0][:2])
    if variation.reshaped is None or not np.isin(columns_at(space.places[name]), correlated).any():
        return np.zeros(len(crossings.points))
    if (
        isinstance(space.places[name], range)
        or space.dimension > MANY_INPUTS
        or space.joint.reduced
    ):
        return None
    try:
        joint = space.with_law(name, variation.reshaped).joint
    except ValueError:  # the correlation is as strong as these laws allow
        return None
    moves = joint.tied(crossings.points) - space.joint.tied(crossings.points)
    return (moves * crossings.normals).sum(axis=1)


def _crossing(event: Event, directions: Array, failing: Array, other: Array) -> Array:
    """The radius between these two at which a ray stops failing, or NaN if both fail."""
    found = np.full(len(directions), np.nan)
    rows = np.flatnonzero(event.margin(other[:, None] * directions) <= 0)
    inside, outside = failing[rows], other[rows]
    for _ in range(_HALVINGS * bool(len(rows))):
        middle = (inside + outside) / 2
        fails = event.margin(middle[:, None] * directions[rows]) > 0
        inside, outside = np.where(fails, middle, inside), np.where(fails, outside, middle)
    found[rows] = (inside + outside) / 2
    return found


def _normals(event: Event, points: Array) -> Array:
    joint, d = event.scales.space.joint, points.shape[1]
    steps = _STEP * np.vstack([np.eye(d), -np.eye(d)])
    slopes = []
    for block in np.array_split(points, min(len(points), 1 + points.size * d // 10**6)):
        moved = joint.untied((joint.tied(block)[:, None] + steps).reshape(-1, d))
        there, back = event.margin(moved).reshape(len(block), 2, d).transpose(1, 0, 2)
        slopes.append(there - back)
    stacked = np.vstack(slopes)
    return stacked / np.maximum(np.linalg.norm(stacked, axis=1, keepdims=True), 1e-300)
