"""An estimate with its uncertainty."""

import dataclasses
import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.result.conversion import opened, plain
from subsetsim.result.parts import (
    ErrorLaw,
    FailureMode,
    Insight,
    Learning,
    Levels,
    ModelUse,
    Snapshot,
    Stage,
    Status,
    Verdict,
)
from subsetsim.wording import Message

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Pickles of 0.2.0 look for the parts here.
__all__ = ["FailureMode", "ModelUse", "Result", "Snapshot", "Verdict"]

FORMAT_VERSION = 3
_MOST_INPUTS = 2000
_MOST_NUMBERS = 500_000  # about 10 MB of text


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
        return cls(**{"cov": math.inf} | {k: opened(k, value, d) for k, value in given.items()})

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
