"""Our problems, in the terms of other libraries.

A runner that takes the name of a case needs normal inputs. Those in `OPENTURNS_RUNNERS` take any
problem, a seed and a target cov.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import numpy as np
import openturns as ot
from measure import CASES
from openturns.experimental import LineSampling

import subsetsim as ss
from reproduction.comparison.contenders.openturns import StandardEvent
from reproduction.comparison.counting import Meter, counted
from subsetsim.protocol import BudgetExhausted

MAX_EVALUATIONS = 1_000_000
_ITS_ERRORS = (RuntimeError, TypeError, ValueError)  # what OpenTURNS's C++ exceptions become

# OpenTURNS is fastest with its own formulas, so it gets those, not our NumPy functions.
FORMULAS = {
    "four-branch": "min(3 + 0.1*(x1-x2)^2 - abs(x1+x2)/sqrt(2), 6/sqrt(2) - abs(x1-x2))",
    "cantilever": "3 * 6^4 / (2 * 26000) * x1 / x2^3",
    "oscillator": "3*x4 - abs(2*x5/(x2+x3) * sin(sqrt((x2+x3)/x1) * x6/2))",
}


def openturns_event(case: str) -> ot.ThresholdEvent:
    problem = CASES[case]()
    inputs = ot.JointDistribution([ot.Normal(x.mean(), x.std()) for x in problem.inputs.values()])
    names = [f"x{i + 1}" for i in range(problem.dimension)]
    model = ot.SymbolicFunction(names, [FORMULAS[case]])
    output = ot.CompositeRandomVector(model, ot.RandomVector(inputs))
    side = ot.Greater() if problem.failure == "above" else ot.Less()
    return ot.ThresholdEvent(output, side, problem.threshold)


def openturns_nais(case: str, seed: int) -> SimpleNamespace:
    ot.RandomGenerator.SetSeed(seed)
    event = openturns_event(case)
    algorithm = ot.NAIS(event, 0.1)
    algorithm.setMaximumOuterSampling(2000)
    algorithm.setBlockSize(1)
    algorithm.run()
    return SimpleNamespace(
        probability=algorithm.getResult().getProbabilityEstimate(),
        n_evaluations=event.getFunction().getEvaluationCallsNumber(),
    )


def pystra_active_learning(case: str, seed: int) -> SimpleNamespace:
    from reproduction.comparison.contenders.pystra import learning

    meter, rng = Meter(MAX_EVALUATIONS), np.random.default_rng(seed)
    probability = learning(counted(CASES[case](), meter), MAX_EVALUATIONS, rng)
    return SimpleNamespace(probability=probability, n_evaluations=meter.spent)


def openturns_subset(case: str, m: int, seed: int) -> SimpleNamespace:
    ot.RandomGenerator.SetSeed(seed)
    algorithm = ot.SubsetSampling(openturns_event(case))
    algorithm.setConditionalProbability(0.1)
    algorithm.setBlockSize(1000)
    algorithm.setMaximumOuterSampling(m // 1000)
    algorithm.run()
    return SimpleNamespace(probability=algorithm.getResult().getProbabilityEstimate())


def openturns_form(problem: ss.Problem) -> tuple[float, int]:
    """The index, and the evaluations."""
    standard = StandardEvent(problem, MAX_EVALUATIONS)
    try:
        return _design_point(standard).norm(), standard.model.n_evaluations
    except _ITS_ERRORS:
        return np.nan, standard.model.n_evaluations


def _design_point(standard: StandardEvent) -> ot.Point:
    return standard.form().getStandardSpaceDesignPoint()


def _run(
    method: Callable[[StandardEvent, float], ot.ProbabilitySimulationResult],
    problem: ss.Problem,
    seed: int,
    cov: float,
    max_evaluations: int = MAX_EVALUATIONS,
) -> SimpleNamespace:
    """If OpenTURNS gives up or runs out of evaluations, the answer is NaN."""
    ot.RandomGenerator.SetSeed(seed)
    standard = StandardEvent(problem, max_evaluations)
    answer = SimpleNamespace(probability=np.nan, cov=np.nan)
    with suppress(BudgetExhausted, *_ITS_ERRORS), standard.own_errors():
        result = method(standard, cov)
        answer.probability = result.getProbabilityEstimate()
        answer.cov = result.getCoefficientOfVariation() if answer.probability > 0 else np.inf
    answer.n_evaluations = standard.model.n_evaluations
    return answer


def _until(cov: float, algorithm: ot.EventSimulation, block: int) -> ot.ProbabilitySimulationResult:
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(10**9)
    algorithm.setMaximumCoefficientOfVariation(cov)
    algorithm.run()
    return algorithm.getResult()


def _form_importance(standard: StandardEvent, cov: float) -> ot.ProbabilitySimulationResult:
    density = ot.Normal(_design_point(standard), ot.Point(standard.model.dimension, 1.0))
    experiment = ot.ImportanceSamplingExperiment(density)
    return _until(cov, ot.ProbabilitySimulationAlgorithm(standard.event, experiment), block=50)


def _line_sampling(standard: StandardEvent, cov: float) -> ot.ProbabilitySimulationResult:
    """From FORM's direction, as it comes: it adapts, and seeks every root on both sides."""
    return _until(cov, LineSampling(standard.event, _design_point(standard)), block=10)


def _by_levels(
    build: Callable[[ot.ThresholdEvent], ot.EventSimulation], standard: StandardEvent, cov: float
) -> ot.ProbabilitySimulationResult:
    """These methods take a sample size, not a target.

    A run with 1,000 points a level sets the size of a second, if one is needed. Both are counted.
    """

    def run(blocks: int) -> ot.ProbabilitySimulationResult:
        algorithm = build(standard.event)
        algorithm.setBlockSize(100)
        algorithm.setMaximumOuterSampling(blocks)
        algorithm.run()
        return algorithm.getResult()

    pilot = run(10)
    shortfall = pilot.getCoefficientOfVariation() / cov
    return run(int(np.ceil(10 * shortfall**2))) if shortfall > 1 else pilot


OPENTURNS_RUNNERS = {
    name: partial(_run, method)
    for name, method in {
        "FORM and importance sampling": _form_importance,
        "line sampling": _line_sampling,
        "cross-entropy": partial(_by_levels, ot.StandardSpaceCrossEntropyImportanceSampling),
        "subset sampling": partial(_by_levels, ot.SubsetSampling),
    }.items()
}
