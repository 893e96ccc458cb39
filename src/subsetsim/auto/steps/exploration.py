"""The search for other modes: runs far out, until few that could matter would have been missed.

The family of modes is half-spaces that each hold a tenth of the estimate. One may give no sign
until it fails, so only a run inside it can show it. A run near a corner of a box lies in many.
"""

import math

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Mask
from subsetsim.auto import design_points
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import Batch
from subsetsim.auto.steps.investigation import Investigation

MODE_SHARE = 0.1  # of the estimate
UNEXPLORED = 0.02  # the share of the family at which the search ends
_RISK_BY_RUNS = 1.0  # that share times the runs so far, if less: a few more then cost little
_LEAST_UNEXPLORED = 0.005  # smaller shares are not known well
_AIM = 0.75  # of that share, so that the search is seldom resumed for a single run
_AIM_IN_A_HURRY = 0.4  # likewise, where that would keep many workers waiting
_UNEXPLORED_IF_BROKEN = 0.07  # where the model breaks down far out, each run shows far less
_NEGLIGIBLE = 0.2  # of the target cov, as a share of the estimate
_MODES = 3000  # drawn from the family: once to choose runs by, and once more to judge them
_SPARSE_SIZES = (1, 2, 3, 5)  # half of the modes depend on so many inputs, and half on all
_OVERSHOOT = 0.6  # sds by which the box is wider than the modes are far
_BLIND_DEPTHS = (4.5, 6.5, 9.0)  # of the modes, in turn, while no failure is in sight
_BLIND_STEP = 2.5  # sds: a predicted failure that is farther beyond those is not yet believed
_CLIMBS = (1.0, 1.6)  # times each of those depths, along the slope at the centre
_SCATTERED = 20  # runs at each of those depths, before the search goes farther out or gives up
_SCATTER = 0.7  # their sd, as a share of the depth
_DEEPEST = 13.0  # sds, as far as design points are looked for
_CORNERS = 60  # and their opposites
_AIMED = 30  # candidates
_BLUNTNESS = 1.5  # how much nearer to a corner than the direction of its mode
_BATCH = 6  # runs, before a fit can show that they have met a mode
_SAFE_SCORE = -1.5  # at which a failure would be news
_RETREATS = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)  # sds, from the known modes' tangent planes
_MOST_PROJECTIONS = 300  # they converge slowly between planes that nearly face each other
_SHRINKING = 0.6  # of a corner that fails: on a curved boundary it then need not retreat so far
_WORTH_IF_FAILING = 0.3  # a run that fails anyway shows a mode only by its value
_MOVE_IN = 0.8  # of an input's value, after the model broke down there
_LEAST_GAIN = 1e-3  # of the family, for a run to be worth making
_SHORT_OF = 0.95  # of the distance of a known mode's tangent plane
_CLEAR = 0.3  # of that distance, to which an ambiguous failure is moved back
_LEAST_RETREAT = 1.0  # sds, by which it is moved in any case
_PROJECTED = 0.05  # sds that a point may still lie beyond that


