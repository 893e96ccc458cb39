"""The surrogate's design points: for each way to fail, the failing point nearest to the centre."""

import math

import numpy as np
from scipy import optimize

from subsetsim.arguments import Array, Mask
from subsetsim.auto.event import Event
from subsetsim.auto.surrogate.features import Points

FARTHEST = 13.0  # sds: a probability of 6e-39
_RANDOM_RAYS = 60  # for regions that no slope or failure leads to
_RAY_GRID = np.arange(1, 9) / 8  # a grid can find the first of several crossings
_RAY_LEVELS = 3  # of that grid, each within one cell of the last
_RELEVANT = 16.0  # in squared distance beyond the nearest design point: 3,000 times less likely
WEIGHTY = 6.0  # likewise: 20 times less likely, and so still met by validation
_SAME_MODE = 1.0  # sds between two design points
_COVERED = 0.93  # of a design point's distance: a point this far along it lies in its half-space
_DESCENTS = 4  # rough points will do, since the mixture adapts
_SETTLED = 2.0  # cells of the finest grid gained by a descent, at which it is the last
_FIRST_CHUNK = 6  # starts that descend together
_DESCENT_WORK = 15_000  # starts times inputs: each start takes gradients
_MANY_POINTS = 200  # with more, finding them is most of the work
_MOVED = 0.01  # of its distance
_MOST_POINTS = 1500  # each is a component of the mixture
_MOST_NUMBERS = 2e6  # in the points of one prediction
_STEP = 1e-3  # of a finite difference
_DISCRETE_STEP = 1.0  # long enough to reach the next value
_PAST_SEED = 1.2  # of its distance: the boundary may have moved outwards since
_RAY_SPREAD = 5.0  # sds in each input, at the end of a random ray
_RAYS_IN_A_BLOCK = 500  # for the memory


