"""Small failure probabilities from few simulator runs."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subsetsim import benchmarks
    from subsetsim.auto.estimator import estimate
    from subsetsim.errors import InputError, ModelError
    from subsetsim.evaluation.journal import Journal
    from subsetsim.files.problem_file import load_problem
    from subsetsim.kriging.covariance import Matern
    from subsetsim.kriging.criteria import Criterion
    from subsetsim.methods.bss import bayesian_subset_simulation
    from subsetsim.methods.crude import monte_carlo
    from subsetsim.methods.multilevel import multilevel_subset_simulation
    from subsetsim.methods.sequential import sequential_design
    from subsetsim.methods.subset import subset_simulation
    from subsetsim.methods.svm import svm_subset_simulation
    from subsetsim.problem import Problem
    from subsetsim.problem.hierarchy import MeshHierarchy, MultilevelProblem
    from subsetsim.result import Result

__all__ = [
    "Criterion",
    "InputError",
    "Journal",
    "Matern",
    "MeshHierarchy",
    "ModelError",
    "MultilevelProblem",
    "Problem",
    "Result",
    "bayesian_subset_simulation",
    "benchmarks",
    "estimate",
    "load_problem",
    "monte_carlo",
    "multilevel_subset_simulation",
    "sequential_design",
    "subset_simulation",
    "svm_subset_simulation",
]

# Loaded on first use: SciPy and numba take a second, which `--help` and workers should not pay.
_MODULES = {
    "Criterion": "kriging.criteria",
    "InputError": "errors",
    "Journal": "evaluation.journal",
    "Matern": "kriging.covariance",
    "MeshHierarchy": "problem.hierarchy",
    "ModelError": "errors",
    "MultilevelProblem": "problem.hierarchy",
    "Problem": "problem",
    "Result": "result",
    "bayesian_subset_simulation": "methods.bss",
    "estimate": "auto.estimator",
    "load_problem": "files.problem_file",
    "monte_carlo": "methods.crude",
    "multilevel_subset_simulation": "methods.multilevel",
    "sequential_design": "methods.sequential",
    "subset_simulation": "methods.subset",
    "svm_subset_simulation": "methods.svm",
}


def __getattr__(name: str) -> Any:
    if name == "benchmarks":
        return importlib.import_module("subsetsim.benchmarks")
    if name not in _MODULES:
        raise AttributeError(f"module 'subsetsim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"subsetsim.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
