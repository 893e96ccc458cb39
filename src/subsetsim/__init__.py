"""Small failure probabilities from few simulator runs."""

from subsetsim import benchmarks
from subsetsim.limit_state import ModelError
from subsetsim.methods.automatic import estimate
from subsetsim.methods.bss import bayesian_subset_simulation
from subsetsim.methods.crude import monte_carlo
from subsetsim.methods.multilevel import multilevel_subset_simulation
from subsetsim.methods.subset import subset_simulation
from subsetsim.multilevel.problem import MeshHierarchy, MultilevelProblem
from subsetsim.problem import Problem
from subsetsim.result import Result

__all__ = [
    "MeshHierarchy",
    "ModelError",
    "MultilevelProblem",
    "Problem",
    "Result",
    "bayesian_subset_simulation",
    "benchmarks",
    "estimate",
    "monte_carlo",
    "multilevel_subset_simulation",
    "subset_simulation",
]
