"""`sweep`, `solve` and `quantile`. Each takes the further arguments of `estimate`."""

from typing import Any

from numpy.typing import ArrayLike

from subsetsim.arguments import Seed
from subsetsim.auto.estimator import study
from subsetsim.auto.questions.quantile import Quantile
from subsetsim.auto.questions.solve import Solve
from subsetsim.auto.questions.sweep import Sweep
from subsetsim.methods.origin import with_origin
from subsetsim.problem import Problem
from subsetsim.result.answers import Curve, Solution

TARGET_COV = 0.05
BUDGET = 500


@with_origin
def sweep(
    problem: Problem,
    parameter: str,
    values: ArrayLike,
    target_cov: float = TARGET_COV,
    max_evaluations: int = BUDGET,
    *,
    rng: Seed = None,
    **options: Any,
) -> Curve:
    """The probability of failure at each of these values of a `Parameter`."""
    return study(problem, Sweep(parameter, values), target_cov, max_evaluations, rng, **options)


@with_origin
def solve(
    problem: Problem,
    parameter: str,
    *,
    reliability_index: float | None = None,
    probability: float | None = None,
    target_cov: float = TARGET_COV,
    max_evaluations: int = BUDGET,
    rng: Seed = None,
    **options: Any,
) -> Solution:
    """The value of a `Parameter`, within its range, that gives this index or this probability."""
    question = Solve(parameter, reliability_index, probability)
    return study(problem, question, target_cov, max_evaluations, rng, **options)


@with_origin
def quantile(
    problem: Problem,
    quantity: str = "output",
    *,
    above: float | None = None,
    below: float | None = None,
    target_cov: float = TARGET_COV,
    max_evaluations: int = BUDGET,
    rng: Seed = None,
    **options: Any,
) -> Solution:
    """The level that an output lies above, or below, with this probability.

    `quantity` may also be a formula, such as "max(stress)". The problem's `failure` plays no part.
    """
    question = Quantile(quantity, above, below)
    return study(problem, question, target_cov, max_evaluations, rng, **options)
