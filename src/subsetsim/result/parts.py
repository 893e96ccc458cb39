"""The small records that a `Result` is made of."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from subsetsim.arguments import Array
from subsetsim.wording import Message

Status: TypeAlias = Literal[
    "converged", "budget_exhausted", "not_reached", "unreliable", "unfinished"
]


@dataclass(frozen=True, kw_only=True)
class Verdict(Message):
    """Whether to trust a result, and why. `remedy` names arguments of the method that said it."""

    status: Status
    remedy: Message | None = None


@dataclass(frozen=True)
class Stage:
    """One subset. A stage that runs no Markov chain has no acceptance rate.

    The last three are for multilevel methods. `solves` counts by level, starting at level 1.
    """

    threshold: float
    conditional_probability: float
    evaluations: int
    acceptance_rate: float | None = None
    level: int | None = None
    samples: int | None = None
    solves: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The end of a stage of BSS: the particles it worked with, and the evaluations so far.

    `predictions` has, for each particle, the surrogate's mean before and after the stage's
    evaluations, and its sd after them.
    """

    threshold: float
    n_evaluations: int
    particles: Array
    predictions: Array | None = None


class Origin(dict[str, Any]):
    """What a result is of. Two are equal if their problems are, so equal runs still store equal."""

    _CIRCUMSTANCES = ("model", "source", "options", "seed", "version", "date")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, dict):
            return NotImplemented
        keys = (self.keys() | other.keys()).difference(self._CIRCUMSTANCES)
        return all(self.get(it) == other.get(it) for it in keys)

    def __ne__(self, other: object) -> bool:
        return not self == other


@dataclass(frozen=True)
class FailureMode:
    """The design point of one way to fail, its distance in standard space, and its share.

    Attributes:
        alpha: The limit's unit normal there, by each input's normal score. It is positive where a
            larger value is worse.
        partial_factors: For inputs with a characteristic value: the design value over that for a
            load, and the inverse for a resistance.
        confirmed: Whether a run of the model at this very point lay on the limit.
    """

    point: dict[str, float]
    reliability_index: float
    share: float
    standard_point: tuple[float, ...] = ()
    alpha: dict[str, float] = field(default_factory=dict)
    partial_factors: dict[str, float] = field(default_factory=dict)
    confirmed: bool = False

    def __setstate__(self, members: dict[str, Any]) -> None:
        FailureMode.__init__(self, **members)  # earlier versions pickled fewer


@dataclass(frozen=True)
class Slope:
    """A derivative of the reliability index, and its standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class DataFit:
    """How much an estimate owes to the family that was fitted to an input's data.

    Attributes:
        least, most: Of its `n_values`.
        at_failure: Its median given failure, which lies `beyond` them by so many of their sds.
        rivals: For each other family that fits about as well, roughly what the probability would
            be, by the same runs.
    """

    name: str
    family: str
    n_values: int
    least: float
    most: float
    at_failure: float
    beyond: float
    rivals: dict[str, float]


@dataclass(frozen=True)
class ErrorLaw:
    """What turns a cov into an interval.

    Attributes:
        degrees_of_freedom: How much information the cov rests on.
        trials: The sample size, if the estimate is a plain share of independent points.
        enclosure: If no failure was found, the probability and cov of a set that holds them all.
    """

    degrees_of_freedom: float = math.inf
    trials: int | None = None
    enclosure: tuple[float, float] = (1.0, 0.0)


@dataclass(frozen=True, eq=False)
class Learning:
    """The evaluations, probability and cov at each step, and a `Snapshot` for each stage."""

    trace: tuple[tuple[int, float, float], ...] = ()
    history: tuple[Snapshot, ...] = ()


@dataclass(frozen=True, eq=False)
class Insight:
    """What `estimate` adds: the ways to fail, and each input's share in failure.

    `leave_one_out` has each evaluation's prediction from the others, and its 95% interval.
    For a failure condition these are margins, and a fourth column has the true one.
    `boundary` has, in two dimensions, points on the predicted boundary.
    `strategy` gave the answer: "surrogate", "guided", "directions", "crude", "subset" or
    "importance".
    `noise` is the sd of the output's noise, if some was found.
    `unexplored` is the share of half-spaces that hold a tenth of the estimate, and that no run has
    shown to be safe or foreseen.
    `fits` has a record for each law from data.
    `importance_measure` is "shift", "alpha" or "gamma"; see docs/questions.md.
    `sensitivities` has dβ/dθ, by the name of an input and then by "mean" or "sd".
    """

    modes: tuple[FailureMode, ...] = ()
    importance: dict[str, float] | None = None
    leave_one_out: Array | None = None
    boundary: Array | None = None
    strategy: str | None = None
    noise: float | None = None
    unexplored: float | None = None
    fits: tuple[DataFit, ...] = ()
    importance_measure: str | None = None
    sensitivities: dict[str, dict[str, Slope]] | None = None


@dataclass(frozen=True)
class ModelUse:
    """How often one model was run, at what `cost` a run, and whether it served the estimate."""

    cost: float
    runs: int
    used: bool = True


@dataclass(frozen=True)
class Levels:
    """The cost of a multilevel run, and how often its error bound was checked and broken.

    For a problem with coarser models, `models` has each of them, cheapest first, then the model.
    """

    cost: float | None = None
    bound_checks: int = 0
    bound_violations: int = 0
    models: tuple[ModelUse, ...] = ()
