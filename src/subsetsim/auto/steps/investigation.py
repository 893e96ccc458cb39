"""Follows up each failure that the surrogate would not have predicted.

Such a run gets a gradient, and a run where the tangent plane is likeliest to fail: one HL-RF step.
Those show a new mode to the surrogate, or that the failure is too remote to matter.
"""

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import FINE, Batch, Course
from subsetsim.auto.steps import sides
from subsetsim.auto.steps.explanation import Explanation
from subsetsim.auto.steps.simplex import Simplex, sparse_fit
from subsetsim.auto.surrogate.features import Points
from subsetsim.auto.surrogate.process import Process

_FORESEEN = -1.0  # the score at which the failure of a probe is no news
_HALFWAY = 0.4  # from the slope's own line to the run, where a corner of two limits would show
_LEAST_JUMP = 0.1  # sds
_FEWEST_PAIRS = 6  # far out, to tell how much a coarser model usually errs there
_QUARTILES = 5.0  # of that error: over 3 sds
_MANY_SLOPES = 15  # with fewer, the search among planes finds a crease
_PATIENCE = 0.4  # runs of refinement for each slope, before a gradient is tried instead
_WARIER = 3.0  # times as many, for each such gradient that has shown no piece
_HOPELESS = 4.0  # the variance of a term, above which that is worth it
_STEP = 0.3  # sds in each input, for a gradient
_SHORT_STEP = 0.1  # the same without noise: it then stays on one piece, and feels less of a bend
_SMOOTH = 0.005  # of the typical slope, as noise


