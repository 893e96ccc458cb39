"""What a study knows, and its steps go by: the runs, and all that has been learned from them."""

import math
from dataclasses import replace

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto import design_points
from subsetsim.auto.correction import Outlook
from subsetsim.auto.event import SURE, Event
from subsetsim.auto.integral import Pool
from subsetsim.auto.runs import FINE, Purpose, Runs
from subsetsim.auto.surrogate.features import Points, Scales
from subsetsim.auto.surrogate.gate import Gate
from subsetsim.auto.surrogate.learning import Learner
from subsetsim.auto.surrogate.outputs import Forecast, Surrogate
from subsetsim.auto.surrogate.process import FIRST_RUNS
from subsetsim.auto.surrogate.selection import Smooth
from subsetsim.problem import Problem
from subsetsim.problem.discrete import Discrete
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.margin import spread_of

MANY_INPUTS = 40  # beyond them, finding the directions that matter is most of the cost
_LEAST_SPARE = 8  # runs that may be added to a batch, to keep workers busy
_USUAL_INDEX = 5.0  # until failure is in sight
_FLOOR = 0.07  # times the target: the least sd, in slopes, so that the band of doubt can be sampled
_FEWEST_ERRORS = 6  # that the inflation rests on
_ERROR_MEMORY = 1 / 3  # of all errors
_LARGEST_ERROR = 5.0  # sds: one wild error should not widen the sd for long
_PRIOR_ERRORS = 2.0  # of size 1
_LEAST_INFLATION = 0.7  # a run of small errors is partly luck
_AGREED = 1.0  # the score at which the outputs alone account for a run without a number
_MOST_VALUES = 10  # of a discrete input, for each to be tried
_RARE_SCORE = 1.0  # sds: a likelier value turns up in the design
_MOST_MOVED = 4  # design points
_SHARES = (0.3, 0.6, 0.9)  # of the way to each
_STRAYING = 3.0  # times the range of its values
_MOST_SEEDS = 40  # failures, from which design points are looked for
_TYPICAL_POINTS = 50  # give the units of a condition that needs no model


