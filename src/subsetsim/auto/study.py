"""`Study`: the loop of `estimate`, for runs that are made elsewhere."""

import copy
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Seed
from subsetsim.auto.agenda import Question, first_problem
from subsetsim.auto.asking.answers import Answer, as_run
from subsetsim.auto.asking.desk import Desk, Ticket
from subsetsim.auto.asking.logbook import Logbook
from subsetsim.auto.loop import Loop
from subsetsim.auto.orders import Request, may_break
from subsetsim.auto.runs import FINE
from subsetsim.errors import InputError, ModelError
from subsetsim.evaluation.journal import Journal
from subsetsim.evaluation.known_runs import KnownRuns, checked_runs, worth_keeping
from subsetsim.evaluation.limit_state import MOST_PROBED
from subsetsim.evaluation.records import run_name
from subsetsim.evaluation.workers import Workers
from subsetsim.methods.origin import fingerprint_of, origin_of
from subsetsim.methods.reporting import amended
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import errors_in, read_outputs
from subsetsim.result.conversion import plain
from subsetsim.result.record import Result

_PROBED_INPUTS = 50  # each is moved in turn, to tell one law of the inputs from another


class Study:
    """Estimates a probability as `estimate` does, but never calls the model.

        study = Study(problem, 0.05, 300, journal="beam.jsonl", rng=0)
        while not study.done:
            for request in study.ask(8):
                study.tell(request.id, solve(**request.inputs))
        result = study.result()

    Its arguments are those of `estimate`. The journal keeps the requests too, so the same call in
    a later process goes on where this one stood. With a `question`, which is a `Sweep`, a `Solve`
    or a `Quantile`, its result is the answer to that. `workers` is for drivers, which can run the
    model to check the journal.
    """

    def __init__(
        self,
        problem: Problem,
        target_cov: float = 0.02,
        max_evaluations: int = 300,
        *,
        known_runs: KnownRuns | None = None,
        rng: Seed = None,
        journal: Journal | str | os.PathLike[str] | None = None,
        question: Question | None = None,
        workers: Workers | None = None,
    ) -> None:
        self.problem, self._question = first_problem(problem, question), question
        limits = {"target_cov": target_cov, "max_evaluations": max_evaluations, "rng": rng}
        self._origin = origin_of(problem, fingerprint_of(problem), limits)
        problem = self.problem
        self._target = arguments.fraction("target_cov", target_cov)
        self._budget = arguments.count("max_evaluations", max_evaluations)
        self._known = None if known_runs is None else checked_runs(known_runs, problem)
        generator = arguments.generator(rng)
        self._logbook: Logbook | None = None
        if journal is None or problem.model is None:
            self._desk = Desk(self._loop(generator))
            return
        journal = journal if isinstance(journal, Journal) else Journal(journal)

        def begin(seed: int) -> Loop:
            return self._loop(np.random.default_rng(seed) if rng is None else copy.deepcopy(first))

        first = copy.deepcopy(generator)
        settings = self._settings(None if rng is None else first)
        settings["seed"] = rng if isinstance(rng, int) else None
        self._logbook = Logbook(journal, problem, settings, begin, workers)
        with self.held():  # a wrong journal is refused at once
            pass

    @property
    def done(self) -> bool:
        """Whether the study has ended. Spare requests may still be pending."""
        with self.held() as desk:
            self._ask(desk, 0)
            return desk.loop.is_over

    @property
    def pending(self) -> list[Request]:
        """What has been asked for, and neither told nor given up."""
        with self.held() as desk:
            return [it.request for it in desk.pending]

    def ask(self, n: int = 1) -> list[Request]:
        """n new requests, or fewer if no more are worth their share of the budget just now."""
        n = arguments.count("n", n, minimum=0)
        with self.held() as desk:
            return self._ask(desk, n) if n else []

    def tell(self, id: int, outputs: Any, inputs: Mapping[str, float] | None = None) -> None:
        """A number, a dict of outputs, or nan for a run that gave none, in any order.

        `inputs` are those that were run, if they were rounded. To tell the same again does nothing.
        """
        with self.held() as desk:
            if answer := self.checked(id, outputs, inputs):
                self.accept(desk.tickets[id], answer)

    def give_up(self, id: int) -> None:
        """The run will not be made, and costs nothing. If it is told after all, it still counts."""
        with self.held() as desk:
            ticket = _ticket(desk, id)
            if ticket.answer:
                raise InputError(f"request {id} cannot be given up, as it has been told")
            if ticket.is_pending:
                if self._logbook:
                    self._logbook.given_up(ticket.request)
                ticket.order.give_up(ticket.row)

    def result(self) -> Any:
        """At any time. Before the study is done, its status is "unfinished"."""
        with self.held() as desk:
            if not desk.pending:
                self._ask(desk, 0)
            result = amended(desk.loop.answer(), desk.loop.unused.notes)
        result = replace(result, origin=self._origin)
        return self._logbook.with_rechecks(result) if self._logbook else result

    @contextmanager
    def held(self) -> Iterator[Desk]:
        """For drivers: keeps the journal open, and so closed to other processes."""
        with self._logbook.opened() if self._logbook else nullcontext():
            yield self._logbook.desk if self._logbook else self._desk

    def checked(
        self, id: int, outputs: Any, inputs: Mapping[str, float] | None = None
    ) -> Answer | None:
        """For drivers: what `tell` would accept, or None if it has that already."""
        with self.held() as desk:
            ticket = _ticket(desk, id)
            answer = self._read(desk, ticket, outputs, inputs or {})
        if ticket.answer and not answer.agrees_with(ticket.answer):
            before, now = (
                ", ".join(map(repr, it.table[0].tolist())) for it in (ticket.answer, answer)
            )
            raise InputError(f"request {id} was told as {before:.80}, and now as {now:.80}")
        if ticket.answer:
            return None
        is_fatal = ticket.order.runs.problem.on_error == "stop"
        if errors_in(answer.table)[0] and is_fatal and not may_break(ticket.request.purpose):
            raise ModelError(
                f"Request {id} gave no number, and is still pending. Run it again, give it up, or "
                "set on_error to 'fail', 'safe' or 'skip'."
            )
        ticket.order.check(answer.x[None], answer.table, answer.layout)
        return answer

    def accept(self, ticket: Ticket, answer: Answer) -> None:
        """For drivers: an answer that has been checked."""
        with self.held() as desk:
            if self._logbook:
                self._logbook.told(ticket.request, answer)
            desk.tell(ticket, answer)

    def _ask(self, desk: Desk, n: int) -> list[Request]:
        requests = []
        if desk.loop.is_due or (n and not desk.loop.is_over):
            requests = desk.ask(n)
            if self._logbook:
                self._logbook.asked(n, requests)
        desk.loop.check_budget()
        return requests

    def _read(
        self, desk: Desk, ticket: Ticket, outputs: Any, inputs: Mapping[str, float]
    ) -> Answer:
        x = as_run(ticket.request, inputs, self.problem.space)
        layout = desk.loop.layout
        if isinstance(outputs, float) and math.isnan(outputs):
            return Answer(x, np.full((1, len(layout.columns)), np.nan), layout)
        table, layout = read_outputs(outputs, None, layout)
        ticket.order.runs.simulator.check_outputs(layout)
        return Answer(x, np.where(np.isnan(table).any(), np.nan, table), layout)

    def _loop(self, rng: np.random.Generator) -> Loop:
        problem = self.problem
        loop = Loop(problem, self._target, self._budget, rng, self._question)
        if self._known and len(self._known[0]):
            x, table, layout = self._known
            points = problem.space.to_standard(x, any_parameters=True)
            rows = worth_keeping(points, Margin(problem)(x, table, layout), points[:0], math.inf)
            loop.unused.add(points, rows, points[:0])
            loop.adopt(FINE, x[rows], table[rows], layout, cost=0)
        return loop

    def _settings(self, rng: np.random.Generator | None) -> dict[str, Any]:
        """All that the course of a study depends on, but for its budget."""
        problem = self.problem
        moved = np.eye(min(problem.dimension, _PROBED_INPUTS), problem.dimension)
        probe = problem.space.from_standard(moved * 3 - 1)[:, :MOST_PROBED]
        known = self._known[1] if self._known else probe[:0]
        numbers = [f"{it:.9g}" for it in (*probe.ravel(), *known.ravel())]
        question = (numbers, *problem.question, problem.on_error)
        digest = run_name(repr((question, rng and rng.bit_generator.state)))
        settings = {"target_cov": self._target, "question": digest}
        if asked := self._question:
            settings["asks"] = plain({"kind": type(asked).__name__.lower(), **vars(asked)})
        return settings


def glance(problem: Problem, runs: KnownRuns, rng: Seed = None) -> Result:
    """What these runs say by themselves, through a surrogate that no fresh run has tested."""
    study = Study(problem, known_runs=runs, rng=rng)
    with study.held() as desk:
        desk.loop.is_out_of_budget = True
        return desk.loop.result()


def _ticket(desk: Desk, id: int) -> Ticket:
    if isinstance(id, bool) or not isinstance(id, Real) or id not in desk.tickets:
        raise InputError(f"there is no request with the id {id!r}")
    return desk.tickets[id]
