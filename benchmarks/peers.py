"""Our problems, in the terms of other libraries. Inputs must be normal."""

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
