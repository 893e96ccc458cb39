"""Looks for failure modes that the surrogate has no reason to suspect.

A mode is taken to hold a half-space. If its probability matters, it then holds a cap of a certain
sphere about the centre, and that sphere is where the search goes.
"""

import math

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Mask
from subsetsim.auto.learning.climb import LEAST_RESIDUAL, Climb
from subsetsim.auto.mixture import cluster
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.surrogate.model import Predictor
from subsetsim.auto.trials import Trials

DEFAULT_DEPTH = 6.0  # how deep to look when no failure is known at all
_MISSED_SHARE = 0.1  # of the probability: smaller modes are not looked for
CAP = math.cos(math.radians(28))  # seven points then cover a circle
_OFF_AXES = 4  # further points of the sphere, in up to three dimensions
_DIRECTIONS = 600  # random candidates, which cost no evaluations
# Growth of the depth, and of the probability, that renews the search.
_DEEPER, _NEW_MODE = 1.1, 1.15
# Cosines with a known mode: below the first a direction faces away, below the second a failure
# is no part of it, and above the third a point counts towards its middle.
_FACING_AWAY, _REMOTE, _SAME_MODE = 0.25, 0.5, 0.7
_INWARD_STEP = 0.15  # of a remote failure's distance from the centre
_FRUITLESS_ASCENTS, _MAX_FOLLOW_UPS = 2, 40  # they bound the cost of finding nothing


def search_depth(probability: float) -> float:
    """The distance of a half-space that would add a tenth to the probability."""
    return float(-special.ndtri(_MISSED_SHARE * min(probability, 0.5)))


