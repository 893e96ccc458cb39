"""Our problems, in the terms of other libraries.

A runner that takes the name of a case needs normal inputs. Those in `OPENTURNS_RUNNERS` take any
problem, a seed and a target cov.
"""

import warnings
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

import numpy as np
import openturns as ot
from measure import CASES
from openturns.experimental import LineSampling

import subsetsim as ss
from subsetsim.evaluation.limit_state import LimitState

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
    """PC-kriging with subset simulation, its method for small probabilities, as it comes."""
    import pystra
    from pystra.active_learning import ActiveLearning, SubsetSimulationEstimator

    problem, model = CASES[case](), pystra.StochasticModel()
    for name, law in problem.inputs.items():
        model.add_variable(pystra.Normal(name, law.mean(), law.std()))

    def margin(**columns: np.ndarray) -> np.ndarray:
        return -problem.excess(problem.model(np.column_stack([columns[n] for n in problem.inputs])))

    options = {"surrogate": "pc_kriging", "estimator": SubsetSimulationEstimator(), "rng": seed}
    with warnings.catch_warnings(action="ignore"):
        result = ActiveLearning(model, pystra.LimitState(margin), **options).run()
    return SimpleNamespace(
        probability=result.estimate.failure_probability,
        n_evaluations=result.n_limit_state_evaluations,
    )


def openturns_subset(case: str, m: int, seed: int) -> SimpleNamespace:
    ot.RandomGenerator.SetSeed(seed)
    algorithm = ot.SubsetSampling(openturns_event(case))
    algorithm.setConditionalProbability(0.1)
    algorithm.setBlockSize(1000)
    algorithm.setMaximumOuterSampling(m // 1000)
    algorithm.run()
    return SimpleNamespace(probability=algorithm.getResult().getProbabilityEstimate())


MAX_EVALUATIONS = 1_000_000
_HUGE = 1e30  # stands for an infinite excess, which OpenTURNS cannot interpolate


class _StandardEvent:
    """Failure as an event of standard normal inputs, with a count of the model's evaluations.

    OpenTURNS cannot leave a point out, so a NaN is safe unless `on_error` is "fail" or "stop".
    """

    def __init__(self, problem: ss.Problem, budget: int) -> None:
        self.problem, self.budget, self.dimension = problem, budget, problem.dimension
        self.n_evaluations = 0
        self.model_error: Exception | None = None
        # `Problem.excess` needs a threshold, and a model that takes many points.
        plain = problem.vectorized and not problem.condition
        self._excess = self._beyond_threshold if plain else LimitState(problem)
        function = ot.PythonFunction(self.dimension, 1, func_sample=self._evaluate)
        # Its default, central differences, would cost twice as much.
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-5, function.getEvaluation()))
        inputs = ot.RandomVector(ot.Normal(self.dimension))
        self.event = ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.Greater(), 0)

    def _beyond_threshold(self, points: np.ndarray) -> np.ndarray:
        problem = self.problem
        excess = problem.excess(np.ravel(problem.model(problem.space.from_standard(points))))
        if problem.on_error == "stop" and np.isnan(excess).any():
            raise ss.ModelError("the model returned NaN")
        return np.where(np.isnan(excess), _HUGE if problem.on_error == "fail" else -_HUGE, excess)

    def _evaluate(self, points: ot.Sample) -> np.ndarray:
        if self.n_evaluations + len(points) > self.budget:
            raise RuntimeError(f"it needs more than {self.budget:,} evaluations")
        self.n_evaluations += len(points)
        try:
            return self._excess(np.array(points)).clip(-_HUGE, _HUGE)[:, None]
        except Exception as error:
            self.model_error = error  # OpenTURNS passes on only the text
            raise

    def design_point(self) -> ot.Point:
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(ot.Point(self.dimension))
        form = ot.FORM(solver, self.event)
        form.run()
        return form.getResult().getStandardSpaceDesignPoint()


def openturns_form(problem: ss.Problem) -> tuple[float, int]:
    """The index, and the evaluations."""
    standard = _StandardEvent(problem, MAX_EVALUATIONS)
    try:
        return standard.design_point().norm(), standard.n_evaluations
    except (RuntimeError, TypeError, ValueError):
        return np.nan, standard.n_evaluations


def _run(
    method: Callable[[_StandardEvent, float], ot.ProbabilitySimulationResult],
    problem: ss.Problem,
    seed: int,
    cov: float,
    max_evaluations: int = MAX_EVALUATIONS,
) -> SimpleNamespace:
    """If OpenTURNS gives up or runs out of evaluations, the answer is NaN and `error` says why."""
    ot.RandomGenerator.SetSeed(seed)
    standard = _StandardEvent(problem, max_evaluations)
    answer = SimpleNamespace(probability=np.nan, cov=np.nan, error=None)
    try:
        result = method(standard, cov)
        answer.probability = result.getProbabilityEstimate()
        answer.cov = result.getCoefficientOfVariation() if answer.probability > 0 else np.inf
    except (RuntimeError, TypeError, ValueError) as error:  # what its C++ exceptions become
        answer.error = str(error).partition("\n")[0]
    if standard.model_error:
        raise standard.model_error
    answer.n_evaluations = standard.n_evaluations
    return answer


def _until(cov: float, algorithm: ot.EventSimulation, block: int) -> ot.ProbabilitySimulationResult:
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(10**9)
    algorithm.setMaximumCoefficientOfVariation(cov)
    algorithm.run()
    return algorithm.getResult()


def _form_importance(standard: _StandardEvent, cov: float) -> ot.ProbabilitySimulationResult:
    density = ot.Normal(standard.design_point(), ot.Point(standard.dimension, 1.0))
    experiment = ot.ImportanceSamplingExperiment(density)
    return _until(cov, ot.ProbabilitySimulationAlgorithm(standard.event, experiment), block=50)


def _line_sampling(standard: _StandardEvent, cov: float) -> ot.ProbabilitySimulationResult:
    """From FORM's direction, as it comes: it adapts, and seeks every root on both sides."""
    return _until(cov, LineSampling(standard.event, standard.design_point()), block=10)


def _by_levels(
    build: Callable[[ot.ThresholdEvent], ot.EventSimulation], standard: _StandardEvent, cov: float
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
