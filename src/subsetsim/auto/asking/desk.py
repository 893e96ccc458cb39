"""Gives each run of a loop an id, and takes its answer, in any order."""

from dataclasses import dataclass, replace

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.asking.answers import Answer
from subsetsim.auto.loop import Loop
from subsetsim.auto.orders import Order, Orders, Request
from subsetsim.auto.runs import Batch

_MOST_TRIES = 4  # to fill a batch with spare runs, where those turn out to be repeats


@dataclass
class Ticket:
    request: Request
    order: Order
    row: int
    answer: Answer | None = None

    @property
    def x(self) -> Array:
        return self.request.x

    @property
    def is_pending(self) -> bool:
        return not self.order.is_closed[self.row]


class Desk:
    """A run that a model has had before is answered at once, and costs nothing."""

    def __init__(self, loop: Loop, next_id: int = 1) -> None:
        self.loop, self.next_id = loop, next_id
        self.tickets: dict[int, Ticket] = {}
        self.workers = 1  # as the latest request for runs suggests
        self._known: dict[tuple[int, bytes], Answer] = {}
        for level, runs in enumerate(loop.runs):
            for x, outputs in zip(runs.inputs, runs.table, strict=True):
                self._known[self.key(level, x)] = Answer(x, outputs[None], runs.layout)

    @property
    def pending(self) -> list[Ticket]:
        return [it for it in self.tickets.values() if it.is_pending]

    def key(self, level: int, x: Array) -> tuple[int, bytes]:
        return level, x[self.loop.runs[level].simulator.columns].tobytes()

    def has_had(self, ticket: Ticket) -> bool:
        """Whether another request for the same point was told."""
        others = (it for it in self.tickets.values() if it.answer and it is not ticket)
        own = self.key(ticket.order.level, ticket.x)
        return own in self._known and any(self.key(it.order.level, it.x) == own for it in others)

    def ask(self, count: int) -> list[Request]:
        loop, requests = self.loop, list[Request]()
        if count:
            self.workers = count + len(self.pending)
        n_vain = 0
        while n_vain < _MOST_TRIES:
            loop.prepare(count - len(requests), self.workers)
            repeats = self._answer_repeats()
            while len(requests) < count and (taken := loop.take()):
                requests.append(self._issue(*taken, self.next_id))
                repeats += self._answer_repeats()
            if not repeats:
                break
            n_vain += all(it.is_optional for it in repeats)
        return requests

    def take_over(self, request: Request, is_pending: bool) -> Ticket:
        """One that an earlier study made."""
        space = self.loop.problem.space
        x = request.x[None]
        request = replace(request, inputs=space.by_name(x[0]))
        batch = Batch(
            "known", {request.model: space.to_standard(x, any_parameters=True)}, is_optional=True
        )
        (order,) = (self.loop.orders if is_pending else Orders(self.loop.runs)).open(batch)
        order.set_inputs(x)
        order.n_asked, order.is_closed[0] = 1, not is_pending
        self.tickets[request.id] = Ticket(request, order, 0)
        return self.tickets[request.id]

    def tell(self, ticket: Ticket, answer: Answer) -> None:
        order, row = ticket.order, ticket.row
        if not ticket.is_pending:  # it had been given up, and its batch may be gone
            batch = Batch("known", {order.level: order.meant[row, None]}, is_optional=True)
            (order,) = self.loop.orders.open(batch)
            order.set_inputs(ticket.x[None])
            order.n_asked, row = 1, 0
        if not np.array_equal(answer.x, order.inputs[row]):
            order.move(row, answer.x)
        order.fill(np.array([row]), answer.table, answer.layout, answer.attempts)
        ticket.answer = self._known[self.key(order.level, ticket.x)] = answer

    def _issue(self, order: Order, row: int, id: int) -> Request:
        inputs = self.loop.problem.space.by_name(order.inputs[row])
        request = Request(id, inputs, order.batch.purpose, order.level)
        self.tickets[id], self.next_id = Ticket(request, order, row), id + 1
        return request

    def _answer_repeats(self) -> list[Batch]:
        """Those that are next in line. Returns the batch of each."""
        batches = []
        while orders := self.loop.orders.unasked:
            order = orders[0]
            known = self._known.get(self.key(order.level, order.inputs[order.n_asked]))
            if known is None or not (taken := self.loop.take()):
                break
            order.fill(np.array([taken[1]]), known.table, known.layout, cost=0)
            batches.append(order.batch)
        return batches
