"""An estimate with its uncertainty, and small records of what only some methods report."""

import dataclasses
import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.wording import Message

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 3
_MOST_INPUTS = 2000
_MOST_NUMBERS = 500_000  # about 10 MB of text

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


_PARTS = {"error_law": ErrorLaw, "learning": Learning, "insight": Insight, "levels": Levels}
_PART_OF = {it.name: part for part, kind in _PARTS.items() for it in dataclasses.fields(kind)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Fields:
    method: str
    probability: float
    cov: float
    status: Status
    message: str
    n_evaluations: int
    input_names: tuple[str, ...]
    failure_points: Array
    stages: tuple[Stage, ...] = ()
    model_seconds: float = 0.0
    n_initial: int = 0
    n_errors: int = 0
    evaluated_points: Array | None = None
    evaluated_outputs: Array | dict[str, Array] | None = None
    failure_scores: Array | None = None
    causes: dict[str, float] | None = None
    evidence: float | None = None
    purposes: tuple[str, ...] | None = None
    origin: dict[str, Any] | None = None
    explanation: Message | None = None
    error_law: ErrorLaw = field(default_factory=ErrorLaw)
    learning: Learning = field(default_factory=Learning)
    insight: Insight = field(default_factory=Insight)
    levels: Levels = field(default_factory=Levels)


_UNSTORED = {"model_seconds", "explanation", *_PARTS}
_STORED = [*(it.name for it in dataclasses.fields(_Fields) if it.name not in _UNSTORED), *_PART_OF]


class Result(_Fields):
    """An estimate of a failure probability. Points and outputs are in the user's units.

    Attributes:
        probability: The estimate; 0 if no failure was found, in which case see `interval`.
        cov: Its coefficient of variation, estimated from this one run.
        status, message: Whether to trust it; if not, why, and what to try.
        explanation: The record that `message` was worded from. Not stored.
        n_evaluations: The number of points given to the model.
        n_initial: How many of them came before the first stage.
        n_errors: How many gave no number and were counted as `on_error` says.
        model_seconds: The wait for the model. Not stored, so that equal runs store equal.
        failure_points: A sample of the inputs given failure. Surrogate methods predict these.
        evaluated_points, evaluated_outputs: Every evaluation, for surrogate methods. Outputs with
            names are in a dict.
        failure_scores: For each input, the 5, 25, 50, 75 and 95% points of its normal score there.
        causes: For each comparison of a failure condition, the share of failures where it holds.
        evidence: The probability of the problem's `given`. The stages are of that and failure.
        purposes: What each of the `evaluated_points` was run for, by `estimate`.
        origin: The problem in plain values, the model's fingerprint, the options, the seed, the
            version and the date.
        error_law, learning, insight, levels: Records whose members are also the result's own, as
            attributes and as arguments: `result.modes` is `result.insight.modes`.
    """

    def __init__(self, **members: Any) -> None:
        for name in members.keys() & _PART_OF.keys():
            part = members.get(_PART_OF[name], _PARTS[_PART_OF[name]]())
            members[_PART_OF[name]] = dataclasses.replace(part, **{name: members.pop(name)})
        super().__init__(**members)

    def __getattr__(self, name: str) -> Any:
        if name not in _PART_OF:
            raise AttributeError(f"a Result has no {name!r}", name=name, obj=self)
        return getattr(getattr(self, _PART_OF[name]), name)

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")

    def __setstate__(self, members: dict[str, Any]) -> None:
        Result.__init__(self, **members)  # version 0.1 pickled the members of the records

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_PART_OF]

    @property
    def reliability_index(self) -> float:
        return float(-special.ndtri(self.probability))

    @property
    def form_probability(self) -> float | None:
        """What FORM would say at the nearest design point, if there is one."""
        index = min((it.reliability_index for it in self.modes), default=0)
        return float(special.ndtr(-index)) if index else None

    @property
    def is_approximation(self) -> bool:
        return self.method in ("form", "sorm")

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval. It starts at 0 when only an upper bound is known."""
        tail = (1 - arguments.fraction("level", level)) / 2
        if self.is_approximation:
            return 0.0, 1.0
        if self.trials is not None:
            return _clopper_pearson(self.probability * self.trials, self.trials, tail)
        centre, cov = (self.probability, self.cov) if self.probability > 0 else self.enclosure
        # A product of ratios is close to lognormal.
        quantile = -special.stdtrit(self.degrees_of_freedom, tail)
        factor = math.exp(min(quantile * math.sqrt(math.log1p(cov * cov)), 700))
        return self.probability / factor, min(centre * factor, 1.0)

    def to_dict(self, whole: bool = False) -> dict[str, Any]:
        """Plain values, valid as strict JSON. Numbers that are not finite become None.

        Among thousands of inputs, many `evaluated_points` are left out, unless it is to be `whole`.
        """
        members = {name: getattr(self, name) for name in (*_STORED, "reliability_index")}
        is_wide = len(self.input_names) > _MOST_INPUTS and not whole
        if is_wide and np.size(members["evaluated_points"]) > _MOST_NUMBERS:
            members["evaluated_points"] = None
        values = {name: plain(it) for name, it in members.items()}
        return {"format_version": FORMAT_VERSION, **values, "interval": list(self.interval())}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Result":
        """Open what `to_dict` gave."""
        if (version := values.get("format_version")) not in range(1, FORMAT_VERSION + 1):
            ours = f"this version of subsetsim reads results of formats 1 to {FORMAT_VERSION}"
            raise ValueError(f"format_version is {version!r}, but {ours}")
        d = len(values["input_names"])
        # A member that was added since the result was stored takes its default.
        given = {name: values[name] for name in _STORED if values.get(name) is not None}
        return cls(**{"cov": math.inf} | {k: _opened(k, value, d) for k, value in given.items()})

    def plot(self) -> "Figure":
        """Draw the diagnostics, and return the matplotlib figure."""
        from subsetsim.result.plots import plot_result  # matplotlib is slow to import

        return plot_result(self)

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """One page of HTML, which is also written to the path."""
        from subsetsim.result.report import write_report

        return write_report(self, path)

    @property
    def headline(self) -> str:
        low, high = self.interval()
        error = f"cov {self.cov:.1%}, 95% interval {low:.3g} to {high:.3g}"
        estimate = f"= {self.probability:.3g} ({error})" if self.probability else f"< {high:.3g}"
        estimate = "is unknown" if (low, high) == (0, 1) and not self.probability else estimate
        if self.is_approximation and self.probability:
            estimate = f"≈ {self.probability:.3g} by {self.method.upper()}, with no error bar"
        cost = "" if self.cost is None else f" that cost {self.cost:.3g}"
        return f"P(failure) {estimate}, from {self.n_evaluations:,} evaluations{cost}"

    def __repr__(self) -> str:
        causes = [f"  {share:4.0%}  {text}" for text, share in (self.causes or {}).items()]
        title = ["Share of the failures in which each comparison holds:"] * bool(causes)
        return "\n".join([self.headline, f"{self.status}: {self.message}", *title, *causes])


def _clopper_pearson(hits: float, trials: int, tail: float) -> tuple[float, float]:
    misses = trials - hits
    low = special.betaincinv(hits, misses + 1, tail) if hits > 1e-3 else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - tail) if misses > 1e-3 else 1.0
    return float(low), float(high)


def plain(value: Any) -> Any:
    """As strict JSON takes it."""
    if isinstance(value, Result):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return {item.name: plain(getattr(value, item.name)) for item in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, dict):
        items = {key: plain(item) for key, item in value.items()}
        return Origin(items) if isinstance(value, Origin) else items
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _opened(name: str, value: Any, dimension: int) -> Any:
    """The inverse of `plain`, for the member of this name."""
    kinds = {"stages": Stage, "modes": FailureMode, "history": Snapshot, "models": ModelUse}
    kinds["fits"] = DataFit
    if name in kinds:
        records = ({k: _opened(k, item, dimension) for k, item in it.items()} for it in value)
        return tuple(kinds[name](**record) for record in records)
    if name == "origin":
        return Origin(value)
    if name == "sensitivities":
        return {
            key: {by: Slope(*np.array([*it.values()], float).tolist()) for by, it in both.items()}
            for key, both in value.items()
        }
    if name == "evaluated_outputs" and isinstance(value, dict):
        return {key: np.array(item, dtype=float) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    if name in ("failure_points", "evaluated_points", "boundary", "particles"):
        return np.array(value, dtype=float).reshape(-1, dimension)
    if name in ("evaluated_outputs", "failure_scores", "leave_one_out", "predictions"):
        return np.array(value, dtype=float)
    if name == "trace":
        return tuple(map(_with_infinite_cov, value))
    return _with_infinite_cov(value) if name == "enclosure" else tuple(value)


def _with_infinite_cov(numbers: list[Any]) -> tuple[Any, ...]:
    """They end with a cov, which is stored as None if it is infinite."""
    return *numbers[:-1], math.inf if numbers[-1] is None else numbers[-1]