class Knowledge:
    """`runs` has the coarser models, cheapest first, and then the model itself.

    The surrogate is learned on the `working` one. `pool` is None while no failure is in sight.
    `pending` has the points that are asked for, and not yet learned from.
    """

    event: Event
    mattering: list[Smooth]

    def __init__(
        self,
        problem: Problem,
        target: float,
        runs: list[Runs],
        rng: np.random.Generator,
        scales: Scales | None = None,
    ) -> None:
        self.problem, self.target, self.rng = problem, target, rng
        self.scales = scales or Scales(problem.simulator)
        self.runs, self.fine = runs, runs[FINE]
        for it in runs:
            it.judge_by(
                problem if it is self.fine else problem.with_model(it.problem.model, "skip")
            )
        self._n_before = {it: len(it) for it in runs}
        self.crashes_scatter = False
        self.may_shift = True
        self.rare_values = _rare_values(problem.space)
        self.design_points = np.empty((0, problem.dimension))
        self.pending = np.empty((0, problem.dimension))
        self._asked = problem.condition  # it has all the outputs that any plan will need
        self.work_on(FINE)

    def turned_to(self, problem: Problem, target: float) -> "Knowledge":
        """Another event, of the same runs and the same surrogate."""
        scales = self.scales.on(problem.space, self.fine.inert)
        new = Knowledge(problem, target, self.runs, self.rng, scales)
        new._asked, self.learner.scales = self._asked, scales
        new.level, new.working, new.learner = self.level, self.working, self.learner
        if self.has_surrogate and problem.space is not self.problem.space:
            new.design_points, new._errors = self.design_points, list(self._errors)
        new.crashes_scatter, new.learner.holds_discrepancy = self.crashes_scatter, False
        return new

    def work_on(self, level: int) -> None:
        self.level, self.working = level, self.runs[level]
        self.learner = Learner(self.working, self.fine, self._asked, self.scales, self.rng)
        self.axes = self.learner.axes
        self.pool: Pool | None = None
        self.outlook = Outlook(False, math.inf, 0.0)
        self._errors: list[float] = []
        self.sure = SURE
        self._fitted_to = -1

    @property
    def has_surrogate(self) -> bool:
        return self._fitted_to >= 0

    @property
    def index(self) -> float:
        """The distance of the nearest design point."""
        return float(np.linalg.norm(self.design_points[0])) if self.pool else _USUAL_INDEX

    def n_made(self, runs: Runs, *purposes: Purpose) -> int:
        """Those for an earlier question of the same study do not count."""
        return int(np.isin(runs.purposes[self._n_before[runs] :], purposes).sum())

    def is_remote(self, runs: Runs) -> Mask:
        return self.learner.remote(runs, self.index)

    def batch_size(self, wanted: float, workers: int) -> int:
        """Rounded up to keep the workers busy, but by no more than half of the runs so far."""
        spare = max(_LEAST_SPARE, len(self.fine) // 2)
        return min(workers * math.ceil(wanted / workers), math.ceil(wanted) + spare)

    def on_both(self, points: Array) -> dict[int, Array]:
        """A run of the model itself has the working model's beside it, to show how they differ."""
        return {self.level: points, FINE: points}

    def hold_discrepancy(self) -> None:
        """From here on, the event is that the coarser model fails once corrected by its mean."""
        self.learner.holds_discrepancy, self._fitted_to = True, 0
        self.refit()

    def refit(self) -> bool:
        """Returns whether there were new runs to learn from."""
        count = sum(int((it.purposes != "confirmation").sum()) for it in self.runs)
        if count == self._fitted_to:
            return False
        self._fitted_to, surrogate = count, Surrogate()
        if self.problem.model is not None:
            surrogate = self.learner.refit(self.index)
        known = (self.problem, self.scales, self.working.layout, self._units(), surrogate)
        self.event = Event(*known, self._inflation(), _FLOOR * self.target, self.sure)
        if overrides := self._overrides():
            self.event = replace(self.event, surrogate=replace(surrogate, overrides=overrides))
        seeds, earlier = self._seeds(), self.design_points
        if len(seeds) > len(earlier) or not design_points.still_hold(self.event, earlier):
            self.design_points = design_points.find(self.event, seeds, self.rng)
        self.mattering = self._mattering()
        self.pool, self.outlook = None, Outlook(False, math.inf, 0.0)
        if len(self.design_points) and np.linalg.norm(self.design_points[0]) < self._farthest:
            self.pool = Pool.about(self.event, self.design_points, self.rng)
            self.outlook = Outlook.of(self.pool, self.may_shift)
        return True

    def outcomes(self, event: Event, points: Array, runs: Runs) -> tuple[Mask, Array, Array]:
        """Which of these points have sound runs, and their inputs and outputs.

        Those of a coarser model are corrected by the mean of the discrepancy.
        """
        rows = runs.rows_at(points)
        sound = np.append(runs.sound, False)[rows]
        table = runs.table[rows[sound]]
        if runs is not self.fine:
            table = event.surrogate.corrected(Points(self.scales, points[sound]), table)
        return sound, runs.inputs[rows[sound]], table

    def residuals(self, event: Event, points: Array, runs: Runs) -> Array:
        """Of runs that this event had not seen. NaN where there is no number."""
        sound, x, table = self.outcomes(event, points, runs)
        residuals = np.full(len(points), np.nan)
        if sound.any():
            made = runs.points[runs.rows_at(points[sound])]
            residuals[sound] = event.residuals(made, x, table)
        return residuals

    def calibrate(self, event: Event, residuals: Array) -> None:
        """The sds of later surrogates follow how far off earlier ones were near the boundary."""
        errors = residuals[~np.isnan(residuals)].clip(-SURE, SURE) * event.inflation
        self._errors += errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR).tolist()

    def _mattering(self) -> list[Smooth]:
        """The processes that could decide failure, if they strayed well beyond their range."""
        processes = self.event.surrogate.processes
        if len(self.event.surrogate.groups) < 2 or not len(self.design_points):
            return processes
        forecast = self._straying()
        level = self.event.bound(forecast, 0.0)
        return [
            it
            for it in processes
            if any((self.event.bound(forecast, k, only=[it]) != level).any() for k in (1, -1))
        ]

    @property
    def needs_two_pieces(self) -> bool:
        """Whether some design point fails only because two pieces of one output both do."""
        if self.pool is None:
            return False
        forecast = self._straying()
        for group in self.event.surrogate.groups:
            processes = [it.process for it in group.fit.pieces]
            saves = [self.event.bound(forecast, -1.0, only=[it]) < 0 for it in processes]
            if (np.sum(saves, axis=0) > 1).any():
                return True
        return False

    def _straying(self) -> Forecast:
        """At the design points, with sds that reach well beyond each process's range."""
        forecast = self.event.forecast(self.design_points[:_MOST_SEEDS])
        for it in self.event.surrogate.processes:
            forecast.predictions[it].sd[:] = _STRAYING * np.ptp(it.warp(it.data.values), axis=0)
        return forecast

    def held_out(self, runs: Runs, rows: Indices) -> Forecast:
        """As the processes would predict these runs without them. Gates still know them."""
        forecast = self.event.forecast(runs.points[rows])
        for process in self.event.surrogate.processes:
            _, asked, own = np.intersect1d(
                runs.places[rows], process.data.rows, return_indices=True
            )
            left_out = self.event.widened(process, process.left_out)
            for column, theirs in zip(forecast.predictions[process], left_out, strict=True):
                column[asked] = theirs[own]
        return forecast

    @property
    def _farthest(self) -> float:
        """In many dimensions, a region all around the centre may begin far from it."""
        return design_points.FARTHEST + math.sqrt(self.problem.dimension)

    def _overrides(self) -> dict[Gate, float]:
        """A solver that breaks down only where its outputs would fail anyway needs no gate."""
        runs = self.fine
        telling = runs.placed & ~np.isnan(runs.margins) & ~(runs.crashed & self.crashes_scatter)
        if not len(rows := np.flatnonzero(telling & ~runs.sound)):
            return {}
        agrees = (self.event.scores(runs.points[rows])[0] > _AGREED) & (runs.margins[rows] > 0)
        if agrees.all():
            return {}
        central = np.where(telling, np.square(runs.points).sum(axis=1), np.inf).argmin()
        telling[rows[agrees]] = False
        telling[central] = True  # it holds a gate's scale, so it must not lie on the edge
        return self.learner.overrides(telling)

    def _inflation(self) -> float:
        count = max(_FEWEST_ERRORS, int(_ERROR_MEMORY * len(self._errors)))
        squares = np.square(self._errors[-count:])
        variance = (_PRIOR_ERRORS + squares.sum()) / (_PRIOR_ERRORS + len(squares))
        return max(math.sqrt(variance), _LEAST_INFLATION)

    def _units(self) -> list[float]:
        runs, condition = self.working, self.problem.condition
        rows = np.flatnonzero(runs.instructive)[: FIRST_RUNS + self.problem.dimension]
        x, table = runs.inputs[rows], runs.table[rows]
        if not condition:
            return [spread_of(table)]
        typical = self.rng.standard_normal((len(x) or _TYPICAL_POINTS, self.problem.dimension))
        values = condition.values(
            self.problem.space.from_standard(typical), runs.layout.blocks(table)
        )
        return [spread_of(condition.difference(it, values)) for it in condition.comparisons]

    def _seeds(self) -> Array:
        """The last design points, and the failures that these do not account for.

        No slope leads to a rare value of a discrete input, so design points are moved to each.
        """
        failed = np.vstack(
            [it.points[(it.margins > 0) & it.placed] for it in (self.working, self.fine)]
        )
        failed = failed[~design_points.covered(failed, self.design_points)]
        nearest = np.argsort(np.square(failed).sum(axis=1), kind="stable")[:_MOST_SEEDS]
        known = self.design_points[:_MOST_MOVED]
        moved = [share * known * (it == 0) + it for _, it in self.rare_values for share in _SHARES]
        return np.vstack([self.design_points, failed[nearest], *moved])


def _rare_values(space: InputSpace) -> list[tuple[int, Array]]:
    """For each rare value of an input with few values: its column, and the centre with it."""
    found = []
    for column, coordinate in space.stepped.items():
        marginal = space.marginals[column]
        if isinstance(marginal, Discrete) and len(marginal.values) <= _MOST_VALUES:
            axis = np.eye(1, space.dimension, coordinate)[0]
            scores = marginal.to_standard(marginal.values)
            found += [(column, it * axis) for it in scores if abs(it) > _RARE_SCORE]
    return found