class ModeSearch:
    """`depth` is the distance from the centre up to which half-spaces have been looked for.

    Points count as searched once they are handed out, so any that are not run must be withdrawn.
    """

    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self.trials, self.rng = trials, rng
        self.depth, self.is_owed = 0.0, True
        self._before = (0.0, 0)  # the depth and the fruitless ascents, for `withdraw`
        # Along the others, the condition is known exactly.
        self._axes = trials.axes
        self._explored = len(trials.points) > 3 * len(self._axes) + 4  # by earlier runs
        self._follow_ups = self._fruitless_ascents = 0
        self._known_probability = 0.0
        self.climb = Climb(trials)

    def next_points(self, surrogate: Predictor, pool: Pool) -> Array:
        """What to evaluate next; nothing once the search is over."""
        depth = search_depth(pool.probability)
        # A new mode may have masked another.
        if pool.probability > _NEW_MODE * self._known_probability:
            self._known_probability = pool.probability
            self.renew()
        points = self.on_sphere(surrogate, depth)
        if not len(points):
            points = self.climb.step(depth)
        if len(points) or not self._axes or self._follow_ups >= _MAX_FOLLOW_UPS:
            return points

        failing = pool.sample(1000, self.rng)
        labels = cluster(failing, 8, self.rng)
        modes = np.array([failing[labels == label].mean(axis=0) for label in np.unique(labels)])
        if surrogate.may_hide_modes and len(points := self._around_a_hint(modes, failing)):
            return points
        points = self._towards_centre(modes, depth)
        if not len(points) and self._fruitless_ascents < _FRUITLESS_ASCENTS:
            if surrogate.may_hide_modes:
                points = self._follow_residuals(_centred(modes, failing), depth)
            if not len(points):
                points = self._ascend(surrogate, modes, depth)
                self._fruitless_ascents += 1 if len(points) else _FRUITLESS_ASCENTS
        self._follow_ups += len(points)
        return points

    def renew(self) -> None:
        """The search found the model worse than predicted, so it goes on."""
        self._fruitless_ascents = 0

    def withdraw(self) -> None:
        """The latest points were not all evaluated, so what they were to settle is still open."""
        (self.depth, self._fruitless_ascents), self.is_owed = self._before, True
        self.climb.withdraw()

    @property
    def usual_cost(self) -> int:
        return 2 * len(self._axes) + _OFF_AXES

    def on_sphere(self, surrogate: Predictor, depth: float) -> Array:
        """Points of the sphere in directions that no evaluation has settled.

        They cover a circle. A sphere of more dimensions is too large for that, so there they are
        the ends of the axes, where one input fails alone, and then what is nearest to failing.
        """
        self._before, self.is_owed = (self.depth, self._fruitless_ascents), False
        self.climb.mark()
        d, deeper = len(self._axes), depth > _DEEPER * self.depth
        self.depth = depth if deeper else self.depth
        if not (deeper and d):
            return self.trials.points[:0]
        directions = self._directions(_DIRECTIONS)
        mean, sd = surrogate.predict(depth / CAP * directions).T
        # A direction that is predicted to fail needs a failure that was seen there.
        known_to_fail = near(directions, self.trials.failed) & (mean > 0)
        open_ = self._untried(directions, depth) & ~known_to_fail

        chosen: list[int] = []
        most = (open_[: 2 * d].sum() if self._explored else 2 * d) + (_OFF_AXES if d <= 3 else 0)
        while open_.any() and len(chosen) < most:
            rows = open_.nonzero()[0]
            if d == 2:
                merits = (directions[rows] @ directions[rows].T > CAP).sum(axis=1)
            else:
                merits = np.where(rows < 2 * d, np.inf, (mean / sd)[rows])
            chosen.append(int(rows[merits.argmax()]))
            open_ &= directions @ directions[chosen[-1]] < CAP
        return depth / CAP * directions[chosen]

    def _towards_centre(self, modes: Array, depth: float) -> Array:
        """A failure far from the known modes may be the tip of another: try nearer the centre."""
        remote = self.trials.failed[~near(unit(self.trials.failed), modes, _REMOTE)]
        lengths = np.linalg.norm(remote, axis=1)
        for i in np.argsort(lengths):
            length = min((1 - _INWARD_STEP) * lengths[i], depth)
            point = length * unit(remote[i : i + 1])
            gap = np.linalg.norm(self.trials.points - point, axis=1).min()
            if gap > 0.14 * length > 0.1:  # nearly a step from all that was tried, and no tiny one
                return point
        return remote[:0]

    def _residuals(self, modes: Array) -> Array:
        """How much further towards failure each output is than planes through the modes explain."""
        points, excess, centre = self.trials.points, self.trials.excesses, self.trials.centre_excess
        if not -np.inf < centre < 0:
            return np.zeros(len(points))
        explained = (points @ modes.T / np.maximum(np.square(modes).sum(axis=1), 1)).max(axis=1)
        return np.clip(1 - excess / centre, 0, 1) - np.maximum(explained, 0)

    def _around_a_hint(self, modes: Array, failing: Array) -> Array:
        """The points of a gradient, at the worst surprise that lies far from the known modes."""
        points, hints = self.trials.points, self.climb.hints()
        # A circle is covered, and many inputs have gradients of their own.
        if len(self._axes) < 3 or self.trials.is_projection or not hints.any():
            return points[:0]
        modes = _centred(modes, failing)
        residuals = self._residuals(modes) * ~near(unit(points), modes, _REMOTE)
        residuals[self.climb.unexpected_failures()] = 1.0
        residuals[~hints] = 0.0
        if residuals.max() <= LEAST_RESIDUAL:
            return points[:0]
        return self.climb.start(points[residuals.argmax()])

    def _follow_residuals(self, modes: Array, depth: float) -> Array:
        """Add up the points that are worse than planes through the known modes would explain.

        A mode that needs several inputs at once fails on no axis, but raises the output on some.
        """
        points, excess, residuals = self.trials.points, self.trials.excesses, self._residuals(modes)
        order = np.argsort(-residuals)
        order = order[(residuals[order] > LEAST_RESIDUAL) & (excess[order] <= 0)]
        sums = np.cumsum(residuals[order, None] * unit(points[order]), axis=0)
        directions = unit(np.vstack([sums[-1:], sums[1:3]]))
        new = self._untried(directions, depth) & ~near(directions, self.trials.failed)
        return depth / CAP * directions[new][:1]

    def _ascend(self, surrogate: Predictor, modes: Array, depth: float) -> Array:
        """The untried point of the sphere that looks worst, of those facing away from the modes."""

        def upper_bound(directions: Array) -> Array:
            allowed = self._untried(directions, depth) & ~near(directions, modes, _FACING_AWAY)
            bounds = surrogate.predict(depth / CAP * directions).sum(axis=1)
            return np.where(allowed, bounds, -np.inf)

        d = self.trials.dimension
        directions = self._directions(100)
        values = upper_bound(directions)
        for step in np.geomspace(0.8, 0.1, 30 + 3 * d) / math.sqrt(d):
            moved = unit(directions + step * self.rng.standard_normal(directions.shape))
            new = upper_bound(moved)
            directions[new > values], values = moved[new > values], np.maximum(new, values)
        return depth / CAP * directions[[values.argmax()] if values.max() > -np.inf else []]

    def _directions(self, n_random: int) -> Array:
        axes = np.eye(self.trials.dimension)[self._axes]
        random = self.rng.standard_normal((n_random, len(axes))) @ axes
        return unit(np.vstack([axes, -axes, random]))

    def _untried(self, directions: Array, depth: float) -> Mask:
        """A safe point rules out each half-space that it lies in."""
        safe = self.trials.points[self.trials.excesses <= 0]
        return (directions @ safe.T).max(axis=1, initial=0.0) < depth


def _centred(centres: Array, failing: Array) -> Array:
    """Move each centre to the middle of its mode, by mean shift.

    Clusters cut one mode into parts, and planes through those would explain the residuals away.
    """
    for _ in range(4):
        members = unit(centres) @ unit(failing).T > _SAME_MODE
        sizes = members.sum(axis=1, keepdims=True)
        centres = np.where(sizes > 0, members @ failing / np.maximum(sizes, 1), centres)
    return centres


def near(directions: Array, points: Array, cosine: float = CAP) -> Mask:
    return (directions @ unit(points).T).max(axis=1, initial=0.0) > cosine


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