class Exploration:
    def __init__(self, knowledge: Knowledge, investigation: Investigation) -> None:
        self._knowledge, self._investigation = knowledge, investigation
        d = len(knowledge.axes)
        self._to_choose, self._to_judge = (_normals(d, knowledge.rng) for _ in range(2))
        self._blind_depths = list(_BLIND_DEPTHS)
        self._scattered_to = self._climbed_to = 0.0
        self.least_depth = 0.0  # if a rarer event than this one is at stake
        self.trusts_neighbours = False  # runs at other values of a parameter, on both sides
        self._tested: set[int] = set()  # places of ambiguous failures

    @property
    def depth(self) -> float:
        """The distance of the modes that are looked for."""
        probability = self._knowledge.outlook.probability
        depth = float(-special.ndtri(MODE_SHARE * min(probability, 1.0)))
        has_failed = (self._knowledge.fine.margins > 0).any()
        if probability and depth < (
            _DEEPEST if has_failed else self._blind_depths[0] + _BLIND_STEP
        ):
            return max(depth, self.least_depth)
        return self._blind_depths[0]

    @property
    def unexplored(self) -> float:
        return float(self._open(self._to_judge).mean()) if self._knowledge.axes else 0.0

    @property
    def negligible_depth(self) -> float:
        """A mode that is farther away adds too little to matter beside the target."""
        share = min(_NEGLIGIBLE * self._knowledge.target / MODE_SHARE, 0.5)
        return float(-special.ndtri_exp(special.log_ndtr(-self.depth) + math.log(share)))

    @property
    def is_blind(self) -> bool:
        """Whether no failure is in sight that could say how far to search."""
        return self.depth == self._blind_depths[0]

    @property
    def has_moved_in(self) -> bool:
        low, high = self._box()
        is_narrowed = (np.minimum(-low, high) < self.depth).any() or math.isfinite(self._radius())
        return bool(self._broken.sum() > 1 and is_narrowed)

    def depth_ruled_out(self, share: float) -> float:
        """The distance within which all but this share of the half-spaces hold a sound run."""
        runs = self._knowledge.fine
        shown = runs.sound | (runs.safe_elsewhere & self.trusts_neighbours)
        points = runs.points[shown][:, self._knowledge.axes]
        if not points.size:
            return _BLIND_DEPTHS[-1]
        return float(np.quantile((self._to_judge @ points.T).max(axis=1), share))

    def propose(self, size: int, workers: int = 1) -> Batch | None:
        """It takes the runs that are out to be safe. Many `workers` aim further at once."""
        knowledge = self._knowledge
        cheap = _RISK_BY_RUNS * workers / max(len(knowledge.fine), 1)
        enough = min(max(cheap, _LEAST_UNEXPLORED), UNEXPLORED)
        enough = _UNEXPLORED_IF_BROKEN if self.has_moved_in else enough
        is_blind = self.is_blind and bool(knowledge.axes)
        if is_blind and self._climbed_to < self.depth and (batch := self._climbed()):
            return batch
        if knowledge.axes and self._open(self._to_judge, knowledge.pending).mean() > enough:
            aim = _AIM if workers == 1 else _AIM_IN_A_HURRY
            return self._covering(max(size, workers), aim * enough)
        if is_blind and self._scattered_to < self.depth and not self.trusts_neighbours:
            return self._scattered()
        if is_blind and len(self._blind_depths) > 1:
            self._blind_depths.pop(0)
            return self.propose(size, workers)
        return None

    def test_failures(self, size: int) -> Batch | None:
        """Each that a known mode may have caused is run again well clear of those modes."""
        knowledge, explanation = self._knowledge, self._investigation.explanation
        runs, rows = knowledge.fine, explanation.judgement.ambiguous
        rows = rows[~np.isin(runs.places[rows], list(self._tested))]
        if not len(rows):
            return None
        self._tested.update(runs.places[rows].tolist())
        squares = np.square(knowledge.design_points).sum(axis=1)
        known = _CLEAR * knowledge.design_points[squares < squares[0] + design_points.WEIGHTY]
        points = _retreated(runs.points[rows], known, _LEAST_RETREAT, *self._box())

        def note() -> None:
            explanation.retreats.update(runs.places_at(points).tolist())

        return Batch("exploration", knowledge.on_both(points), note)

    def _covering(self, size: int, goal: float) -> Batch | None:
        """Runs that lie in as many of the open modes as can be, chosen greedily."""
        knowledge, axes = self._knowledge, self._knowledge.axes
        is_open = self._open(self._to_choose, knowledge.pending)
        candidates, worth = self._candidates(self._to_choose[is_open][:_AIMED])
        shown = self._to_choose[is_open] @ candidates[:, axes].T > self.depth
        judges = self._to_judge[self._open(self._to_judge, knowledge.pending)]
        chosen = list[int]()
        while len(chosen) < max(size, _BATCH) and len(judges) / _MODES > goal:
            gains = shown.sum(axis=0) / _MODES * worth
            if gains.max() < _LEAST_GAIN:
                break
            chosen.append(int(gains.argmax()))
            shown = shown[~shown[:, chosen[-1]]]
            judges = judges[judges @ candidates[chosen[-1], axes] <= self.depth]
        return Batch("exploration", knowledge.on_both(candidates[chosen])) if chosen else None

    def _climbed(self) -> Batch | None:
        """Along the slope. An output that levels off towards safety hides how near failure is."""
        knowledge, self._climbed_to = self._knowledge, self.depth
        slope = design_points.gradients(knowledge.event, np.zeros((1, knowledge.problem.dimension)))
        if not 0 < (length := np.linalg.norm(slope)) < math.inf:
            return None
        points = np.outer(_CLIMBS, self.depth * slope / length).clip(*self._box())
        return Batch("investigation", knowledge.on_both(np.unique(points, axis=0)))

    def _scattered(self) -> Batch:
        """Samples with inflated variance. A wedge or an island may lie between the corners."""
        knowledge, self._scattered_to = self._knowledge, self.depth
        points = np.zeros((_SCATTERED, knowledge.problem.dimension))
        normals = knowledge.rng.standard_normal((_SCATTERED, len(knowledge.axes)))
        points[:, knowledge.axes] = _SCATTER * self.depth * normals
        points = points.clip(*self._box())
        points *= np.minimum(self._radius() / np.linalg.norm(points, axis=1, keepdims=True), 1)
        return Batch("exploration", knowledge.on_both(points))

    def _open(self, normals: Array, pending: Array | None = None) -> Mask:
        """Which of these modes would be new, and have been shown by no run."""
        knowledge, runs, depth = self._knowledge, self._knowledge.fine, self.depth
        telling = runs.placed & ~np.isnan(runs.margins)
        telling[self._investigation.unexplained()] = False
        telling[self._investigation.explanation.judgement.mispredicted] = False
        telling &= ~runs.crashed | (not knowledge.crashes_scatter)
        points = runs.points[telling | (runs.safe_elsewhere & self.trusts_neighbours)]
        points = (points if pending is None else np.vstack([points, pending]))[:, knowledge.axes]
        points = points[np.square(points).sum(axis=1) > depth**2]
        is_open = ~(normals @ points.T > depth).any(axis=1)
        known = knowledge.design_points[:, knowledge.axes]
        # Of modes near a known one, most would fail anyway.
        rows = np.flatnonzero(is_open)
        places = np.zeros((len(rows), knowledge.problem.dimension))
        places[:, knowledge.axes] = depth * normals[rows]
        if len(known) and len(rows):
            is_open[rows] = knowledge.event.margin(places) <= 0
        return np.asarray(is_open)

    def _candidates(self, normals: Array) -> tuple[Array, Array]:
        """Corners on the safe side of the known modes, and what each is worth."""
        knowledge = self._knowledge
        axes = self._knowledge.axes
        runs = self._knowledge.fine
        signs = knowledge.rng.choice([-1.0, 1.0], (_CORNERS, len(axes)))
        earlier = np.sign(runs.points[runs.purposes == "exploration"][-_CORNERS:, axes])
        signs = np.unique(np.vstack([signs, -signs, -earlier]), axis=0)
        # With few inputs the corners are too few, so some candidates aim at the open modes.
        signs = np.vstack(
            [signs, (_BLUNTNESS * normals / np.abs(normals).max(axis=1, keepdims=True)).clip(-1, 1)]
        )
        low, high = self._box()
        corners = np.zeros((len(signs), knowledge.problem.dimension))
        corners[:, axes] = signs * np.where(signs > 0, high[axes], -low[axes])
        corners *= np.minimum(self._radius() / np.linalg.norm(corners, axis=1, keepdims=True), 1)
        failing = corners[self._scores(corners) > _SAFE_SCORE]
        points = np.vstack([corners, _SHRINKING * failing])
        unsafe = np.arange(len(points))
        for retreat in _RETREATS if knowledge.pool else ():
            if not len(unsafe := unsafe[self._scores(points[unsafe]) > _SAFE_SCORE]):
                break
            points[unsafe] = _retreated(points[unsafe], knowledge.design_points, retreat, low, high)
        points = np.vstack([points, failing, _SHRINKING * failing])
        if self.has_moved_in:
            points = np.vstack([points, self._thinned(corners)])
        is_safe = self._scores(points) < _SAFE_SCORE / 2
        return points, np.where(is_safe, 1.0, _WORTH_IF_FAILING) * (runs.rows_at(points) < 0)

    def _thinned(self, corners: Array) -> Array:
        """As far from the centre as these, but with a few inputs all the way out and the rest at 0.

        An input that was far out in both of the last two crashes is left out.
        """
        knowledge, reach = self._knowledge, self.depth + _OVERSHOOT
        shares = np.square(corners[:, knowledge.axes] / reach).mean(axis=1, keepdims=True)
        points = reach * np.sign(corners) * (knowledge.rng.random(corners.shape) < shares)
        latest = knowledge.fine.points[self._broken][-2:]
        is_blamed = (points[:, None] * latest > 0).all(axis=1) & (np.abs(latest) > reach / 2).all(
            axis=0
        )
        points[is_blamed] = 0.0
        return points[np.linalg.norm(points, axis=1) <= self._radius()]

    @property
    def _broken(self) -> Mask:
        runs = self._knowledge.fine
        is_far = np.isin(runs.purposes, ("exploration", "investigation"))
        return np.isnan(runs.margins) & ~runs.void & ~runs.foreign & is_far

    def _scores(self, points: Array) -> Array:
        """They allow for how far off the surrogate has been at earlier runs far out."""
        event = self._knowledge.event
        forecast = event.forecast(points)
        for process in event.surrogate.processes:
            sd = forecast.predictions[process].sd
            sd[:] = np.hypot(sd, process.usual_remote_error)
        return event.scores_of(forecast)[0]

    def _radius(self) -> float:
        """The same for all inputs together, which may be what breaks the model."""
        radii = np.linalg.norm(self._knowledge.fine.points, axis=1)
        reached = radii[self._knowledge.fine.sound].max(initial=0)
        tried = radii[self._broken]
        return (
            max(_MOVE_IN * tried[tried > reached].min(initial=np.inf), reached)
            if len(tried) > 1
            else math.inf
        )

    def _box(self) -> tuple[Array, Array]:
        """Where the model broke down, each input moves in that no sound run has taken as far."""
        runs, limits = self._knowledge.fine, []
        for side in (-1, 1):
            reached = (side * runs.points[runs.sound]).max(axis=0, initial=0)
            tried = side * runs.points[self._broken]
            blamed = np.where(tried > reached + 1e-9, np.maximum(_MOVE_IN * tried, reached), np.inf)
            limits.append(side * blamed.min(axis=0, initial=self.depth + _OVERSHOOT))
        return limits[0], limits[1]


def _normals(d: int, rng: np.random.Generator) -> Array:
    normals = rng.standard_normal((_MODES, max(d, 1)))
    sizes = rng.choice([*_SPARSE_SIZES, *[d] * len(_SPARSE_SIZES)], _MODES)
    normals *= rng.permuted(np.arange(max(d, 1)) < np.maximum(sizes, 1)[:, None], axis=1)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _retreated(points: Array, known: Array, retreat: float, low: Array, high: Array) -> Array:
    """By projections, to short of the known modes' tangent planes, and back from the nearest."""
    distances = np.linalg.norm(known, axis=1) + 1e-9
    normals = known / distances[:, None]
    nearest = (points @ normals.T / distances).argmax(axis=1)
    points = (points - retreat * normals[nearest]).clip(low, high)
    for _ in range(_MOST_PROJECTIONS):
        beyond = points @ normals.T - _SHORT_OF * distances
        worst = beyond.argmax(axis=1)
        steps = beyond[np.arange(len(points)), worst].clip(0)
        if steps.max() < _PROJECTED:
            break
        points = (points - steps[:, None] * normals[worst]).clip(low, high)
    return points
