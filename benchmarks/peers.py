"""Our problems, in the terms of other libraries. Inputs must be normal."""

import numpy as np
import openturns as ot

import subsetsim as ss


def openturns_event(problem: ss.Problem) -> ot.ThresholdEvent:
    """The model is the same NumPy function, called on whole blocks."""
    inputs = ot.JointDistribution([ot.Normal(x.mean(), x.std()) for x in problem.inputs.values()])
    model = ot.PythonFunction(
        problem.dimension, 1, func_sample=lambda x: problem.model(np.asarray(x))[:, None]
    )
    output = ot.CompositeRandomVector(model, ot.RandomVector(inputs))
    side = ot.Greater() if problem.failure == "above" else ot.Less()
    return ot.ThresholdEvent(output, side, problem.threshold)
