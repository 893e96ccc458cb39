"""Makes the runs of a study without lockstep: a worker that is free gets a point at once."""

import math
import time
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.asking.answers import Answer
from subsetsim.auto.asking.desk import Desk, Ticket
from subsetsim.auto.orders import affordable, may_break
from subsetsim.auto.report.standing import Standing, Watcher
from subsetsim.auto.study import Study
from subsetsim.errors import ModelError
from subsetsim.evaluation import faults, interruptions
from subsetsim.evaluation.batch import Batch
from subsetsim.evaluation.progress import Progress
from subsetsim.evaluation.workers import Call, Workers, stop
from subsetsim.methods.reporting import amended
from subsetsim.problem.outputs import Layout

_FIRST_SHARE = 1 / 5  # of the budget, at most, before anything is known
_ROW = np.zeros(1, dtype=int)


@dataclass
class _Run:
    """One request, with its retries. It stands in for the journal of its `batch`."""

    study: Study
    ticket: Ticket
    batch: Batch | None = None

    @property
    def retried(self) -> float:
        """The cost of its earlier attempts."""
        return self.ticket.order.runs.price * (self.batch.n_paid if self.batch else 0)

    def add(
        self, x: Array, table: Array, layout: Layout, seconds: float, attempts: list[int]
    ) -> None:
        assert self.batch
        self.study.accept(self.ticket, Answer(self.batch.x[0], table, layout, attempts[0], seconds))


class Asynchronous:
    def __init__(self, study: Study, workers: Workers, progress: Progress, watch: Watcher | None):
        self._study, self._workers, self._progress, self._watch = study, workers, progress, watch
        self._running: dict[Future[Call], _Run] = {}
        self._fault: faults.Fault | None = None
        self._last_crash, self._n_errors, self._gave_a_number = Call(), 0, False
        self._waited = 0.0
        self._seconds: list[float] = []

    def run(self) -> Any:
        with interruptions.unwinding(), self._study.held() as desk:
            try:
                self._until_done(desk)
            finally:  # after an interruption, what has finished is still kept
                for future, outcome in self._workers.abandon(self._running, self._stop_solvers):
                    self._settle(desk, self._running[future], outcome, may_retry=False)
                self._progress.close()
                self._workers.close()
            if fault := self._fault:
                error = ModelError(fault.message)
                error.point, error.interrupted = fault.x[0], fault.is_interruption
                raise error from fault.call.exception or fault.call.trouble
            return amended(self._study.result(), [], model_seconds=self._waited)

    def _until_done(self, desk: Desk) -> None:
        waiting, has_changed = desk.pending, True  # an earlier process left those
        while not self._fault and not (has_changed and self._is_done(desk, waiting)):
            while waiting and len(self._running) < self._workers.jobs:
                self._start(desk, waiting.pop(0))
            if has_changed:
                self._show(desk)
            has_changed = self._collect(desk)
        is_done = not self._fault
        while self._running:
            if is_done:  # each time, since a run that is just starting misses it
                self._stop_solvers(is_final=True)
            self._collect(desk)

    def _is_done(self, desk: Desk, waiting: list[Ticket]) -> bool:
        """Otherwise, it adds a request to those `waiting` for each worker that is free."""
        free = self._workers.jobs - len(self._running) - len(waiting)
        if not desk.pending:
            free = min(free, math.ceil(_FIRST_SHARE * desk.loop.unpromised) or 1)
        waiting += [desk.tickets[it.id] for it in self._study.ask(max(free, 0))]
        return self._study.done

    def _start(self, desk: Desk, ticket: Ticket) -> None:
        simulator, run = ticket.order.runs.simulator, _Run(self._study, ticket)
        if simulator.on_error == "stop" and may_break(ticket.request.purpose):
            simulator = replace(simulator, on_error="skip")
        layout = desk.loop.layout
        run.batch = Batch(simulator, simulator.fidelities[0], ticket.x[None], layout, run, 1)
        self._submit(run)

    def _submit(self, run: _Run) -> None:
        assert run.batch
        model = run.ticket.order.runs.problem.model
        start = time.perf_counter()
        self._workers.submit(model, run.batch.argument(_ROW), self._running, run)
        self._waited += time.perf_counter() - start

    def _collect(self, desk: Desk) -> bool:
        """Returns whether a run has ended."""
        start, has_ended = time.perf_counter(), False
        for future, outcome in self._workers.finished(self._running):
            self._waited += (time.perf_counter() - start) * (not has_ended)
            self._settle(desk, self._running.pop(future), outcome, may_retry=not self._fault)
            has_ended = True
        self._waited += (time.perf_counter() - start) * (not has_ended)
        self._progress.refresh()
        return has_ended

    def _settle(self, desk: Desk, run: _Run, outcome: Call, may_retry: bool) -> None:
        batch, ticket = run.batch, run.ticket
        assert batch
        if desk.loop.plan.is_exhausted and (outcome.exception or outcome.trouble):
            # A spare run, which we may have ended ourselves.
            getattr(ticket.order.runs.problem.model, "release_runs", lambda x: None)(batch.x)
            return
        spare = affordable(desk.loop.unpromised, ticket.order.runs.price)
        batch.allowance = batch.n_paid + 1 + spare * may_retry
        batch.tasks.clear()
        batch.settle(_ROW, outcome)
        self._fault = self._fault or batch.fault
        if batch.tasks and may_retry:
            self._submit(run)
        elif batch.finished[0]:
            self._note(run, outcome)
        desk.loop.reserved = sum(it.retried for it in self._running.values())

    def _note(self, run: _Run, outcome: Call) -> None:
        batch, order = run.batch, run.ticket.order
        assert batch
        if run.ticket.is_pending:  # it was killed twice, which a batch leaves out of the journal
            run.add(batch.x, batch.table, batch.layout, outcome.seconds, [batch.n_paid])
        order.check(batch.x, batch.table, batch.layout)
        if order.runs.price == 1:
            self._seconds.append(outcome.seconds)
            self._n_errors += batch.n_errors
            self._gave_a_number |= batch.gave_a_number or bool(order.runs.sound.any())
            self._last_crash = batch.last_crash or self._last_crash
        if self._n_errors > self._workers.jobs and not self._gave_a_number:
            message = faults.never_a_number(self._n_errors, self._last_crash)
            raise ModelError(message) from self._last_crash.exception

    def _stop_solvers(self, is_final: bool = False) -> None:
        """A function cannot be ended, so its spare runs are waited for, and kept."""
        for runs in {it.ticket.order.runs for it in self._running.values()}:
            stop(runs.problem.model, is_final)

    def _show(self, desk: Desk) -> None:
        seconds = float(np.mean(self._seconds)) if self._seconds else 0.0
        standing = Standing.of(desk.loop, self._workers.jobs, seconds)
        self._progress.show(standing.n_done, standing.line)
        if self._watch:
            self._watch(standing, desk.loop.answer)
