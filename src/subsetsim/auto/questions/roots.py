"""The value at which the probability is a given one: of a parameter, or of an output's level.

The surrogate says where to look. The probability is then estimated there as any other, and the
surrogate's slope carries that estimate, with its error, the last short way.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.auto.design_points import FARTHEST
from subsetsim.auto.questions.inquiry import Course, Inquiry, index_of
from subsetsim.auto.steps.validation import Credit
from subsetsim.errors import InputError
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin
from subsetsim.result.answers import Solution, Trend
from subsetsim.result.record import Result, Status
from subsetsim.wording import Message, joined

_GRID = 9  # values, over which a range is scanned, and a curve is drawn
_MOST_SKETCHES = 6
_SETTLED = 0.15  # in the index, between one sketch and the next
_MOST_ESTIMATES = 5
_NEAR = 0.4  # in the log of the probability: so far a slope may carry an estimate
_CLOSE = 0.3  # in the index: the runs of an estimate so near also count for the next
_SLOPE_ERROR = 0.15  # relative
_SLOPE_SPAN = 0.2  # in the index, to each side
_ROOT_TOLERANCE = 0.01  # in the index
_MOST_STEPS = 30  # of a search for a root, or for a bracket
_CURVE_SPAN = 0.8  # in the index, to each side of a quantile
_STEEPEST = 3.0  # times the usual change over the span: beyond it the probability jumps
_MET = Message(
    "The probability was estimated at {name} = {at:.6g}, and the surrogate's slope leads from "
    "there to this value."
)
_NONE = Message(
    "No value of {name} from {low:g} to {high:g} gives a probability of {wanted:.3g}, as far as "
    "the runs show. It comes nearest at {at:.6g}, with {found}. Widen the range."
)
_SEVERAL = Message(
    "The range holds several answers: by the surrogate, also near {others}. Narrow it to choose."
)
_UNSETTLED = Message(
    "No value was found to give {wanted:.3g}: at {at:.6g} it is {found}. The probability may jump "
    "there, or hardly change."
)
_NOT_DONE = Message("The study is not done yet.")


@dataclass(frozen=True)
class Solve:
    """The question of `solve`, for a `Study`."""

    parameter: str
    reliability_index: float | None = None
    probability: float | None = None

    def __post_init__(self) -> None:
        if (self.reliability_index is None) == (self.probability is None):
            raise InputError("give either reliability_index or probability")
        _check_index(self.index)

    @property
    def index(self) -> float:
        if self.probability is None:
            return arguments.real("reliability_index", self.reliability_index)
        return float(-special.ndtri(arguments.fraction("probability", self.probability)))

    def first_problem(self, problem: Problem) -> Problem:
        known = problem.space.parameters[problem.parameter(self.parameter)]
        for value in np.linspace(known.low, known.high, _GRID):
            problem.at(**{self.parameter: value}).space.check_laws()
        return problem

    def pursuit(self, inquiry: Inquiry) -> "Solving":
        return Solving(self.parameter, self.index, inquiry)


@dataclass(frozen=True)
class Quantile:
    """The question of `quantile`, for a `Study`."""

    quantity: str
    above: float | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        if (self.above is None) == (self.below is None):
            raise InputError("give either above or below")
        if not isinstance(self.quantity, str):
            raise TypeError(f"quantity must be the name of an output, not {self.quantity!r}")
        _check_index(self.index)

    @property
    def side(self) -> str:
        return "below" if self.above is None else "above"

    @property
    def index(self) -> float:
        return float(-special.ndtri(arguments.fraction(self.side, getattr(self, self.side))))

    def first_problem(self, problem: Problem) -> Problem:
        try:
            return problem.with_limit(self.quantity, self.side, 0.0)
        except ValueError as error:
            raise InputError(str(error)) from None

    def pursuit(self, inquiry: Inquiry) -> "Levelling":
        return Levelling(self, inquiry)


def _check_index(index: float) -> None:
    if abs(index) > FARTHEST - 2:
        raise InputError(f"a reliability index of {index:.3g} is beyond what can be measured")


class _Rooting:
    """`_span` is where the value may lie, and `_others` are further answers."""

    def __init__(self, name: str, wanted: float, inquiry: Inquiry) -> None:
        self._name, self._wanted, self._inquiry = name, wanted, inquiry
        self._problem = inquiry.problem
        self._span = (-math.inf, math.inf)
        self._others: list[float] = []
        self._forecast_by: object = None
        self._forecasts: dict[float, tuple[float, float]] = {}
        self._trend: Trend | None = None
        self._estimates: list[tuple[float, Result]] = []
        self._found: tuple[Status, Message, float, float] | None = None  # with a value and an error

    def answer(self, latest: Result) -> Solution:
        """`latest` has all the runs so far."""
        status, said, value, error = self._found or ("unfinished", _NOT_DONE, math.nan, math.inf)
        at, result = self._estimates[-1] if self._found and self._estimates else (math.nan, latest)
        runs = ("n_evaluations", "evaluated_points", "evaluated_outputs", "purposes", "levels")
        return Solution(
            parameter=self._name,
            side=getattr(self, "_side", None),
            probability=float(special.ndtr(-self._wanted)),
            value=value,
            error=error,
            estimated_at=at,
            others=tuple(self._others),
            curve=self._trend,
            status=status,
            explanation=said,
            result=replace(result, **{it: getattr(latest, it) for it in runs}),
        )

    def _at(self, value: float) -> Problem:
        raise NotImplementedError

    def _roots(self, near: float, offset: float) -> Iterator[float]:
        """Where the surrogate's index, plus the offset, is the wanted one, nearest first."""
        raise NotImplementedError

    def _nearest_miss(self, offset: float) -> float:
        raise NotImplementedError

    def _curve_values(self, value: float, slope: float) -> list[float]:
        raise NotImplementedError

    def _forecast(self, value: float) -> tuple[float, float]:
        event = getattr(self._inquiry.knowledge, "event", None)
        if event is not self._forecast_by:
            self._forecast_by, self._forecasts = event, {}
        if value not in self._forecasts:
            self._forecasts[value] = self._inquiry.forecast(self._at(value))
        return self._forecasts[value]

    def _index(self, value: float) -> float:
        return index_of(self._forecast(value)[0])

    def _aim(self, near: float, offset: float = 0.0) -> float:
        root = next(self._roots(near, offset), None)
        return self._nearest_miss(offset) if root is None else root

    def _converge(self, value: float) -> Course[None]:
        inquiry = self._inquiry
        for _ in range(_MOST_SKETCHES):
            value = self._aim(value)
            before = self._index(value)
            yield from inquiry.sketch(self._at(value))
            if abs(self._index(value) - before) < _SETTLED:
                break
        value = self._aim(value)
        yield from inquiry.sketch(self._at(value), "search")
        searched_at, offset = value, 0.0
        for _ in range(_MOST_ESTIMATES):
            if (value := self._aim(value, offset)) in dict(self._estimates):
                break
            is_close = abs(self._index(value) - self._index(searched_at)) < _CLOSE
            searched_at = searched_at if is_close else value
            is_tested = any(it.status == "converged" for _, it in self._estimates)
            credit: Credit = "beside" if is_tested and is_close else "none"
            yield from inquiry.estimate(self._at(value), credit, is_close, confirms=False)
            self._estimates.append((value, result := inquiry.result()))
            if 0 < result.probability < 1:
                offset = result.reliability_index - self._index(value)
            if abs(self._gap(result)) < _NEAR or result.status == "budget_exhausted":
                break
        at, result = self._estimates[-1]
        if result.status == "converged" and abs(self._gap(result)) < _NEAR:
            yield from inquiry.confirm()
            self._estimates[-1] = at, inquiry.result()
        self._conclude(list(self._roots(at, offset)))

    def _gap(self, result: Result) -> float:
        """In the log of the probability, or of its complement if that is the rare one."""
        sign = math.copysign(1, self._wanted)
        found, wanted = special.log_ndtr(-sign * np.array([result.reliability_index, self._wanted]))
        return float(found - wanted)

    def _conclude(self, roots: list[float]) -> None:
        at, result = self._estimates[-1]
        found = f"{result.probability:.3g}" if result.probability else "too small to measure"
        facts = {
            "name": self._name,
            "wanted": special.ndtr(-self._wanted),
            "at": at,
            "found": found,
        }
        is_near = abs(self._gap(result)) < _NEAR
        slope = self._slope(at) if is_near or (roots and result.probability) else 0.0
        self._trend = self._trend_around(at, slope, result)
        status = result.status
        if not slope or not (is_near or status == "budget_exhausted"):
            if status not in ("converged", "not_reached"):
                self._found = status, result.explanation or _NOT_DONE, math.nan, math.inf
            elif roots or not math.isfinite(self._span[0]):
                self._found = "unreliable", _UNSETTLED(**facts), math.nan, math.inf
            else:
                said = _NONE(low=self._span[0], high=self._span[1], **facts)
                self._found = "not_reached", said, math.nan, math.inf
            return
        move = (self._wanted - result.reliability_index) / slope
        hazard = math.exp(-(self._wanted**2) / 2 - special.log_ndtr(-self._wanted)) / math.tau**0.5
        error = math.hypot(result.cov / hazard / slope, _SLOPE_ERROR * move)
        value = float(np.clip(at + move, *self._span))
        if abs(value - at - move) > 2 * error and status == "converged":
            said = _NONE(low=self._span[0], high=self._span[1], **facts)
            self._found = "not_reached", said, math.nan, math.inf
            return
        self._others, several = roots[1:], None
        if self._others:
            several = _SEVERAL(others=", ".join(f"{it:.4g}" for it in self._others))
            status = "unreliable" if status == "converged" else status
        self._found = status, joined(several, _MET(**facts), result.explanation), value, error

    def _slope(self, at: float) -> float:
        """Of the index. It is 0 where the surrogate's probability is flat, or jumps."""
        step, slope = self._first_step(), 0.0
        for _ in range(_MOST_STEPS // 4):
            low, high = max(at - step, self._span[0]), min(at + step, self._span[1])
            change = self._index(high) - self._index(low)
            slope, size = change / (high - low), abs(change) / (2 * _SLOPE_SPAN)
            if 1 / _STEEPEST < size < _STEEPEST:
                return slope
            if size < 1 and (low, high) == self._span:
                return slope if size > 1 / _STEEPEST**2 else 0.0
            step /= float(np.clip(size, 0.1, 10))
        return 0.0

    def _first_step(self) -> float:
        raise NotImplementedError

    def _trend_around(self, at: float, slope: float, result: Result) -> Trend | None:
        """By the surrogate, through the estimate."""
        if not self._inquiry.knowledge.has_surrogate:
            return None
        own = self._forecast(at)[0]
        factor, cov = (result.probability / own, result.cov) if own and slope else (1.0, 0.0)
        values = self._curve_values(at, slope)
        found = np.array([*map(self._forecast, values)])
        probability = np.minimum(factor * found[:, 0], 1.0)
        return Trend(np.array(values), probability, np.hypot(found[:, 1], cov))


class Solving(_Rooting):
    def __init__(self, name: str, wanted: float, inquiry: Inquiry) -> None:
        super().__init__(name, wanted, inquiry)
        known = self._problem.inputs[name]
        self._start, self._span = known.value, (known.low, known.high)
        self._grid: list[float] = np.linspace(*self._span, _GRID).tolist()

    def course(self) -> Course[None]:
        inquiry = self._inquiry
        yield from inquiry.sketch(self._problem)
        tried = min(self._grid[:: _GRID // 2], key=lambda it: abs(it - self._start))
        others = [it for it in self._grid[:: _GRID // 2] if it != tried]
        yield from inquiry.try_out(self._problem, self._name, others)
        yield from self._converge(self._start)

    def _at(self, value: float) -> Problem:
        return self._problem.at(**{self._name: value})

    def _roots(self, near: float, offset: float) -> Iterator[float]:
        def miss(value: float) -> float:
            return self._index(value) + offset - self._wanted

        width, found = self._grid[1] - self._grid[0], list[float]()
        cells = pairwise(sorted({*self._grid, near}))
        for low, high in sorted(cells, key=lambda it: min(abs(end - near) for end in it)):
            # So near to one root, the noise of the integrals alone can give another.
            is_new = all(min(abs(low - it), abs(high - it)) > width / 2 for it in found)
            if is_new and miss(low) * miss(high) <= 0:
                found.append(_root(miss, (low, miss(low)), (high, miss(high))))
                yield found[-1]

    def _nearest_miss(self, offset: float) -> float:
        return min(self._grid, key=lambda it: abs(self._index(it) + offset - self._wanted))

    def _first_step(self) -> float:
        return (self._grid[1] - self._grid[0]) / 4

    def _curve_values(self, value: float, slope: float) -> list[float]:
        return sorted({*self._grid, value})


class Levelling(_Rooting):
    def __init__(self, question: Quantile, inquiry: Inquiry) -> None:
        super().__init__(question.quantity, question.index, inquiry)
        self._side, self._unit, self._last = question.side, 1.0, 0.0

    def course(self) -> Course[None]:
        yield from self._inquiry.sketch(self._problem, "design")
        values = self._values_seen()
        self._last = float(np.median(values)) if len(values) else 0.0
        self._unit = float(np.std(values) if len(values) else 0) or abs(self._last) or 1.0
        yield from self._converge(self._last)

    def _values_seen(self) -> np.ndarray:
        """With the level at 0, a margin is the quantity itself."""
        knowledge = self._inquiry.knowledge
        runs, problem = knowledge.working, self._problem.of_failure()
        x, table = runs.inputs[runs.sound], runs.table[runs.sound]
        if problem.model is None:
            x = problem.space.from_standard(knowledge.rng.standard_normal((50, problem.dimension)))
            table = x[:, :0]
        if not len(x):
            return np.empty(0)
        margin = Margin(problem.with_model(problem.model, "skip"))
        margin.scales = [1.0]
        values = margin(x, table, runs.layout) * (1 if self._side == "above" else -1)
        return values[np.isfinite(values)]

    def _at(self, value: float) -> Problem:
        return self._problem.with_limit(self._name, self._side, value)

    def _roots(self, near: float, offset: float) -> Iterator[float]:
        def miss(value: float) -> float:
            return self._index(value) + offset - self._wanted

        if not self._inquiry.knowledge.has_surrogate:
            return
        here = near, miss(near)
        step = self._unit * min(max(abs(here[1]), _SLOPE_SPAN), 1)
        step *= 1 if (here[1] < 0) == (self._side == "above") else -1
        for _ in range(_MOST_STEPS):
            there = here[0] + step, miss(here[0] + step)
            if here[1] * there[1] <= 0:
                self._last = _root(miss, here, there)
                yield self._last
                return
            here, step = there, 2 * step

    def _nearest_miss(self, offset: float) -> float:
        return self._last

    def _first_step(self) -> float:
        return _SLOPE_SPAN * self._unit

    def _curve_values(self, value: float, slope: float) -> list[float]:
        reach = _CURVE_SPAN / abs(slope) if slope else self._unit
        return np.linspace(value - reach, value + reach, _GRID).tolist()


def _root(
    miss: Callable[[float], float], one: tuple[float, float], two: tuple[float, float]
) -> float:
    """Regula falsi with halvings in between, since a clipped or noisy index misleads it."""
    for step in range(_MOST_STEPS):
        best = min(one, two, key=lambda it: abs(it[1]))
        if abs(best[1]) < _ROOT_TOLERANCE or abs(one[1] - two[1]) < 4 * _ROOT_TOLERANCE:
            break
        share = 0.5 if step % 3 == 2 else one[1] / (one[1] - two[1])
        value = one[0] + share * (two[0] - one[0])
        new = value, miss(value)
        one, two = (new, two) if new[1] * one[1] > 0 else (one, new)
    return min(one, two, key=lambda it: abs(it[1]))[0]
