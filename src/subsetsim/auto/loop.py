"""The one loop: it hands out the runs that the plan wants, as far as the budget pays for them."""

import copy
from collections.abc import Sequence

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.agenda import Agenda, Question
from subsetsim.auto.orders import Order, Orders, affordable
from subsetsim.auto.plan import Plan
from subsetsim.auto.report.fits import with_fits
from subsetsim.auto.report.result import of_runs, result_of
from subsetsim.auto.runs import Outcomes, Purpose, Runs
from subsetsim.evaluation.known_runs import Unused
from subsetsim.problem import Problem
from subsetsim.problem.outputs import UNKNOWN, Layout
from subsetsim.result.answers import Answer
from subsetsim.result.record import Result

_MOST_FREE_RUNS = 2000  # that repeat earlier ones, as with discrete inputs, and so cost nothing
_GROWTH = 0.08  # of the runs, before those that come in one by one are worth a new fit
_SPARE_SHARE = 1 / 5  # of the budget that is left, which may be out for idle workers' sake
# The larger of these limits the runs that are out at once. More would only spend the budget.
_MOST_OUT = 64
_BUDGET_PER_RUN_OUT = 16
_KEPT_SHARE = 1 / 2  # of the whole budget, which such runs leave to those that a step needs
_GLANCE_TARGET = 0.1


