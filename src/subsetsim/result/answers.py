"""The answers of `sweep`, `solve` and `quantile`."""

import math
import os
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.result.conversion import plain
from subsetsim.result.parts import Origin, Status
from subsetsim.result.record import Result
from subsetsim.wording import Message

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_NOTHING = {"cov": math.inf, "error": math.inf}  # what None stands for in JSON, if not NaN


@dataclass(frozen=True, eq=False)
class Trend:
    """The probability at each value, with its cov, by the surrogate alone."""

    values: Array
    probability: Array
    cov: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Answer:
    """`result` has every run. `origin` says of which problem it is, as in a `Result`."""

    parameter: str
    status: Status
    explanation: Message
    result: Result
    origin: dict[str, Any] | None = None

    @property
    def message(self) -> str:
        return self.explanation.worded()

    @property
    def n_evaluations(self) -> int:
        return self.result.n_evaluations

    @property
    def headline(self) -> str:
        raise NotImplementedError

    def table(self) -> list[dict[str, Any]]:
        """A row for each value of the curve."""
        raise NotImplementedError

    def plot(self) -> "Figure":
        """Draw the probability against the value, and return the matplotlib figure."""
        from subsetsim.result.plots import plot_answer  # matplotlib is slow to import

        return plot_answer(self)

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """One page of HTML, which is also written to the path."""
        from subsetsim.result.report import write_report

        return write_report(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, valid as strict JSON. Numbers that are not finite become None."""
        own = {it.name: getattr(self, it.name) for it in fields(self) if it.name != "explanation"}
        head = {"format_version": FORMAT_VERSION, "answer": type(self).__name__.lower()}
        return plain(head | own | {"message": self.message, "n_evaluations": self.n_evaluations})

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        """Open what `to_dict` gave."""
        found = values.get("answer"), values.get("format_version")
        if found != (kind := cls.__name__.lower(), FORMAT_VERSION):
            raise ValueError(f"this is no {kind} in format {FORMAT_VERSION}, but {found}")
        own: Any = {it.name: _opened(it.name, values.get(it.name)) for it in fields(cls)}
        return cls(**own | {"explanation": Message("{text}")(text=values["message"])})

    def __repr__(self) -> str:
        return f"{self.headline}\n{self.status}: {self.message}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve(Answer):
    """The probability at each of the `values` of a parameter, with its cov and 95% `bounds`.

    `results` has the modes and sensitivities at each, or None where the study has not been yet.
    """

    values: Array
    probability: Array
    cov: Array
    bounds: Array
    results: tuple[Result | None, ...]

    @property
    def reliability_index(self) -> Array:
        return -special.ndtri(self.probability)

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        ends = np.array([it.interval(level) if it else (0.0, 1.0) for it in self.results])
        return ends[:, 0], ends[:, 1]

    @property
    def headline(self) -> str:
        span = f"{self.parameter} from {self.values.min():.6g} to {self.values.max():.6g}"
        known = self.probability[np.isfinite(self.probability)]
        found = (
            f"lies between {known.min():.3g} and {known.max():.3g}" if len(known) else "is unknown"
        )
        return f"P(failure) {found} for {span}, from {self.n_evaluations:,} evaluations"

    def table(self) -> list[dict[str, Any]]:
        rows = _rows(self.values, self.probability, self.cov, self.bounds)
        statuses = (it.status if it else "unfinished" for it in self.results)
        return [row | {"status": it} for row, it in zip(rows, statuses, strict=True)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Answer):
    """The `value` at which the `probability` is reached, and its standard `error`.

    Attributes:
        parameter, side: The parameter; or the quantity, and whether "above" or "below" counts.
        value: NaN if none was found.
        others: Further values that would do, by the surrogate.
        result: The estimate that the value rests on, made at `estimated_at`, with its modes.
        curve: The probability over the parameter's range, or around the quantile.
    """

    side: str | None
    probability: float
    value: float
    error: float
    estimated_at: float
    others: tuple[float, ...]
    curve: Trend | None

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        tail = (1 - arguments.fraction("level", level)) / 2
        reach = -float(special.stdtrit(self.result.degrees_of_freedom, tail)) * self.error
        return self.value - reach, self.value + reach

    @property
    def headline(self) -> str:
        runs, wanted = f"from {self.n_evaluations:,} evaluations", f"{self.probability:.3g}"
        if math.isnan(self.value):
            return f"No value of {self.parameter} was found for a probability of {wanted}, {runs}"
        low, high = self.interval()
        value = f"{self.value:.6g} (95% interval {low:.6g} to {high:.6g})"
        if self.side:
            return f"{self.parameter} lies {self.side} {value} with probability {wanted}, {runs}"
        index = -special.ndtri(self.probability)
        return f"{self.parameter} = {value} gives P(failure) = {wanted}, or β = {index:.3g}, {runs}"

    def table(self) -> list[dict[str, Any]]:
        if not (curve := self.curve):
            return []
        factors = np.exp(1.96 * np.sqrt(np.log1p(np.minimum(curve.cov, 1e3) ** 2)))
        bounds = np.column_stack([curve.probability / factors, curve.probability * factors])
        bounds[curve.probability == 0] = np.nan
        return _rows(curve.values, curve.probability, curve.cov, bounds.clip(max=1))


def without_runs(result: Result) -> Result:
    nowhere = result.failure_points[:0]
    insight = replace(result.insight, leave_one_out=None, boundary=None)
    runs: Any = dict.fromkeys(("evaluated_points", "evaluated_outputs", "purposes"))
    return replace(result, failure_points=nowhere, insight=insight, **runs)


def _rows(values: Array, probability: Array, cov: Array, bounds: Array) -> list[dict[str, Any]]:
    names = ("value", "probability", "cov", "low", "high", "reliability_index")
    table = np.column_stack([values, probability, cov, bounds, -special.ndtri(probability)])
    return [dict(zip(names, row, strict=True)) for row in table.tolist()]


def _opened(name: str, value: Any) -> Any:
    if name == "result":
        return Result.from_dict(value)
    if name == "results":
        return tuple(it and Result.from_dict(it) for it in value)
    if name == "curve":
        return value and Trend(**{key: _opened(key, it) for key, it in value.items()})
    if name == "origin":
        return value and Origin(value)
    if name == "others":
        return tuple(value)
    if name in ("values", "probability", "cov", "bounds", "value", "error", "estimated_at"):
        numbers = np.array(value, dtype=float)
        numbers = np.where(np.isnan(numbers), _NOTHING.get(name, math.nan), numbers)
        return numbers if numbers.ndim else float(numbers)
    return value
