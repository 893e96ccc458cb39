"""What a study writes in the journal, and how a new process gets back to where it stood.

It asks and tells it all again. Where that goes another way, as on another processor or version,
a new study begins from all the evaluations, and takes over the requests that are pending.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from subsetsim.arguments import Indices
from subsetsim.auto.asking.answers import Answer
from subsetsim.auto.asking.desk import Desk, Ticket
from subsetsim.auto.loop import Loop
from subsetsim.auto.orders import Request
from subsetsim.auto.runs import FINE
from subsetsim.errors import InputError, ModelError
from subsetsim.evaluation.journal import Journal, Section
from subsetsim.evaluation.known_runs import worth_keeping
from subsetsim.evaluation.recheck import Recheck
from subsetsim.evaluation.records import Records, is_error
from subsetsim.evaluation.workers import Workers
from subsetsim.methods.reporting import amended
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import UNKNOWN

Event = dict[str, Any]

_SAME = 1e-7  # of an input's spread: a request that differs by less is the one that was made
_MOST_ADOPTED = 5000  # evaluations, which are then thinned


class Logbook:
    """`settings` say which study it is. `begin` makes its loop, given the journal's own seed."""

    def __init__(
        self,
        journal: Journal,
        problem: Problem,
        settings: Event,
        begin: Callable[[int], Loop],
        workers: Workers | None,
    ) -> None:
        self.journal, self._problem, self._settings, self._begin = journal, problem, settings, begin
        costs = [cost for _, cost in problem.coarser]
        coarser = (Section(journal, it, costs[:k].count(it)) for k, it in enumerate(costs))
        self.sections = [*coarser, journal]
        self._problems = [*(problem.with_model(it, "skip") for it, _ in problem.coarser), problem]
        self._rechecks = [Recheck(it, workers) if workers else None for it in self._problems]
        self._is_open = self._was_open = False
        self.desk: Desk
        self._began_at, self._n_events = -1, 0

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Holds the journal, and first catches up with what others have written."""
        if self._is_open:
            yield
            return
        with ExitStack() as stack:
            for level in (FINE, *range(len(self._problem.coarser))):
                how = (self._problems[level], self._was_open, self._rechecks[level])
                stack.enter_context(self.sections[level].opened(*how))
                if (layout := self.sections[level].records.layout) is not UNKNOWN:
                    self._problems[level].simulator.check_outputs(layout)
            self._is_open = self._was_open = True
            try:
                self._catch_up()
                yield
            except (InputError, ModelError):
                raise
            except BaseException:
                self._began_at = -1  # the loop may have been stopped half way through a step
                raise
            finally:
                self._is_open, self._n_events = False, len(self.journal.records.events)

    def with_rechecks(self, answer: Any) -> Any:
        notes = [note for it in self._rechecks if it for note in it.notes]
        return amended(answer, notes, n_evaluations=answer.n_evaluations + self._n_rechecked)

    @property
    def _n_rechecked(self) -> int:
        return it.n_runs if (it := self._rechecks[FINE]) else 0

    def asked(self, count: int, requests: list[Request]) -> None:
        loop = self.desk.loop
        limits = {"of": count, "budget": loop.budget, "reserved": loop.reserved}
        self.journal.note({"asked": [*map(_stored, requests)], **limits})

    def told(self, request: Request, answer: Answer) -> None:
        x, table, layout, attempts, seconds = answer
        read = x[None, self.desk.loop.runs[request.model].simulator.columns]
        self.sections[request.model].add(read, table, layout, seconds, [attempts], request.id)

    def given_up(self, request: Request) -> None:
        self.journal.note({"given_up": request.id})

    def _catch_up(self) -> None:
        events = self.journal.records.events
        start = latest_start(events)
        is_same = start >= 0 and events[start]["study"] == self._settings
        is_same = is_same and self._fits(events[start])
        if is_same and start != self._began_at:
            self._start(start)
        if not (is_same and self._replayed(events[self._n_events :])):
            self._start_anew()
        for ticket in self.desk.pending:  # a solver may have outlived the process that started it
            if not self.desk.has_had(ticket) and (answer := self._stored_answer(ticket)):
                self.told(ticket.request, answer)
                self.desk.tell(ticket, answer)
        if self._has_strangers():
            self._start_anew()

    def _start_anew(self) -> None:
        earlier = [len(it.records.outputs) for it in self.sections]
        self.journal.note({"study": self._settings, "earlier": earlier, **self._outline})
        self._start(len(self.journal.records.events) - 1)

    @property
    def _outline(self) -> Event:
        """What gives a request its meaning."""
        models = [it.records.header["model"] for it in self.sections]
        return {"names": list(self._problem.space.names), "models": models}

    def _fits(self, opening: Event) -> bool:
        return all(opening[key] == value for key, value in self._outline.items())

    def _start(self, start: int) -> None:
        """Requests of earlier studies can still be told, if they are of these inputs and models."""
        events, loop = self.journal.records.events, self._begin(self.journal.seed)
        loop.budget -= min(self._n_rechecked, loop.budget)
        for level, count in enumerate(events[start]["earlier"]):
            _adopt(loop, level, self.sections[level].records, count)
        earlier = list(requests_in(events[:start], events[start]))
        closings = closings_in(events[:start])
        self.desk = Desk(loop, 1 + max([0, *closings, *(it.id for it, _ in earlier)]))
        for request in (it for it, opening in earlier if self._fits(opening)):
            ticket = self.desk.take_over(request, request.id not in closings)
            if "told" in closings.get(request.id, ()):
                ticket.answer = self._answer_in(closings[request.id], ticket)
        self._began_at, self._n_events = start, start + 1

    def _replayed(self, events: list[Event]) -> bool:
        desk, budget = self.desk, self.desk.loop.budget
        for event in events:
            if "asked" in event:
                desk.loop.budget, desk.loop.reserved = event["budget"], event["reserved"]
                requests = desk.ask(event["of"])
                desk.loop.budget, desk.loop.reserved = budget, 0.0
                if not self._match(requests, event["asked"]):
                    return False
            elif event.get("told", event.get("given_up")) not in desk.tickets:
                return False  # the line of its request was damaged
            elif "told" in event:
                ticket = desk.tickets[event["told"]]
                desk.tell(ticket, self._answer_in(event, ticket))
            else:
                ticket = desk.tickets[event["given_up"]]
                ticket.order.give_up(ticket.row)
        return True

    def _match(self, requests: list[Request], stored: list[Event]) -> bool:
        """If so, they become the stored ones to the last bit."""
        space = self._problem.space
        for request, it in zip(requests, stored, strict=False):
            ticket = self.desk.tickets[request.id]
            is_same = (it["id"], it["model"]) == (request.id, request.model)
            if not is_same or (np.abs(ticket.x - it["x"]) > _SAME * space.spreads).any():
                return False
            request.inputs.update(space.by_name(np.array(it["x"], dtype=float)))
            ticket.order.inputs[ticket.row] = it["x"]
        return len(requests) == len(stored)

    def _answer_in(self, event: Event, ticket: Ticket) -> Answer:
        x, layout = ticket.x, self.sections[ticket.request.model].records.layout
        x[ticket.order.runs.simulator.columns] = event["x"][0]
        table = np.empty((1, len(layout.columns)))
        table[:] = np.array(event["y"][0], dtype=float)
        return Answer(x, table, layout, event.get("attempts", [1])[0], event["seconds"])

    def _stored_answer(self, ticket: Ticket) -> Answer | None:
        records, runs = self.sections[ticket.request.model].records, ticket.order.runs
        x = runs.simulator.as_given(runs.problem.model, ticket.x[None])[0]
        key = x[runs.simulator.columns].tobytes()
        if key not in records.outputs or is_error(records.outputs[key]):
            return None
        return Answer(x, records.table([key]), records.layout)

    def _has_strangers(self) -> bool:
        """Whether something else has added evaluations since the study began."""
        events = self.journal.records.events[self._began_at :]
        told = {np.array(it["x"][0], dtype=float).tobytes() for it in events if "told" in it}
        return any(
            not told.issuperset(list(it.records.outputs)[count:])
            for it, count in zip(self.sections, events[0]["earlier"], strict=True)
        )


def latest_start(events: list[Event]) -> int:
    """-1 if no study has begun."""
    return max((place for place, it in enumerate(events) if "study" in it), default=-1)


def requests_in(events: list[Event], opening: Event) -> Iterator[tuple[Request, Event]]:
    """Each with the line that began its study, or with `opening` if that was lost."""
    for event in events:
        opening = event if "study" in event else opening
        for it in event.get("asked", ()):
            if len(it["x"]) == len(opening["names"]) and it["model"] < len(opening["models"]):
                inputs = dict(zip(opening["names"], it["x"], strict=True))
                yield Request(it["id"], inputs, it["purpose"], it["model"]), opening


def closings_in(events: list[Event]) -> dict[int, Event]:
    """The last line by which each request was told or given up."""
    return {it[key]: it for it in events for key in ("told", "given_up") if key in it}


def _stored(request: Request) -> Event:
    x = request.x.tolist()
    return {"x": x, "id": request.id, "purpose": request.purpose, "model": request.model}


def _adopt(loop: Loop, level: int, records: Records, count: int) -> None:
    """The first evaluations of a journal. They count towards the budget."""
    runs, keys = loop.runs[level], list(records.outputs)[:count]
    if runs.problem.on_error == "stop":
        keys = [it for it in keys if not is_error(records.outputs[it])]
    if not keys:
        return
    x, table = runs.simulator.completed(records.points(keys)), records.table(keys)
    rows: Indices = np.arange(len(keys))
    points = runs.problem.space.to_standard(x, any_parameters=True)
    if len(keys) > min(_MOST_ADOPTED, loop.budget / runs.price):
        margins = Margin(runs.problem)(x, table, records.layout)
        rows = worth_keeping(points, margins, points[:0], loop.budget / runs.price)
    loop.unused.add(points, rows, runs.points)
    loop.adopt(level, x[rows], table[rows], records.layout, int(records.attempts(keys)[rows].sum()))