class Investigation:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._start_over()

    def _start_over(self) -> None:
        knowledge = self._knowledge
        self._cleared: set[int] = set()  # places
        self._examined: set[int] = set()
        self._last_gradient = self._looked_with = 0
        self._clarified: list[int] = []  # how many pieces there were at each gradient of `clarify`
        self._level = knowledge.level
        self._course: Course[None] | None = None
        self.explanation = Explanation(knowledge)

    @property
    def is_under_way(self) -> bool:
        return self._course is not None

    def unexplained(self) -> Indices:
        """Rows of the model's own runs, nearest first."""
        rows = self.explanation.judgement.unexplained
        return rows[~np.isin(self._knowledge.fine.places[rows], list(self._cleared))]

    def resume(self) -> Batch | None:
        """The next runs of an investigation that is under way."""
        if self._level != self._knowledge.level:  # what was shown on a dropped mesh is void
            self._start_over()
        points = next(self._course, None) if self._course else None
        if points is None:
            self._course = None
            return None
        return Batch("investigation", points)

    def propose(self, limit: float) -> Batch | None:
        """A mode farther away than `limit` does not matter."""
        knowledge, runs = self._knowledge, self._knowledge.fine
        rows = [
            it
            for it in self._clearest_first(self.unexplained())
            if runs.places[it] not in self._examined
        ]
        if not rows or not knowledge.axes:
            return None
        suspect = runs.points[rows[0]]
        if self._mesh_lacks(rows[0]):
            knowledge.work_on(FINE)
            return Batch("investigation", {})
        self._course = self._follow(suspect, limit, is_sudden=False)
        return self.resume()

    def _mesh_lacks(self, row: int) -> bool:
        """Whether the working model is safe at this failure, and by more than it usually errs."""
        knowledge, runs = self._knowledge, self._knowledge.fine
        coarse = knowledge.working.margins_at(runs.points)
        if coarse[row] > 0:
            return False
        gaps = (runs.margins - coarse) / (1 + np.abs(coarse))
        usual = gaps[knowledge.is_remote(runs) & np.isfinite(gaps)]
        if len(usual) < _FEWEST_PAIRS:
            return True
        low, middle = np.quantile(usual, [0.25, 0.5])  # the mode would widen the upper half
        return not gaps[row] < middle + _QUARTILES * (middle - low)

    def look_for_jumps(self, limit: float) -> Batch | None:
        """Once, and again after a new mode or jump has changed the picture."""
        count = len(self._knowledge.event.surrogate.processes)
        if count <= self._looked_with:
            return None
        self._looked_with, self._course = count, self._across_jumps(limit)
        return self.resume()

    def _across_jumps(self, limit: float) -> Course[None]:
        beyond = yield from sides.search(self._knowledge)
        if beyond is not None:
            yield from self._follow(beyond, limit, is_sudden=True)

    def _clearest_first(self, rows: Indices) -> Indices:
        """The deeper a run lies in failure, the less a crease will spoil its gradient."""
        runs = self._knowledge.fine
        depths = np.where(self._knowledge.is_remote(runs), runs.margins, 0.0)
        return rows[np.argsort(-depths[rows], kind="stable")]

    def clarify(self) -> Batch | None:
        """Among many inputs, scattered runs cannot tell a crease from a bend. A gradient can.

        It is taken at the run that the surrogate fits worst, which lies far from any crease.
        """
        knowledge, runs = self._knowledge, self._knowledge.working
        fits = [it for it in knowledge.event.surrogate.processes if isinstance(it, Process)]
        count = max((it.form.kernel.n_relevant for it in fits), default=0)
        patience = _PATIENCE * count * _WARIER ** self._clarified.count(len(fits))
        is_due = (runs.purposes[self._last_gradient :] == "refinement").sum() > patience
        if count < _MANY_SLOPES or not is_due or knowledge.outlook.relative_variance < _HOPELESS:
            return None
        rows = np.flatnonzero(runs.sound & ~knowledge.is_remote(runs))
        observed = knowledge.event.observed(runs.inputs[rows], runs.table[rows])
        errors = np.abs(knowledge.event.bound(knowledge.held_out(runs, rows), 0.0) - observed)
        self._clarified.append(len(fits))
        self._course = self._lone_gradient(int(rows[errors.argmax()]))
        return self.resume()

    def _lone_gradient(self, row: int) -> Course[None]:
        runs = self._knowledge.working
        yield from self._gradient(runs.points[row], runs.margins[row])
        self._cleared.update(self._corners.tolist())
        self._knowledge.learner.suspect(np.append(self._corners, runs.places[row]), False)

    def _follow(self, suspect: Array, limit: float, is_sudden: bool) -> Course[None]:
        knowledge, runs = self._knowledge, self._knowledge.working
        place = runs.places[runs.rows_at(suspect[None])[0]]
        self._examined.add(place)
        self.explanation.reconsider()
        margin = runs.margins_at(suspect[None])[0]
        is_remote = knowledge.is_remote(runs)[runs.rows_at(suspect[None])[0]]
        slope = yield from self._gradient(suspect, margin)
        cluster = np.append(self._corners, place)
        self._cleared.update(cluster[:-1].tolist())
        is_jump = bool(np.isfinite(margin))  # without a slope it lies on a plateau
        if slope is not None:
            length = float(np.linalg.norm(slope))
            normal = slope / length
            foot = normal * (normal @ suspect)
            probes = np.array([limit * normal, foot + _HALFWAY * (suspect - foot)])
            yield {knowledge.level: probes}
            places = runs.places_at(probes)
            self._examined.update(places.tolist())
            is_news = (runs.margins_at(probes) > 0) & (
                knowledge.event.scores(probes)[0] < _FORESEEN
            )
            distance = normal @ suspect - margin / length  # of the tangent plane
            if is_remote:  # a slope that would not lead back to safety is noise on a plateau
                is_harmless = distance > -limit
            else:  # beyond a jump, the tangent plane cuts through ground that is known to be safe
                beyond = (distance + _LEAST_JUMP) * normal
                is_harmless = distance > limit or knowledge.event.scores(beyond[None])[0][0] > 0
            if is_harmless and not is_news.any():
                self._cleared.update([place, *places.tolist()])
                knowledge.learner.set_aside(place, cluster[:-1])
                return
            is_jump = not is_harmless and (is_remote or is_sudden)
            cluster = np.append(cluster, places[is_news])
        knowledge.learner.suspect(cluster, is_jump)

    def _gradient(self, centre: Array, margin: float) -> Course[Array | None]:
        """None if the output is flat there, or has no number. Its runs are left in `_corners`."""
        knowledge, runs = self._knowledge, self._knowledge.working
        self._last_gradient, self._corners = len(runs), np.empty(0, dtype=int)
        is_smooth = all(
            (it.noise_sd <= _SMOOTH * it.typical_slope).all() for it in knowledge.mattering
        )
        step = _SHORT_STEP if is_smooth else _STEP
        simplex = Simplex(knowledge.axes, len(centre), knowledge.rng)
        corners, margins = np.zeros((1, len(centre))), np.array([margin])
        while not simplex.is_complete and np.isfinite(margin):
            new = simplex.take(2 if len(corners) == 1 else None)
            points = centre + step * new
            yield {knowledge.level: points}
            self._corners = np.append(self._corners, runs.places_at(points))
            values = runs.margins_at(points)
            corners = np.vstack([corners, new[np.isfinite(values)]])
            margins = np.append(margins, values[np.isfinite(values)])
            if (margins == margin).sum() > len(margins) / 2:
                return None
            if simplex.is_complete:
                design = np.column_stack([np.ones(len(corners)), corners])
                return np.linalg.lstsq(design, margins, rcond=None)[0][1:] / step
            if fit := sparse_fit(knowledge.scales, corners, margins[:, None]):
                ends = [
                    fit.mean(Points(knowledge.scales, it * np.eye(len(centre)))) for it in (1, -1)
                ]
                slope = (fit.warp.inverse(ends[0]) - fit.warp.inverse(ends[1]))[:, 0] / (2 * step)
                return slope if slope.any() else None
        return None
