"""What a strategy of `estimate` is given, and what it returns."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.mixture import Mixture
from subsetsim.auto.surrogate.model import Surrogate
from subsetsim.auto.system.model import SystemSurrogate
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.result.record import ErrorLaw, Stage, Verdict

Stop: TypeAlias = Literal[
    "converged", "no_failure", "out_of_evaluations", "refuted", "pilot_failed"
]


@dataclass(frozen=True)
class Task:
    """`limit_state` has the evaluations so far, and what is left of the budget."""

    limit_state: LimitState
    target: float
    rng: np.random.Generator

    @property
    def n_read(self) -> int:
        """How many inputs the model reads, and a surrogate must learn."""
        return len(self.limit_state.simulator.columns)


@dataclass(frozen=True)
class Learned:
    """A surrogate, with what later strategies need to go on from it."""

    surrogate: Surrogate | SystemSurrogate
    mixture: Mixture | None  # an importance density for its failure region, if it has one
    cov: float  # from the surrogate's uncertainty alone
    sampling_cov: float  # from integrating it
    searched: bool  # for further failure modes
    trace: tuple[tuple[int, float, float], ...]


@dataclass(frozen=True)
class Attempt:
    """One strategy's answer. `failing` is in standard space, and `spent` counts from the start."""

    strategy: Literal["learning", "correction", "subset", "importance"]
    stop: Stop
    probability: float
    cov: float
    failing: Array
    stages: tuple[Stage, ...]
    spent: int
    error_law: ErrorLaw = field(default_factory=ErrorLaw)
    learned: Learned | None = None  # if the answer rests on a surrogate
    evaluated: bool = False  # whether the model itself was run at the failing points
    pilot: Verdict | None = None  # on the first run of subset simulation, if that failed
