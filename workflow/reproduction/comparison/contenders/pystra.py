"""Two methods of Pystra 2, with the defaults that it documents, but sized to the budget."""

import warnings

import numpy as np
import pystra
from pystra.active_learning import ActiveLearning, SubsetSimulationEstimator

from reproduction.comparison.contenders import common
from subsetsim.problem import Problem
from subsetsim.protocol import BudgetExhausted, Model

_MOST_ITERATIONS = 200  # of active learning, its default


def importance(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    """FORM, and then sampling about its design point."""
    model = common.standard_model(problem, budget)
    inputs, limit_state = _in_its_terms(model)
    form = pystra.FORM(inputs, limit_state)
    try:
        form.run()
    except pystra.AnalysisError as error:
        if isinstance(error.__cause__, BudgetExhausted):
            return common.NO_ESTIMATE
        raise
    if model.remaining < 2:
        return common.NO_ESTIMATE
    options = pystra.SimulationOptions(n_samples=int(model.remaining), target_cov=0)
    sampler = pystra.ImportanceSampling(inputs, limit_state, options=options, form=form, rng=rng)
    result = sampler.run()
    return result.failure_probability, result.coefficient_of_variation


def learning(problem: Problem, budget: int, rng: np.random.Generator) -> float:
    """PC-kriging with subset simulation, its method for small probabilities."""
    n_initial = max(30, 5 * problem.dimension)  # its default
    if n_initial > budget:
        return np.nan
    analysis = ActiveLearning(
        *_in_its_terms(common.standard_model(problem, budget)),
        surrogate="pc_kriging",
        estimator=SubsetSimulationEstimator(),
        max_iterations=min(budget - n_initial, _MOST_ITERATIONS),
        rng=rng,
    )
    with warnings.catch_warnings(action="ignore"):
        return analysis.run().estimate.failure_probability


def _in_its_terms(model: Model) -> tuple[pystra.StochasticModel, pystra.LimitState]:
    inputs, names = pystra.StochasticModel(), [f"u{k}" for k in range(model.dimension)]
    for name in names:
        inputs.add_variable(pystra.Normal(name, 0, 1))

    def margin(**columns: np.ndarray) -> np.ndarray:
        return -common.finite(model(np.column_stack([columns[name] for name in names])))

    return inputs, pystra.LimitState(margin)