def find(event: Event, seeds: Array, rng: np.random.Generator) -> Array:
    """From rays through the `seeds`, along each member's slope, and in random directions."""
    d = event.scales.dimension
    slopes, random = _member_slopes(event), rng.standard_normal((_RANDOM_RAYS, d))
    rays = [_PAST_SEED * seeds, FARTHEST * slopes, -FARTHEST * slopes]
    rays.append(_unit(random) * max(FARTHEST, _RAY_SPREAD * math.sqrt(d)))
    starts = first_failures(event, np.vstack(rays))
    is_random = np.arange(len(starts)) >= len(starts) - _RANDOM_RAYS
    order = np.lexsort((_lengths(starts), is_random))
    starts = starts[order[np.isfinite(starts[order, 0])]]
    found, first = np.empty((0, d)), starts
    chunk = _FIRST_CHUNK
    allowed = max(_DESCENT_WORK // d, 2 * _FIRST_CHUNK)
    misses = 0
    while len(starts) and allowed > 0 and misses < 2:
        picked = _spaced(starts, min(chunk, allowed), _COVERED)
        before = len(found)
        found = _distinct(np.vstack([found, descended(event, starts[picked])]))
        starts = np.delete(starts, picked, axis=0)
        starts = starts[~covered(starts, found)]
        allowed, chunk = allowed - len(picked), 2 * chunk
        misses = misses + 1 if len(found) <= before else 0
    if event.surrogate.gates and len(found):  # a descent steps over the corner that a jump makes
        squares = np.square(first).sum(axis=1) - np.square(found[0]).sum()
        starts = np.vstack([starts, first[(squares < WEIGHTY) & ~covered(first, found)]])
    return _distinct(np.vstack([found, starts]))


def still_hold(event: Event, known: Array) -> bool:
    """Whether there are too many to find again lightly, and all still lie on the boundary."""
    if len(known) < _MANY_POINTS:
        return False
    inner, outer = (event.margin((1 + it) * known) for it in (-_MOVED, _MOVED))
    return bool(((inner < 0) & (outer > 0)).all())


def first_failures(event: Event, ends: Array, levels: int = _RAY_LEVELS) -> Array:
    """On the way from the centre to each end. They are infinite where nothing fails."""
    rows, low, width = np.arange(len(ends)), np.zeros(len(ends)), 1.0
    for _ in range(levels):
        fails = np.concatenate(
            [
                _fails_along(event, ends[it], low[it, None] + width * _RAY_GRID)
                for it in _blocks(rows)
            ]
        )
        width /= len(_RAY_GRID)
        low[rows] += width * fails.argmax(axis=1)
        rows = rows[fails.any(axis=1)]
    points = np.full(ends.shape, np.inf)
    points[rows] = ends[rows] * (low[rows, None] + width)
    return points


def gradients(event: Event, points: Array) -> Array:
    """Of the margin. Steps lead inwards, where a discrete input has its likelier values."""
    steps, found = _steps(event), []
    for block in np.array_split(
        points, min(len(points), math.ceil(points.size * len(steps) / _MOST_NUMBERS))
    ):
        signed = np.where(block > 0, -steps, steps)
        moved = block[:, None] + np.pad(np.eye(len(steps)), ((1, 0), (0, 0))) * signed[:, None]
        margins = event.margin(moved.reshape(-1, len(steps))).reshape(len(block), -1)
        found.append((margins[:, 1:] - margins[:, :1]) / signed)
    return np.vstack(found)


def covered(points: Array, design_points: Array) -> Mask:
    reaches = points @ design_points.T - _COVERED * np.square(design_points).sum(axis=1)
    return np.asarray((reaches >= 0).any(axis=1))


def _fails_along(event: Event, ends: Array, shares: Array) -> Mask:
    points = (ends[:, None] * shares[..., None]).reshape(-1, ends.shape[1])
    return event.margin(points).reshape(shares.shape) > 0


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(rows, 1 + len(rows) // _RAYS_IN_A_BLOCK)


def _steps(event: Event) -> Array:
    steps = np.full(event.scales.dimension, _STEP)
    steps[list(event.scales.space.stepped.values())] = _DISCRETE_STEP
    return steps


def _member_slopes(event: Event) -> Array:
    """At the centre, as unit rows. For a plane, each leads to its design point."""
    steps = _steps(event)
    points = Points(event.scales, np.vstack([np.zeros(len(steps)), np.diag(steps)]))
    means = [it.mean(points) for it in (*event.surrogate.processes, *event.surrogate.gates)]
    changes = np.hstack([points.u[:, :0], *means])
    slopes = (changes[1:] - changes[0]).T / steps
    axes = np.eye(len(steps))[sorted(event.scales.space.sources(event.inputs_used.tolist()))]
    return np.vstack([_unit(slopes[slopes.any(axis=1)]), axes])


def descended(
    event: Event, points: Array, descents: int = _DESCENTS, levels: int = _RAY_LEVELS
) -> Array:
    """By HL-RF steps, each kept only if it comes no farther.

    At a corner those go back and forth, so the point beyond all tangent planes is tried too.
    """
    points, rows = points.copy(), np.arange(len(points))
    tangents: list[list[Array]] = [[] for _ in points]
    resolution = float(len(_RAY_GRID)) ** -levels
    for _ in range(descents):
        here, slopes = points[rows], _unit(gradients(event, points[rows]))
        on_slope = slopes * (slopes * here).sum(axis=1, keepdims=True)
        for row, tangent in zip(rows, on_slope, strict=True):
            tangents[row].append(tangent)
        on_all = np.array([_beyond_all(np.array(tangents[row])) for row in rows])
        aims = np.stack(
            [on_slope, on_all, (on_slope + on_all + here) / 3, (on_all + 3 * here) / 4], 1
        )
        ends = _unit(aims) * (1 + resolution) * _lengths(here)[:, None, None]
        rivals = first_failures(event, ends.reshape(-1, ends.shape[2]), levels).reshape(ends.shape)
        best = rivals[np.arange(len(rows)), _lengths(rivals).round(9).argmin(axis=1)]
        moves = np.isfinite(best[:, 0])
        gains = 1 - _lengths(best) / (_lengths(here) + 1e-300)
        points[rows[moves]] = best[moves]
        if not len(rows := rows[gains > _SETTLED * resolution]):
            break
    return points


def _beyond_all(tangents: Array) -> Array:
    """The direction of the nearest point beyond the planes that have these design points.

    That is least distance programming (Lawson and Hanson 1974, chapter 23).
    """
    if len(tangents) == 1:
        return tangents[0]
    matrix = np.vstack([_unit(tangents).T, _lengths(tangents)])
    return optimize.nnls(matrix, np.eye(1, len(matrix), len(matrix) - 1)[0])[0] @ _unit(tangents)


def _spaced(points: Array, most: int, share: float) -> list[int]:
    """The first rows that do not lie in the half-space of an earlier one."""
    left, picked = np.arange(len(points)), list[int]()
    while len(left) and len(picked) < most:
        picked.append(int(left[0]))
        left = left[1:][
            points[left[1:]] @ points[left[0]] < share * np.square(points[left[0]]).sum()
        ]
    return picked


def _distinct(points: Array) -> Array:
    """The relevant ones, nearest first."""
    points = points[np.argsort(_lengths(points), kind="stable")]
    squares = np.square(points).sum(axis=1)
    left = np.flatnonzero(squares <= squares[:1].sum() + _RELEVANT)
    picked = list[int]()
    products = points[left] @ points[left].T
    while len(left) and len(picked) < _MOST_POINTS:
        picked.append(int(left[0]))
        apart = squares[left] + squares[left[0]] - 2 * products[left[0], left]
        left = left[apart > _SAME_MODE**2]
    return points[picked]


def _lengths(points: Array) -> Array:
    return np.sqrt(np.square(points).sum(axis=-1))


def _unit(points: Array) -> Array:
    points = points / np.maximum(np.abs(points).max(axis=-1, keepdims=True, initial=0), 1e-300)
    return points / np.maximum(_lengths(points), 1e-300)[..., None]
