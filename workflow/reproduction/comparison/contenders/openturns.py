"""Two methods of OpenTURNS, set up as in its reference manual, but sized to the budget."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import openturns as ot

from reproduction.comparison.contenders import common
from reproduction.comparison.contenders.subset import STAGES
from subsetsim.problem import Problem
from subsetsim.protocol import BudgetExhausted

_BLOCK = 10  # points in a call of the model
_SMALLEST_STAGE = 50  # five chains. With one, its variance comes out as 0
_STEP = 1e-5  # sds, its default


class StandardEvent:
    """Failure as an event of standard normal inputs."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.model = common.standard_model(problem, budget)
        self._error: BaseException | None = None
        function = ot.PythonFunction(problem.dimension, 1, func_sample=self._evaluate)
        # Its default, central differences, would cost twice as much.
        gradient = ot.NonCenteredFiniteDifferenceGradient(_STEP, function.getEvaluation())
        function.setGradient(gradient)
        inputs = ot.RandomVector(ot.Normal(problem.dimension))
        self.event = ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.Greater(), 0)

    def form(self) -> ot.FORMResult:
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(ot.Point(self.model.dimension))
        form = ot.FORM(solver, self.event)
        form.run()
        return form.getResult()

    @contextmanager
    def own_errors(self) -> Iterator[None]:
        """OpenTURNS passes on only the text of what the model raises."""
        try:
            yield
        finally:
            if self._error:
                raise self._error

    def _evaluate(self, points: ot.Sample) -> np.ndarray:
        try:
            return common.finite(self.model(np.array(points)))[:, None]
        except BaseException as error:
            self._error = error
            raise


def importance(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    """FORM, and then sampling about its design point."""

    def algorithm(standard: StandardEvent) -> tuple[ot.EventSimulation, int]:
        sampler = ot.PostAnalyticalImportanceSampling(standard.form())
        sampler.setMaximumCoefficientOfVariation(0.0)
        return sampler, int(standard.model.remaining)

    return _run(algorithm, StandardEvent(problem, budget), rng)


def subset(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    if budget // STAGES < _SMALLEST_STAGE:
        return common.NO_ESTIMATE
    standard = StandardEvent(problem, budget)
    return _run(lambda it: (ot.SubsetSampling(it.event), budget // STAGES), standard, rng)


def _run(
    algorithm: Callable[[StandardEvent], tuple[ot.EventSimulation, int]],
    standard: StandardEvent,
    rng: np.random.Generator,
) -> common.Estimate:
    ot.RandomGenerator.SetSeed(int(rng.integers(2**31)))
    try:
        with standard.own_errors():
            sampler, size = algorithm(standard)
            if size < _BLOCK:
                return common.NO_ESTIMATE
            sampler.setBlockSize(_BLOCK)
            sampler.setMaximumOuterSampling(size // _BLOCK)
            sampler.run()
    except BudgetExhausted:
        return common.NO_ESTIMATE
    result = sampler.getResult()
    probability = result.getProbabilityEstimate()
    return probability, result.getCoefficientOfVariation() if probability else math.inf
