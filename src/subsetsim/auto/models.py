"""A problem's models as `estimate` runs them: one budget and one journal for all its meshes."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.auto.orders import Order, affordable, may_break
from subsetsim.evaluation.journal import Section
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.evaluation.replay import ReplayDiverged
from subsetsim.problem import Problem

_MOST_ADOPTED = 5000  # runs of a journal, of which a surrogate keeps all


class Model(LimitState):
    """A run takes `price` from the budget, which it shares with the others in `family`.

    If its replay of a journal goes another way, it raises `ReplayDiverged`, and must `restart`.
    It pays nothing for inputs that it has had before.
    """

    _takes_any_parameters = True

    def __init__(
        self,
        problem: Problem,
        budget: int,
        price: float = 1.0,
        family: list["Model"] | None = None,
        **options: Any,
    ) -> None:
        self.price, self._options = price, options
        self.family = [] if family is None else family
        super().__init__(problem, budget, True, **options)
        self.family.append(self)
        self._reuses_repeats = problem.simulator.may_repeat or bool(problem.coarser) or price < 1

    def _start_over(self) -> None:
        super()._start_over()
        self._gave_a_number |= self.price < 1  # a coarser model that never does is just not used

    @property
    def remaining(self) -> float:
        """In runs of this model."""
        spent = sum(it.price * it.n_evaluations for it in self.family)
        return affordable(self.budget - spent, self.price)

    @property
    def seconds_a_run(self) -> float:
        """By the journal if there is one, since that also knows of earlier processes."""
        if self._replay:
            return self._replay.journal.records.seconds_a_run
        return self.seconds * self.batch_size / max(self.n_evaluations, 1)

    @contextmanager
    def with_coarser(self, settings: Any) -> Iterator[list["Model"]]:
        """Within a session: all the models, cheapest first. Errors of coarser ones are skipped."""
        del self.family[1:]
        with ExitStack() as stack:
            for model, price in self.problem.coarser:
                place = sum(it.price == price for it in self.family)
                journal = self._replay and Section(self._replay.journal, price, place)
                options = self._options | {"journal": journal or None}
                problem = self.problem.with_model(model, "skip")
                coarse = Model(problem, int(self.budget), price, self.family, **options)
                run = (settings, self._replay and self._replay.journal.records.run)
                stack.enter_context(coarse.session(run, 0))
            yield [*self.family[1:], self]

    def restart(self) -> np.random.Generator:
        """Begin again from all that the journal holds, with the rng as it first was."""
        assert self._replay
        del self.family[1:]
        self._start_over()
        self._count_recheck()
        self._begin(self._replay.anew())
        return self._first_rng

    @contextmanager
    def serving(self, order: Order) -> Iterator[None]:
        """At its parameters. If its runs may break, one gives NaN in place of ending the method."""
        before = self.simulator
        if order.space is not before.space:
            self.simulator = replace(before, space=order.space)
        if may_break(order.batch.purpose) and before.on_error == "stop":
            self.simulator = replace(self.simulator, on_error="skip")
        try:
            yield
        finally:
            self.simulator = before

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """For evaluations that are too many to keep in memory. A journal still gets them."""
        self._record = False
        try:
            yield
        finally:
            self._record = True

    def announce(self, activity: str) -> None:
        super().announce(f"at cost {self.price:.3g}: " * (self.price != 1) + activity)

    def _before_new_work(self) -> None:
        if self._replay and self._replay.awaits_more:
            raise ReplayDiverged

    def _worth_keeping(self, points: Array, x: Array, excess: Array, limit: float) -> Indices:
        """All of a journal's runs, if the budget has room for them."""
        if len(x) <= limit < math.inf and len(x) <= _MOST_ADOPTED:
            known = {it.tobytes() for it in self.inputs}
            return np.flatnonzero([it.tobytes() not in known for it in x])
        return super()._worth_keeping(points, x, excess, limit)
