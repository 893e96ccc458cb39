"""What a strategy of `estimate` is given, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.crashes import CountedCrashes
from subsetsim.auto.learning.handover import Obstacle
from subsetsim.auto.learning.learner import Learner
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.problem import Problem
from subsetsim.result.record import ErrorLaw, Stage, Verdict

MOST_INPUTS = 40  # beyond them, kriging needs more evaluations than it can be fitted to

Strategy: TypeAlias = Literal["surrogate", "guided", "directions", "subset", "importance", "crude"]
Searched: TypeAlias = Literal["no", "partly", "fully"]
Stop: TypeAlias = Literal[
    "converged",
    "no_failure",
    "out_of_evaluations",
    "gave_up",  # in favour of the next strategy
    "too_many_inputs",  # for the budget to find a direction among them
    "unexplained",  # a failure was seen that the estimate does not account for
    "crashes",  # that gather at failure though skipped, or count as failures though scattered
    "pilot_failed",
]


def has_many_inputs(problem: Problem) -> bool:
    return len(problem.simulator.columns) > MOST_INPUTS


@dataclass(frozen=True)
class Task:
    """`limit_state` has the evaluations so far, and what is left of the budget."""

    limit_state: LimitState
    target: float
    rng: np.random.Generator
    crashes: CountedCrashes

    @property
    def n_read(self) -> int:
        """How many inputs the model reads, and a surrogate must learn."""
        return len(self.limit_state.simulator.columns)


@dataclass(frozen=True)
class Attempt:
    """One strategy's answer. Points are in standard space, and `spent` counts from the start.

    Attributes:
        failing, failed: Samples of failure: any, and one at which the model itself was run.
        basis: If there are many inputs, the directions that `failing` was found along.
        nearness: Orders points from safe to failing.
        learner: Its surrogate and its search for modes, for the next strategy to go on with.
        obstacle: Why a surrogate alone would not do.
        noise: The sd of the model's noise, as an excess, if any was found.
        searched: Whether other failure modes were looked for.
        needed: How many more evaluations should reach the target.
        coarser: The coarser models that served.
        pilot: The verdict on the first run of subset simulation, if that failed.
    """

    strategy: Strategy
    stop: Stop
    spent: int
    probability: float = 0.0
    cov: float = math.inf
    failing: Array = field(default_factory=lambda: np.empty((0, 0)))
    failed: Array | None = None
    stages: tuple[Stage, ...] = ()
    trace: tuple[tuple[int, float, float], ...] = ()
    error_law: ErrorLaw = field(default_factory=ErrorLaw)
    basis: Array | None = None
    nearness: Callable[[Array], Array] | None = None
    leave_one_out: Array | None = None
    learner: Learner | None = None
    obstacle: Obstacle | None = None
    noise: float = 0.0
    searched: Searched = "fully"
    needed: float = 0.0
    pilot: Verdict | None = None
    coarser: tuple[LimitState, ...] = ()
