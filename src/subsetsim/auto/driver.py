"""Makes the runs of a loop in lockstep, in this process or on an executor."""

from collections.abc import Callable

import numpy as np

from subsetsim.auto.loop import Loop
from subsetsim.auto.models import Model
from subsetsim.auto.orders import Order
from subsetsim.auto.report.standing import Standing, Watcher


def drive(
    loop: Loop, models: list[Model], should_stop: Callable[[], bool], watch: Watcher | None
) -> None:
    """`models` has the coarser ones, cheapest first, and then the model itself."""
    for level, model in enumerate(models):
        loop.adopt(level, model.inputs, model.table, model.layout, model.n_evaluations)
    fine = models[-1]
    while orders := loop.next_batch(fine.batch_size):
        if should_stop():
            loop.is_out_of_budget = True  # the rest goes to something else
            for order in orders:
                order.n_asked = 0
            return
        standing = Standing.of(loop, fine.batch_size, fine.seconds_a_run)
        if watch:
            watch(standing, loop.answer)
        for order in orders:
            models[order.level].announce(standing.line)
            _run(loop, order, models[order.level])


def _run(loop: Loop, order: Order, model: Model) -> None:
    if model.remaining < order.n_asked:  # retries took the budget
        loop.is_out_of_budget, order.n_asked = True, int(model.remaining)
    before, rows = model.n_evaluations, np.arange(order.n_asked)
    with model.serving(order):
        table = model.evaluate(order.meant[rows])
    order.inputs[rows] = model.inputs[len(model.inputs) - len(table) :]  # as the model read them
    order.fill(rows, table, model.layout, model.n_evaluations - before)
    order.check(order.inputs[rows], table, model.layout)
