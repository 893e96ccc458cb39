"""Our problems, in the terms of other libraries. Inputs must be normal."""

import warnings
from types import SimpleNamespace

import numpy as np
import openturns as ot
from measure import CASES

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
