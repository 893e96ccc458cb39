"""The probability at each of several values of a parameter."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subsetsim.auto.questions.inquiry import Course, Inquiry, WithFits, index_of
from subsetsim.auto.report.fits import notes_on_fits
from subsetsim.auto.steps.validation import Credit
from subsetsim.errors import InputError
from subsetsim.problem import Problem
from subsetsim.result.answers import Curve, without_runs
from subsetsim.result.parts import Status
from subsetsim.result.record import Result
from subsetsim.wording import Message, joined

MOST_VALUES = 1000
_REMOTE_INDEX = 8.0  # such values take a long search, and so come last
_ALL_MET = Message(
    "Each of the {n} values met the target, on one surrogate that fresh runs tested."
)
_SOME = Message("At {name} = {values}: {said}")
_MOST_LISTED = 4
_WORST_FIRST: tuple[Status, ...] = ("unfinished", "budget_exhausted", "unreliable", "not_reached")


@dataclass(frozen=True)
class Sweep:
    """The question of `sweep`, for a `Study`."""

    parameter: str
    values: Any

    def __post_init__(self) -> None:
        try:
            values = np.array(self.values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"values must be numbers, not {self.values!r:.80}") from None
        if values.ndim != 1 or not 0 < len(values) <= MOST_VALUES or not np.isfinite(values).all():
            raise InputError(f"values must be a list of 1 to {MOST_VALUES:,} finite numbers")
        object.__setattr__(self, "values", tuple(values.tolist()))

    def first_problem(self, problem: Problem) -> Problem:
        """Raises InputError if a value will not do."""
        problems = [problem.at(**{self.parameter: it}) for it in sorted(self.values)]
        for it in problems:
            it.space.check_laws()
        return problems[len(problems) // 2]

    def pursuit(self, inquiry: Inquiry) -> "Sweeping":
        return Sweeping(self, inquiry)


class Sweeping:
    """The rarest value is searched and validated first, since a search for it serves the others.

    The other end follows, and then always the middle of the widest gap.
    """

    def __init__(self, sweep: Sweep, inquiry: Inquiry) -> None:
        self._name, self._values, self._inquiry = sweep.parameter, sweep.values, inquiry
        self._problem = inquiry.problem
        self._results: dict[float, Result] = {}

    def course(self) -> Course[None]:
        inquiry, values = self._inquiry, sorted(set(self._values))
        middle = inquiry.problem.inputs[self._name].value
        yield from inquiry.sketch(inquiry.problem)
        ends = [it for it in dict.fromkeys((values[0], values[-1])) if it != middle]
        yield from inquiry.try_out(self._problem, self._name, ends)
        indices = {it: index_of(inquiry.forecast(self._at(it))[0]) for it in values}
        for is_remote in (False, True):
            group = [it for it in values if (indices[it] > _REMOTE_INDEX) == is_remote]
            for value in _in_order(group, indices.__getitem__):
                credit = self._credit(value)
                is_inside = credit in ("between", "enclosed")
                yield from inquiry.estimate(self._at(value), credit, is_inside, confirms=False)
                self._results[value] = inquiry.result()

    def answer(self, latest: Result, with_fits: WithFits) -> Curve:
        """`latest` has all the runs so far."""
        (status, said), found = self._verdict(), dict(self._results)
        if measured := [at for at, it in found.items() if it.probability]:
            rarest = min(measured, key=lambda at: found[at].probability)
            found[rarest] = with_fits(found[rarest], self._at(rarest))
            if notes := notes_on_fits(found[rarest]):
                where = {"name": self._name, "values": f"{rarest:.6g}"}
                said = joined(said, _SOME(**where, said=joined(*notes)))
        results = [found.get(it) for it in self._values]
        return Curve(
            parameter=self._name,
            values=np.array(self._values),
            probability=np.array([it.probability if it else math.nan for it in results]),
            cov=np.array([it.cov if it else math.inf for it in results]),
            bounds=np.array([it.interval() if it else (0.0, 1.0) for it in results]),
            results=tuple(it and without_runs(it) for it in results),
            status=status,
            explanation=said,
            result=replace(latest, status=status, message=said.worded(), explanation=said),
        )

    def _at(self, value: float) -> Problem:
        return self._problem.at(**{self._name: value})

    def _credit(self, value: float) -> Credit:
        trusted = ("converged", "not_reached")
        done = [at for at, it in self._results.items() if it.status in trusted]
        if not any(it.status == "converged" for it in self._results.values()):
            return "none"
        runs = self._inquiry.knowledge.fine
        is_read = self._problem.parameter(self._name) in set(runs.simulator.columns) - runs.inert
        if min(done) < value < max(done):
            return "between" if is_read else "enclosed"
        return "none" if is_read else "beside"

    def _verdict(self) -> tuple[Status, Message]:
        if len(self._results) < len(set(self._values)):
            return "unfinished", Message("The study is not done yet.")
        said, statuses = [], list[Status]()
        for status in _WORST_FIRST:
            if values := sorted(at for at, it in self._results.items() if it.status == status):
                listed = ", ".join(f"{it:.6g}" for it in values[:_MOST_LISTED])
                listed += f" and {len(values) - _MOST_LISTED} more" * (len(values) > _MOST_LISTED)
                why = self._results[values[0]].explanation
                said.append(_SOME(name=self._name, values=listed, said=why))
                statuses.append(status)
        return (
            (statuses[0], joined(*said)) if said else ("converged", _ALL_MET(n=len(self._results)))
        )


def _in_order(values: list[float], index: Callable[[float], float]) -> Iterator[float]:
    if not values:
        return
    rarest = values.index(max(values, key=index))
    done = list(dict.fromkeys([rarest, 0, len(values) - 1]))
    yield from (values[it] for it in done)
    while len(done) < len(values):
        done.sort()
        widest = int(np.diff(done).argmax())
        done.append((done[widest] + done[widest + 1]) // 2)
        yield values[done[-1]]
