"""The value at which the probability is a given one: of a parameter, or of an output's level.

The surrogate says where to look. The probability is then estimated there as any other, and a
slope carries that estimate, with its error, the last short way.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special, stats

from subsetsim.auto.design_points import FARTHEST
from subsetsim.auto.plan import Scope
from subsetsim.auto.questions.inquiry import Course, Inquiry, WithFits, index_of
from subsetsim.auto.report.fits import notes_on_fits
from subsetsim.auto.steps.validation import Credit
from subsetsim.errors import InputError
from subsetsim.problem import Problem
from subsetsim.result.answers import Solution, Trend
from subsetsim.result.parts import Status
from subsetsim.result.record import Result
from subsetsim.wording import Message, joined

GRID = 9  # values, over which a range is scanned, and a curve is drawn
SURE_COV = 0.7  # of a forecast that is worth steering by
MOST_STEPS = 30  # of a search for a root, or for a bracket
SLOPE_SPAN = 0.2  # in the index, to each side
_MOST_SKETCHES = 6
_SETTLED = 0.15  # in the index, from the wanted one, for the sketches to end
_MOST_ESTIMATES = 6
_NEAR = 0.4  # in the log of the probability: no slope may carry an estimate farther
_CLOSE = 0.3  # in the index: the search for an estimate so near also counts for the next
_CENTRAL_ERROR = 0.1  # relative, of a central difference, from the bend of the curve
_SECANT_ERROR = 0.15  # likewise, of a one-sided one
_WORST_SLOPE = 0.45  # relative error
_ROOT_TOLERANCE = 0.01  # in the index
_STEP_TRIES = 6
_STEP_SLACK = 3.0  # times the span, to either side of it
_HEADROOM = 2.0  # sds, that a search needs beyond the wanted index
_MET = Message(
    "The estimate was made at {name} = {at:.6g}, from where a slope leads to this value."
)
_NONE = Message(
    "No value of {name} from {low:g} to {high:g} gives a probability of {wanted:.3g}, as far as "
    "the runs show. It comes nearest at {at:.6g}, where it is {found}. Widen the range."
)
_SEVERAL = Message(
    "The range holds several answers: by the surrogate, also near {others}. Narrow it to choose."
)
_PERHAPS = Message("The runs say little of the range near {others}, where another answer may lie.")
_UNSETTLED = Message(
    "No value was found to give {wanted:.3g}: at {at:.6g} it is {found}. The probability may jump "
    "there, or hardly change."
)
_FLAT = Message(
    "The probability is {found} at {at:.6g}, but changes too little for its slope to be measured, "
    "so the value may be far off. A smaller {target} would tell more."
)
_NOT_DONE = Message("The study is not done yet.")

Miss: TypeAlias = tuple[float, float]  # a value, and its index less the wanted one


class Slope(NamedTuple):
    """Of the index, with its relative error."""

    value: float = 0.0
    error: float = math.inf


class Finding(NamedTuple):
    status: Status
    said: Message
    value: float = math.nan
    error: float = math.inf


def check_index(index: float) -> None:
    if abs(index) > FARTHEST - _HEADROOM:
        raise InputError(f"a reliability index of {index:.3g} is beyond what can be measured")


class Rooting(ABC):
    """`span` is where the value may lie. `measured` has the index wherever runs have shown it."""

    side: str | None = None

    def __init__(self, name: str, wanted: float, inquiry: Inquiry) -> None:
        self.name, self.wanted, self.inquiry = name, wanted, inquiry
        self.problem = inquiry.problem
        self.span = (-math.inf, math.inf)
        self.measured: dict[float, float] = {}
        self._sketched: set[float] = set()
        self._offset = 0.0  # of the latest estimate's index from the surrogate's
        self._forecast_by: object = None
        self._forecasts: dict[float, tuple[float, float]] = {}
        self.estimates: dict[float, Result] = {}
        self._finding = Finding("unfinished", _NOT_DONE)
        self._basis = math.nan
        self._others: list[float] = []
        self._trend: Trend | None = None

    @abstractmethod
    def at(self, value: float) -> Problem: ...

    @abstractmethod
    def roots(self, near: float) -> Iterator[float]:
        """Of `miss`, nearest first."""

    @abstractmethod
    def aim(self, near: float) -> float:
        """Where to look next."""

    @property
    @abstractmethod
    def unit(self) -> float:
        """A change of the value that is not small."""

    @abstractmethod
    def curve_values(self, value: float, slope: float) -> list[float]: ...

    def answer(self, latest: Result, with_fits: WithFits) -> Solution:
        """`latest` has all the runs so far."""
        result = latest
        if self._basis in self.estimates:
            result = with_fits(self.estimates[self._basis], self.at(self._basis))
        runs = ("n_evaluations", "evaluated_points", "evaluated_outputs", "purposes", "levels")
        return Solution(
            parameter=self.name,
            side=self.side,
            probability=float(special.ndtr(-self.wanted)),
            value=self._finding.value,
            error=self._finding.error,
            estimated_at=self._basis,
            others=tuple(self._others),
            curve=self._trend,
            status=self._finding.status,
            explanation=joined(self._finding.said, *notes_on_fits(result)),
            result=replace(result, **{it: getattr(latest, it) for it in runs}),
        )

    def forecast(self, value: float) -> tuple[float, float]:
        event = getattr(self.inquiry.knowledge, "event", None)
        if event is not self._forecast_by:
            self._forecast_by, self._forecasts = event, {}
        if value not in self._forecasts:
            self._forecasts[value] = self.inquiry.forecast(self.at(value))
        return self._forecasts[value]

    def miss(self, value: float) -> float:
        return index_of(self.forecast(value)[0]) + self._offset - self.wanted

    def sketch(self, value: float, scope: Scope = "sketch") -> Course[None]:
        yield from self.inquiry.sketch(self.at(value), scope)
        self._sketched.add(value)
        if self.forecast(value)[1] < SURE_COV:
            self.measured[value] = index_of(self.forecast(value)[0])

    def converge(self, value: float) -> Course[None]:
        for _ in range(_MOST_SKETCHES):
            if (value := self.aim(value)) in self._sketched:
                break
            yield from self.sketch(value)
            if abs(self.miss(value)) < _SETTLED:
                break
        yield from self.sketch(value, "search")
        yield from self._estimate_near(value)
        self._conclude(self._best)

    @property
    def trusts_slopes(self) -> bool:
        """A surrogate that has seen few values of a parameter may be sure of them, and wrong."""
        return True

    @property
    def _best(self) -> float:
        return min(self.estimates, key=lambda it: abs(self.measured[it] - self.wanted))

    def _estimate_near(self, searched: float) -> Course[None]:
        aim = self.aim(searched)
        while aim not in self.estimates and len(self.estimates) < _MOST_ESTIMATES:
            value = aim
            is_close = abs(self.miss(value) - self.miss(searched)) < _CLOSE
            is_close &= self.forecast(value)[1] < SURE_COV
            searched = searched if is_close else value
            is_tested = any(it.status == "converged" for it in self.estimates.values())
            credit: Credit = "beside" if is_tested and is_close else "none"
            yield from self.inquiry.estimate(self.at(value), credit, is_close, confirms=False)
            self.estimates[value] = result = self.inquiry.result()
            self.measured[value] = index_of(result.probability)
            if 0 < result.probability < 1 and 0 < self.forecast(value)[0] < 1:
                self._offset = self.measured[value] - index_of(self.forecast(value)[0])
            best = self._best
            is_near = abs(self._gap(best)) < _NEAR
            if best == value and is_near and result.status == "converged":
                yield from self.inquiry.confirm()
                self.estimates[value] = self.inquiry.result()
            if self._is_met(best) or result.status == "budget_exhausted":
                break
            aim = self.aim(best)
            if is_near and self._slope(best).error > _WORST_SLOPE:
                aim = self._aside(best, aim)

    def _aside(self, value: float, aim: float) -> float:
        """Far enough for two estimates to give a slope."""
        step, slope = self.unit, self._central_slope(value).value
        if len(self.estimates) == 1 and slope:
            step = min(SLOPE_SPAN / abs(slope), 2 * self.unit)
        elif len(self.estimates) > 1:
            step = max(2 * min(abs(it - value) for it in self.estimates if it != value), step)
        step = math.copysign(step, aim - value)
        ends = np.clip([value + step, value - step], *self.span).tolist()
        is_new = [min(abs(end - it) for it in self.estimates) > abs(step) / 3 for end in ends]
        return ends[0] if is_new[0] or not is_new[1] else ends[1]

    def _gap(self, value: float) -> float:
        """In the log of the probability, or of its complement if that is the rare one."""
        indices = np.array([self.measured[value], self.wanted]) * math.copysign(1, self.wanted)
        return float(np.diff(special.log_ndtr(-indices))[0])

    def _is_met(self, value: float) -> bool:
        if (gap := abs(self._gap(value))) > _NEAR:
            return False
        error = self._slope(value).error
        return error <= _WORST_SLOPE and error * gap <= max(self.inquiry.target, _NEAR / 8)

    def _slope(self, at: float) -> Slope:
        """The surrogate's, or that to another estimate, whichever is surer."""
        slopes = [self._central_slope(at) if self.trusts_slopes else Slope()]
        for value, result in self.estimates.items():
            change = self.measured[value] - self.measured[at]
            if change and result.status == "converged":
                noise = math.hypot(*(self._index_error(self.estimates[it]) for it in (value, at)))
                error = math.hypot(noise / change, self._bend(at, value))
                slopes.append(Slope(change / (value - at), error))
        return min(slopes, key=lambda it: it.error)

    def _bend(self, at: float, other: float) -> float:
        """How far a secant may be from the slope at one end: at least as far as the surrogate's."""
        units = abs(other - at) / self.unit
        if units <= 1:
            return _SECANT_ERROR
        slope = self._central_slope(at).value
        secant = (self.miss(other) - self.miss(at)) / (other - at)
        foreseen = abs(slope / secant - 1) if slope and secant else 0.0
        return max(_SECANT_ERROR * units, foreseen)

    def _central_slope(self, at: float) -> Slope:
        """There is none where the surrogate's probability jumps."""
        step = self.unit / 2
        for _ in range(_STEP_TRIES):
            ends = max(at - step, self.span[0]), min(at + step, self.span[1])
            change = self.miss(ends[1]) - self.miss(ends[0])
            size = abs(change) / (2 * SLOPE_SPAN)
            if change and size < _STEP_SLACK and (size > 1 / _STEP_SLACK or step >= self.unit):
                noise = math.hypot(*(self._error_of(*self.forecast(it)) for it in ends))
                return Slope(
                    change / (ends[1] - ends[0]), math.hypot(noise / change, _CENTRAL_ERROR)
                )
            step = min(step / float(np.clip(size, 0.1, 10)), self.unit)
        return Slope()

    def _index_error(self, result: Result) -> float:
        return self._error_of(result.probability, result.cov)

    @staticmethod
    def _error_of(probability: float, cov: float) -> float:
        """Of the index."""
        if not 0 < probability < 1:
            return math.inf
        return cov * probability / float(stats.norm.pdf(special.ndtri(probability)))

    def _conclude(self, at: float) -> None:
        self._basis, result = at, self.estimates[at]
        slope = self._slope(at)
        self._trend = self._trend_around(at, slope.value)
        facts = {"name": self.name, "at": at, "low": self.span[0], "high": self.span[1]}
        facts["wanted"] = float(special.ndtr(-self.wanted))
        facts["found"] = f"{result.probability:.3g}" if result.probability else "next to 0"
        is_sound = result.status in ("converged", "not_reached")
        if not self._is_met(at):  # the last estimate may have been cut short
            latest = [*self.estimates.values()][-1]
            if latest.status == "budget_exhausted":
                self.estimates[at] = result = replace(
                    result, status=latest.status, explanation=latest.explanation
                )
                is_sound, slope = False, slope if slope.value else self._central_slope(at)
        move = (self.wanted - self.measured[at]) / slope.value if slope.value else math.inf
        own = self._index_error(result) / abs(slope.value) if slope.value else math.inf
        # The slope may be that much too steep.
        error = math.hypot(own, slope.error * move) / (1 - min(slope.error, _WORST_SLOPE))
        value = float(np.clip(at + move, *self.span))
        is_inside = math.isfinite(error) and abs(at + move - value) <= 2 * error
        if is_inside and (self._is_met(at) or not is_sound):
            self._finding = self._among_others(Finding(result.status, _MET(**facts), value, error))
        elif is_inside and abs(self._gap(at)) < _NEAR:
            self._finding = Finding("unreliable", _FLAT(**facts), value, error)
        elif not is_sound:
            self._finding = Finding(result.status, result.explanation or _NOT_DONE)
        elif math.isfinite(self.span[0]) and (
            self._never_crosses() or (math.isfinite(error) and not is_inside)
        ):
            self._finding = Finding("not_reached", _NONE(**facts))
        else:
            self._finding = Finding("unreliable", _UNSETTLED(**facts))

    def _never_crosses(self) -> bool:
        sides = {self.measured[it] > self.wanted for it in self.estimates}
        return len(sides) == 1 and abs(self._gap(self._best)) > 2 * self.inquiry.target

    def _among_others(self, found: Finding) -> Finding:
        others = [it for it in self.roots(self._basis) if abs(it - found.value) > self.unit]
        self._others = [it for it in others if self.forecast(it)[1] < SURE_COV]
        listed = ", ".join(f"{it:.4g}" for it in self._others or others)
        several = (_SEVERAL if self._others else _PERHAPS)(others=listed) if others else None
        said = joined(several, found.said, self.estimates[self._basis].explanation)
        is_ambiguous = self._others and found.status == "converged"
        return found._replace(status="unreliable" if is_ambiguous else found.status, said=said)

    def _trend_around(self, at: float, slope: float) -> Trend | None:
        """By the surrogate, through the estimate."""
        if not self.inquiry.knowledge.has_surrogate:
            return None
        values, result = self.curve_values(at, slope), self.estimates[at]
        probability, cov = np.array([*map(self.forecast, values)]).T
        moved = special.ndtr(special.ndtri(probability) - self._offset)
        return Trend(
            np.array(values), moved, np.hypot(cov, result.cov if result.probability else 0)
        )


def root_between(miss: Callable[[float], float], one: Miss, two: Miss) -> float:
    """Regula falsi with halvings in between, since a clipped or noisy index misleads it."""
    for step in range(MOST_STEPS // 2):
        if min(abs(one[1]), abs(two[1])) < _ROOT_TOLERANCE:
            break
        share = 0.5 if step % 3 == 2 else one[1] / (one[1] - two[1])
        value = one[0] + share * (two[0] - one[0])
        new = value, miss(value)
        one, two = (new, two) if new[1] * one[1] > 0 else (one, new)
    return min(one, two, key=lambda it: abs(it[1]))[0]