class Loop:
    """It alone holds the budget and the runs. Nothing below it calls a model."""

    def __init__(
        self,
        problem: Problem,
        target: float,
        budget: int,
        rng: np.random.Generator,
        question: Question | None = None,
    ) -> None:
        self.problem, self.budget = problem, budget
        self.runs = Runs.of_each_model(problem)
        self.agenda = Agenda(problem, target, self.runs, rng, self._result_of_plan, question)
        self.orders = Orders(self.runs)
        self.unused = Unused()
        self.reserved = 0.0  # for retries that are under way
        self.is_out_of_budget = self._is_concluded = False

    @property
    def plan(self) -> Plan:
        return self.agenda.plan

    @property
    def is_over(self) -> bool:
        return self.plan.is_exhausted or self.is_out_of_budget

    @property
    def is_due(self) -> bool:
        """Whether the plan has something new to go by, and so could end the study."""
        return not self.is_over and (self._has_news or not self.orders.batches)

    @property
    def _has_news(self) -> bool:
        return any(not it.is_optional or it.in_turn for it in self.orders.complete())

    @property
    def unpromised(self) -> float:
        return self.budget - self.reserved - self.orders.promised

    @property
    def layout(self) -> Layout:
        """Of the outputs, if any run has shown it."""
        layouts = [it.layout for it in self.runs] + [it.layout for it in self.orders.all]
        return next((it for it in layouts if it is not UNKNOWN), UNKNOWN)

    def adopt(
        self,
        level: int,
        x: Array,
        table: Array,
        layout: Layout,
        cost: int,
        purposes: Purpose | Sequence[Purpose] = "known",
    ) -> None:
        """Runs that were made before the study began."""
        if len(x):
            space, void = self.problem.space, np.zeros(len(x), dtype=bool)
            points, settings = space.to_standard(x, any_parameters=True), x[:, [*space.parameters]]
            outcomes = Outcomes(points, points, x, table, layout, void, settings)
            self.runs[level].add(outcomes, purposes)
        self.runs[level].n_evaluations += cost

    def next_batch(self, size: int) -> list[Order]:
        """In lockstep: all that is to be run next, once all before it is in."""
        while not self.is_over:
            self.orders.learn()
            if batch := self.plan.propose(size):
                orders = self.orders.open(batch)
                for order in orders:
                    order.n_asked = min(len(order), self._affordable(order))
                    self.is_out_of_budget |= order.n_asked < len(order)
                if orders:
                    return [it for it in orders if it.n_asked]
            elif self.plan.is_exhausted:
                self.agenda.advance()
        return []

    def prepare(self, count: int, workers: int) -> None:
        """Plans so many runs, beside those that are out. With 0, it sees if anything is left."""
        orders = self.orders
        n_running = sum(it.n_out for it in orders.all)
        may_fill, most = not n_running, max(_MOST_OUT, self.budget // _BUDGET_PER_RUN_OUT)
        if not may_fill:
            count, workers = min(count, max(most - n_running, 0)), min(workers, most)
        if self.is_due:
            self._propose(count or workers, workers)
        while not self.is_over and (lacking := count - self._n_unasked) > 0:
            if self._propose(lacking, workers) or self.is_over:
                continue
            if not may_fill:
                n_out = self._n_unasked + n_running
                lacking = min(lacking, int(_SPARE_SHARE * self.unpromised) - n_out)
                lacking = min(lacking, int(self.unpromised - _KEPT_SHARE * self.budget))
            if lacking <= 0:
                return
            orders.open(self.plan.spare(lacking))

    def take(self) -> tuple[Order, int] | None:
        """The next run that is planned, with its row, if it can be paid for."""
        order = next(iter(self.orders.unasked), None)
        if self.is_over or order is None or not self._affordable(order):
            return None
        order.n_asked += 1
        return order, order.n_asked - 1

    def check_budget(self) -> None:
        """It has ended once nothing is out, and the next run cannot be paid for."""
        orders = self.orders
        if not self.is_over and orders.unasked and not any(it.n_out for it in orders.all):
            self.is_out_of_budget = not self._affordable(orders.unasked[0])

    def conclude(self) -> None:
        """Learns from the last runs, after the budget has ended."""
        if self.is_out_of_budget and not self._is_concluded:
            self._is_concluded = True
            self.orders.learn(is_last=True)
            self.plan.conclude()
            while self.agenda.advance():
                self.plan.conclude()

    def result(self, plain: Result | None = None) -> Result:
        """From the `plain_result`, if that is at hand."""
        result = self.agenda.inquiry.conditioned(plain or self.plain_result())
        return self._with_fits(result, self.problem)

    def answer(self) -> Result | Answer:
        """To the study's question."""
        if not self.agenda.pursuit:
            return self.result()
        self.conclude()
        return self.agenda.pursuit.answer(of_runs(self._shown_runs(), self.plan), self._with_fits)

    def _with_fits(self, result: Result, problem: Problem) -> Result:
        if not self.is_over:
            return result
        return with_fits(result, problem, lambda it: self._glance(it).probability)

    def _glance(self, problem: Problem) -> Result:
        """At another law of the inputs, by a surrogate of the same runs alone."""
        loop = Loop(problem, _GLANCE_TARGET, 0, copy.deepcopy(self.plan.knowledge.rng))
        for level, runs in enumerate(self.runs):
            kept = ~runs.void[: len(runs.purposes)]
            purposes = runs.purposes[kept].tolist()
            loop.adopt(level, runs.inputs[kept], runs.table[kept], runs.layout, 0, purposes)
        loop.plan.knowledge.work_on(self.plan.knowledge.level)
        loop.is_out_of_budget = True
        return loop.agenda.inquiry.conditioned(loop.plain_result())

    def plain_result(self) -> Result:
        """With `given`, it is of failure and that together."""
        self.conclude()
        return self._result_of_plan()

    def _result_of_plan(self) -> Result:
        is_finished = self.plan.is_answered if self.is_out_of_budget else self.is_over
        return result_of(self.plan, self._shown_runs(), self.budget, is_finished, self.is_over)

    def _shown_runs(self) -> list[Runs]:
        runs = [copy.copy(it) for it in self.runs]
        for order in self.orders.all:
            rows = order.is_closed & ~order.is_learned
            runs[order.level].keep(order.outcomes(rows), order.batch.purpose)
        return [it.without_void() for it in runs]

    def _propose(self, size: int, workers: int) -> bool:
        orders, knowledge = self.orders, self.plan.knowledge
        while True:
            has_grown = (
                orders.n_new > _GROWTH * len(knowledge.working) or not knowledge.has_surrogate
            )
            if has_grown or self._has_news:
                orders.learn()
            knowledge.pending = orders.unlearned()
            batch = self.plan.propose_beside(orders.batches, size, workers)
            if batch is None and self.plan.is_exhausted and self.agenda.advance():
                return self._propose(size, workers)
            if batch is None or orders.open(batch):
                return batch is not None

    @property
    def _n_unasked(self) -> int:
        return sum(len(it) - it.n_asked for it in self.orders.unasked)

    def _affordable(self, order: Order) -> int:
        if len(order.runs) > order.runs.n_evaluations + _MOST_FREE_RUNS + self.budget:
            return 0
        return affordable(self.unpromised, order.runs.price)
