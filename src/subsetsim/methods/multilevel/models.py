"""A problem's models as the levels of a hierarchy, on one budget."""

from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import ModelError
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.problem import Problem
from subsetsim.problem.hierarchy import MultilevelProblem
from subsetsim.problem.outputs import errors_in
from subsetsim.protocol import BudgetExhausted


class Models:
    """The coarser models, cheapest first, then the model itself. Each gives g, ≤ 0 at failure."""

    def __init__(self, problem: Problem, max_cost: float) -> None:
        self.exact = LimitState(problem, progress=False)
        coarse = (problem.with_model(it, "skip").simulator for it, _ in problem.coarser)
        self.evaluators = [*(Evaluator(it, progress=False) for it in coarse), self.exact]
        self.prices = [*(cost for _, cost in problem.coarser), 1.0]
        self.last, self._max_cost = len(problem.coarser), max_cost

    @property
    def cost(self) -> float:
        return float(np.dot(self.prices, [it.n_evaluations for it in self.evaluators]))

    def g(self, points: Array, model: int) -> Array:
        """NaN where a coarser model gives no number."""
        simulator = self.evaluators[model].simulator
        # At worst an exception spoils the batch, and then each point takes all its retries.
        attempts = 2 + simulator.retries if simulator.survives_errors else 1
        if self.cost + attempts * len(points) * self.prices[model] > self._max_cost:
            raise BudgetExhausted
        excess = self.exact(points) if model == self.last else self._coarse(points, model)
        return np.where(excess == 0, np.finfo(float).tiny, -excess)  # on the threshold is safe

    def _coarse(self, points: Array, model: int) -> Array:
        evaluator, excess = self.evaluators[model], np.full(len(points), np.nan)
        try:
            table = evaluator.evaluate(points)
            if (sound := ~errors_in(table)).any():
                x = points[sound]
                if self.exact.problem.condition:  # a threshold never reads the inputs
                    x = evaluator.simulator.space.from_standard(x)
                # One margin for all, so that a condition's comparisons keep their scales.
                excess[sound] = self.exact.margin(x, table[sound], evaluator.layout)
        except ModelError as error:
            if error.interrupted:
                raise
        return np.where(np.isfinite(excess), excess, np.nan)


@dataclass(frozen=True)
class Level:
    """`offset + slope * g` of this model is within `bound` of g of the model itself."""

    model: int
    bound: float = 0.0
    slope: float = 1.0
    offset: float = 0.0


class MeasuredHierarchy(MultilevelProblem):
    """Its error bounds are measured one by one, and follow no rate."""

    def __init__(self, models: Models, levels: list[Level]) -> None:
        self.models, self.levels = models, levels
        self.g, self.cost = self._g, lambda level: models.prices[levels[level - 1].model]
        self.dimension, self.finest_level = models.exact.dimension, len(levels)

    def error_bound(self, level: int) -> float:
        return self.levels[level - 1].bound

    def _g(self, points: Array, level: int) -> Array:
        it, models = self.levels[level - 1], self.models
        values = it.offset + it.slope * models.g(points, it.model)
        if (crashed := np.isnan(values)).any():  # the exact value meets any bound
            values[crashed] = models.g(points[crashed], models.last)
        return values

    def __repr__(self) -> str:
        return f"<MeasuredHierarchy: {self.levels}>"


class Tally(Evaluator):
    """Only counts by level: each model's own evaluator runs it and checks its outputs."""

    def evaluate(self, points: Array, fidelity: int = 0) -> Array:
        values: Array = self.simulator.fidelities[fidelity].model(points)
        self._count(len(points), fidelity)
        return values[:, None]
