"""Makes the runs that a study asks for, in this process or on an executor."""

from collections.abc import Callable

import numpy as np

from subsetsim.auto.models import Model
from subsetsim.auto.study import Order, Study

_ACTIVITIES = {
    "design": "a first design",
    "refinement": "teaching the surrogate",
    "exploration": "looking for other modes",
    "investigation": "following up a surprise",
    "validation": "validating",
    "sampling": "counting crashes",
}


def drive(study: Study, models: list[Model], should_stop: Callable[[], bool]) -> None:
    """`models` has the coarser ones, cheapest first, and then the model itself."""
    for level, model in enumerate(models):
        study.adopt(level, model.inputs, model.table, model.layout, model.n_evaluations)
    while orders := study.orders(models[-1].batch_size):
        if should_stop():
            study.stop()
            return
        for order in orders:
            _run(study, order, models[order.level])


def _run(study: Study, order: Order, model: Model) -> None:
    if model.remaining < len(order.points):
        study.cancel(order, int(model.remaining))
    tally, before = study.plan.validation.tally, model.n_evaluations
    so_far = f", P ≈ {tally.probability:.2g} ± {tally.cov:.0%}" if tally and tally.cov < 1 else ""
    model.announce(_ACTIVITIES[order.batch.purpose] + so_far)
    with model.tolerating(order.may_break):
        table = model.evaluate(order.points)
    order.inputs = model.inputs[len(model.inputs) - len(table) :]  # as the model read them
    study.record(order, np.arange(len(table)), table, model.layout, model.n_evaluations - before)
