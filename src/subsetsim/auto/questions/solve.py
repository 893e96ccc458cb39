"""The value of a parameter that gives a reliability."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.auto.questions.inquiry import Course, Inquiry
from subsetsim.auto.questions.roots import GRID, SURE_COV, Miss, Rooting, check_index, root_between
from subsetsim.auto.surrogate.selection import is_exact
from subsetsim.errors import InputError
from subsetsim.problem import Problem

_LONGEST_LEAP = 3.0  # cells of the grid, by a secant alone


@dataclass(frozen=True)
class Solve:
    """The question of `solve`, for a `Study`."""

    parameter: str
    reliability_index: float | None = None
    probability: float | None = None

    def __post_init__(self) -> None:
        if (self.reliability_index is None) == (self.probability is None):
            raise InputError("give either reliability_index or probability")
        check_index(self.index)

    @property
    def index(self) -> float:
        if self.probability is None:
            return arguments.real("reliability_index", self.reliability_index)
        return float(-special.ndtri(arguments.fraction("probability", self.probability)))

    def first_problem(self, problem: Problem) -> Problem:
        known = problem.space.parameters[problem.parameter(self.parameter)]
        for value in np.linspace(known.low, known.high, GRID):
            problem.at(**{self.parameter: value}).space.check_laws()
        return problem

    def pursuit(self, inquiry: Inquiry) -> "Solving":
        return Solving(self.parameter, self.index, inquiry)


class Solving(Rooting):
    def __init__(self, name: str, wanted: float, inquiry: Inquiry) -> None:
        super().__init__(name, wanted, inquiry)
        known = self.problem.inputs[name]
        self._start, self.span = known.value, (known.low, known.high)
        self._grid: list[float] = np.linspace(*self.span, GRID).tolist()

    def course(self) -> Course[None]:
        """The ends and the middle of the range are tried once, but for the nearest of them."""
        yield from self.sketch(self._start)
        landmarks = sorted(self._grid[:: GRID // 2], key=lambda it: abs(it - self._start))
        yield from self.inquiry.try_out(self.problem, self.name, landmarks[1:])
        yield from self.converge(self._start)

    @property
    def unit(self) -> float:
        return self._grid[1] - self._grid[0]

    @property
    def trusts_slopes(self) -> bool:
        knowledge = self.inquiry.knowledge
        if not (knowledge.has_surrogate and knowledge.fine.foreign.any()):
            return True
        return all(map(is_exact, knowledge.mattering))

    def at(self, value: float) -> Problem:
        return self.problem.at(**{self.name: value})

    def roots(self, near: float) -> Iterator[float]:
        found, cells = list[float](), pairwise(sorted({*self._grid, near}))
        for cell in sorted(cells, key=lambda it: min(abs(end - near) for end in it)):
            # So near to one root, the noise of the integrals alone can give another.
            if all(abs(end - it) > self.unit / 2 for it in found for end in cell):
                low, high = ((it, self.miss(it)) for it in cell)
                if low[1] * high[1] <= 0:
                    found.append(root_between(self.miss, low, high))
                    yield found[-1]

    def aim(self, near: float) -> float:
        """Where the surrogate is unsure, a secant through what is known goes before it."""
        estimated = sorted((it, self.measured[it] - self.wanted) for it in self.estimates)
        measurable = {
            miss for value, miss in estimated if 0 < self.estimates[value].probability < 1
        }
        if len(measurable) > 1 and not self.trusts_slopes:
            return self._by_secant(estimated)
        root = next(self.roots(near), None)
        if root is not None and self.forecast(root)[1] < SURE_COV:
            return root
        known = {it: self.miss(it) for it in self._grid if self.forecast(it)[1] < SURE_COV}
        known |= {value: it - self.wanted for value, it in self.measured.items()}
        if len(set(known.values())) > 1:
            return self._by_secant(sorted(known.items()))
        if root is not None:
            return root
        if not known:
            return near
        value = next(iter(known))
        return value + self.unit * (1 if value < np.mean(self.span) else -1)

    def _by_secant(self, known: list[Miss]) -> float:
        pairs = [it for it in pairwise(known) if it[0][1] != it[1][1]]
        brackets = [it for it in pairs if it[0][1] * it[1][1] <= 0]
        pair = min(brackets or pairs, key=lambda it: sorted(abs(end[1]) for end in it))
        (value, miss), other = sorted(pair, key=lambda it: abs(it[1]))
        leap = miss * (other[0] - value) / (miss - other[1])
        if not brackets:
            if known[0][0] < value < known[-1][0]:  # the index turns back there
                return value
            leap = float(np.clip(leap, -_LONGEST_LEAP * self.unit, _LONGEST_LEAP * self.unit))
        return float(np.clip(value + leap, *self.span))

    def curve_values(self, value: float, slope: float) -> list[float]:
        return sorted({*self._grid, value})
