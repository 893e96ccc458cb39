"""Two methods of Pystra 2, with the defaults that it documents, but sized to the budget."""

import warnings

import numpy as np
import pystra
from pystra.active_learning import ActiveLearning, SubsetSimulationEstimator

from reproduction.comparison.contenders import common
from subsetsim.problem import Problem
from subsetsim.protocol import BudgetExhausted, Model


def importance(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    """FORM, and then sampling about its design point."""
    model = common.standard_model(problem, budget)
    inputs, limit_state = _in_its_terms(model)
    form = pystra.FORM(inputs, limit_state)
    try:
        form.run()
    except BudgetExhausted:
        return common.NO_ESTIMATE
    if model.remaining < 2:
        return common.NO_ESTIMATE
    options = pystra.SimulationOptions(n_samples=int(model.remaining), target_cov=0)
    result = pystra.ImportanceSampling(
        inputs, limit_state, options=options, form=form, rng=rng
    ).run()
    return result.failure_probability, result.coefficient_of_variation


def learning(problem: Problem, budget: int, rng: np.random.Generator) -> float:
    """PC-kriging with subset simulation, its method for small probabilities."""
    inputs, limit_state = _in_its_terms(common.standard_model(problem, budget))
    options = {"surrogate": "pc_kriging", "estimator": SubsetSimulationEstimator(), "rng": rng}
    try:
        with warnings.catch_warnings(action="ignore"):
            return ActiveLearning(inputs, limit_state, **options).run().estimate.failure_probability
    except BudgetExhausted:
        return np.nan


def _in_its_terms(model: Model) -> tuple[pystra.StochasticModel, pystra.LimitState]:
    inputs, names = pystra.StochasticModel(), [f"u{k}" for k in range(model.dimension)]
    for name in names:
        inputs.add_variable(pystra.Normal(name, 0, 1))

    def margin(**columns: np.ndarray) -> np.ndarray:
        return -common.finite(model(np.column_stack([columns[name] for name in names])))

    return inputs, pystra.LimitState(margin)
