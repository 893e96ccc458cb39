"""The experimental design: the centre, and a simplex about it."""

import math

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.knowledge import MANY_INPUTS, Knowledge
from subsetsim.auto.runs import FINE, Batch, Runs
from subsetsim.auto.steps.simplex import Simplex, sparse_fit

_LEAST_RADIUS = 2.5  # sds: with few inputs, corners at the usual distance would be close together
_SPREAD = 1.5  # sds, of the runs that replace corners without a number
_RETRY = 1.1  # growth of the runs, before a sparse slope is tried again
_LEAST_KEPT = 0.5  # of the runs, that a changed law must leave possible
_PILOT = 5  # points at which all models are compared
_SECOND_CHANCE = 0.7  # the misfit up to which a model that fails there gets as many again
_FEWEST_PAIRS = 4  # with numbers: a straight line then leaves two residuals
DEAREST = 0.2  # the cost of a coarser model that can still pay, with few inputs
_WORST_MISFIT = 0.4  # what a coarser model may leave unexplained, in sds of the output
_ERROR_GROWTH = 9.0  # the sd of a term for each unit of misfit: β, and as much again at failure
_USUAL_VARIANCE = 1 / 300  # of a term, for each input
_RUNS_PER_SLOPE = 4  # to learn an output
_PAIRS_PER_SLOPE = 3  # to learn a discrepancy


class Design:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, axes = knowledge, knowledge.axes
        self._radius = max(1.0, _LEAST_RADIUS / math.sqrt(len(axes) or 1))
        self._simplex = Simplex(axes, knowledge.problem.dimension, knowledge.rng)
        self._planned = np.zeros((1, knowledge.problem.dimension))
        self._compared_at = self._planned[:0]
        self.has_compared = False
        self._done_for: Runs | None = None
        self._sparse: dict[Runs, tuple[int, bool]] = {}  # the runs at the last test, and its result

    @property
    def candidates(self) -> list[int]:
        """The coarser models that may pay."""
        dearest = 1.0 if len(self._knowledge.axes) > MANY_INPUTS else DEAREST
        return [k for k, it in enumerate(self._knowledge.runs[:FINE]) if it.price <= dearest]

    def propose(self, size: int) -> Batch | None:
        knowledge = self._knowledge
        if knowledge.problem.model is None or self._done_for is knowledge.working:
            return None
        if self.candidates and not self.has_compared:
            return self._pilot()
        runs = knowledge.working
        if self._suffices(runs):
            points = self._untried_values(runs)
            self._done_for = runs
        else:
            points = self._further_points(runs)
        return Batch("design", {knowledge.level: points}) if len(points) else None

    def spare(self, count: int) -> Batch:
        """Runs for workers that would idle until the design is in. They stand in for slow ones."""
        knowledge = self._knowledge
        if self._simplex.is_complete or not self._simplex.n_taken:
            points = _SPREAD * knowledge.rng.standard_normal((count, knowledge.problem.dimension))
        else:
            points = self._radius * self._simplex.take(count)
        return Batch("design", {knowledge.level: points})

    def is_complete(self) -> bool:
        runs = self._knowledge.working
        return self._done_for is runs or self._suffices(runs)

    def _suffices(self, runs: Runs) -> bool:
        sound, d = runs.sound, len(self._knowledge.axes)
        if runs.instructive.sum() >= (d + 2 if d else 1):
            return True
        if self._knowledge.learner.has_fitted and runs.instructive.mean() > _LEAST_KEPT:
            return True
        n, (tried_with, is_sparse) = int(sound.sum()), self._sparse.get(runs, (0, False))
        if not is_sparse and n >= _RETRY * tried_with:
            fit = sparse_fit(self._knowledge.scales, runs.points[sound], runs.table[sound])
            self._sparse[runs] = n, (is_sparse := bool(fit))
        return is_sparse

    def _further_points(self, runs: Runs) -> Array:
        knowledge = self._knowledge
        missing = len(knowledge.axes) + 2 - int(runs.sound.sum())
        if not self._simplex.is_complete and (runs.rows_at(self._planned[1:]) >= 0).all():
            self._planned = np.vstack([self._planned, self._radius * self._simplex.take()])
        if len(points := self._planned[runs.rows_at(self._planned) < 0]):
            return points[:missing]
        return _SPREAD * knowledge.rng.standard_normal((missing, knowledge.problem.dimension))

    def _untried_values(self, runs: Runs) -> Array:
        space, read = self._knowledge.problem.space, self._knowledge.scales.columns
        untried = [
            point
            for column, point in self._knowledge.rare_values
            if column in read
            and space.from_standard(point[None])[0, column] not in runs.inputs[:, column]
        ]
        return np.reshape(untried, (-1, space.dimension))

    def _pilot(self) -> Batch:
        knowledge, done = self._knowledge, len(self._compared_at)
        corners = self._simplex.take(_PILOT - (not done))
        self._planned = np.vstack([self._planned, self._radius * corners])
        planned = self._planned[done:]
        extra = knowledge.rng.standard_normal((_PILOT - len(planned), planned.shape[1]))
        points = np.vstack([planned, extra])
        self._compared_at = np.vstack([self._compared_at, points])
        return Batch("design", dict.fromkeys([*self.candidates, FINE], points), self._choose)

    def _choose(self) -> None:
        knowledge = self._knowledge
        if (knowledge.fine.rows_at(self._compared_at) < 0).any():
            return  # the budget ended
        misfits = {level: self._misfit(knowledge.runs[level]) for level in self.candidates}
        useful = [level for level, misfit in misfits.items() if misfit <= _WORST_MISFIT]
        if useful:
            knowledge.work_on(min(useful, key=lambda it: self._cost_with(it, misfits[it])))
        is_close_call = len(self._compared_at) == _PILOT and min(misfits.values()) < _SECOND_CHANCE
        self.has_compared = bool(useful) or not is_close_call

    def _misfit(self, coarse: Runs) -> float:
        """What a rising straight line in its margin leaves unexplained, in sds of the model's."""
        fine = self._knowledge.fine
        coarse.margin.scales = fine.margin.scales
        pairs = np.array([it.margins_at(self._compared_at) for it in (coarse, fine)])
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        n = pairs.shape[1]
        if n < _FEWEST_PAIRS or not np.ptp(pairs, axis=1).all():
            return math.inf
        correlation = np.corrcoef(pairs / np.abs(pairs).max(axis=1, keepdims=True))[0, 1]
        return math.sqrt((1 - correlation.clip(0, 1) ** 2) * (n - 1) / (n - 2))

    def _cost_with(self, level: int, misfit: float) -> float:
        """Roughly, in runs of the model itself."""
        knowledge, d = self._knowledge, len(self._knowledge.axes)
        coarse_runs = _RUNS_PER_SLOPE * d + _USUAL_VARIANCE * d / knowledge.target**2
        to_sample = (_ERROR_GROWTH * misfit / knowledge.target) ** 2
        to_learn = _PAIRS_PER_SLOPE * d * (1 + misfit)
        return knowledge.runs[level].price * coarse_runs + min(to_sample, to_learn)
