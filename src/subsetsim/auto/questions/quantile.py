"""The level that an output passes with a given probability."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.auto.questions import roots
from subsetsim.auto.questions.inquiry import Course, Inquiry
from subsetsim.errors import InputError
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin

_CURVE_SPAN = 0.8  # in the index, to each side
_TYPICAL_POINTS = 50  # give the spread of a quantity that needs no model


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
        roots.check_index(self.index)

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


class Levelling(roots.Rooting):
    side: str

    def __init__(self, question: Quantile, inquiry: Inquiry) -> None:
        super().__init__(question.quantity, question.index, inquiry)
        self.side, self._sign = question.side, 1 if question.side == "above" else -1
        self._spread = 1.0

    def course(self) -> Course[None]:
        yield from self.inquiry.sketch(self.problem, "design")
        values = self._values_seen()
        middle = float(np.median(values)) if len(values) else 0.0
        self._spread = float(np.std(values) if len(values) else 0) or abs(middle) or 1.0
        yield from self.converge(middle)

    @property
    def unit(self) -> float:
        levels = sorted(self.measured, key=lambda it: abs(self.measured[it] - self.wanted))
        return self._local_spread(levels[0]) if levels else self._spread

    def at(self, value: float) -> Problem:
        return self.problem.with_limit(self.name, self.side, value)

    def roots(self, near: float) -> Iterator[float]:
        if not self.inquiry.knowledge.has_surrogate:
            return
        here = near, self.miss(near)
        size = min(max(abs(here[1]), roots.SLOPE_SPAN), 1) * self._spread
        step = size * self._sign * (1 if here[1] < 0 else -1)
        for _ in range(roots.MOST_STEPS):
            there = here[0] + step, self.miss(here[0] + step)
            if here[1] * there[1] <= 0:
                yield roots.root_between(self.miss, here, there)
                return
            here, step = there, 2 * step

    def aim(self, near: float) -> float:
        return next(self.roots(near), near)

    def curve_values(self, value: float, slope: float) -> list[float]:
        reach = _CURVE_SPAN / abs(slope) if slope else self._spread
        return np.linspace(value - reach, value + reach, roots.GRID).tolist()

    def _local_spread(self, level: float) -> float:
        """Far out in a long tail it is many times that at the centre."""
        step = self._spread
        for _ in range(roots.MOST_STEPS):
            if abs(self.miss(level - self._sign * step) - self.miss(level)) > roots.SLOPE_SPAN:
                break
            step *= 2
        return step

    def _values_seen(self) -> Array:
        """With the level at 0, a margin is the quantity itself."""
        knowledge = self.inquiry.knowledge
        runs, problem = knowledge.working, self.problem.of_failure()
        x, table = runs.inputs[runs.instructive], runs.table[runs.instructive]
        if problem.model is None:
            u = knowledge.rng.standard_normal((_TYPICAL_POINTS, problem.dimension))
            x, table = problem.space.from_standard(u), u[:, :0]
        if not len(x):
            return np.empty(0)
        margin = Margin(problem.with_model(problem.model, "skip"))
        margin.scales = [1.0]
        values = self._sign * margin(x, table, runs.layout)
        return values[np.isfinite(values)]
