"""Where a study stands while it goes on, and what is probably left of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from subsetsim.auto.report.findings import LEAST_UNTESTED_COV
from subsetsim.wording import duration

if TYPE_CHECKING:
    from subsetsim.auto.loop import Loop

ACTIVITIES = {
    "known": "finishing earlier requests",
    "design": "a first design",
    "refinement": "teaching the surrogate",
    "exploration": "looking for other modes",
    "investigation": "following up a surprise",
    "validation": "validating",
    "sampling": "counting crashes",
    "confirmation": "confirming a design point",
}
_AFTER_DESIGN = 35  # runs, as on the generated problems
_SEARCH = 12  # runs, for other modes
_CHECKS = 10  # runs, for validation at its shortest
_MOST_GROWTH = 0.75  # of the runs so far: a rough surrogate will get better, and need fewer
_SLOWEST = 2.0  # times the mean, for the run of a batch that all wait for


@dataclass(frozen=True)
class Standing:
    """A study that is under way.

    Attributes:
        probability, cov: The estimate so far; None before there is one.
        n_done, n_out: Runs of all models that have ended, and that are asked for.
        runs_left, seconds_left: Guesses, with those that are out. None if no run has been timed.
    """

    activity: str
    probability: float | None
    cov: float | None
    n_done: int
    n_out: int
    runs_left: int
    seconds_left: float | None
    workers: int

    @classmethod
    def of(cls, loop: "Loop", workers: int, seconds_a_run: float) -> "Standing":
        orders = loop.orders.all
        awaited = [it for it in orders if not it.batch.is_optional] or orders
        activity = ACTIVITIES[awaited[-1].batch.purpose] if awaited else ""
        probability, cov = loop.agenda.latest or (None, None)
        n_done, n_out = sum(it.n_evaluations for it in loop.runs), sum(it.n_out for it in orders)
        left = 0 if loop.plan.is_exhausted else _runs_left(loop, n_out)
        turns = max(left / workers, _SLOWEST if workers > 1 and left else 0)
        seconds = turns * seconds_a_run if seconds_a_run else None
        if cov is not None and not loop.plan.validation.tally:
            cov = max(cov, LEAST_UNTESTED_COV)
        cov = cov if cov is not None and math.isfinite(cov) else None
        return cls(activity, probability, cov, n_done, n_out, left, seconds, workers)

    @property
    def estimate(self) -> str:
        if self.probability is None:
            return "no estimate yet"
        is_rough = self.cov is None or self.cov >= 1
        error = ", very rough" if is_rough else f" ± {100 * (self.cov or 0):.2g}%"
        return f"P ≈ {self.probability:.2g}{error}"

    @property
    def left(self) -> str:
        time = f", {duration(self.seconds_left)}" if self.seconds_left else ""
        return f"about {self.runs_left:,} run{'s' * (self.runs_left != 1)}{time}"

    @property
    def line(self) -> str:
        return f"{self.activity}; {self.estimate}; left: {self.left}"


# It is also given a function that makes the result so far, which takes some time.
Watcher: TypeAlias = Callable[[Standing, Callable[[], Any]], None]


def _runs_left(loop: "Loop", n_out: int) -> int:
    plan, knowledge = loop.plan, loop.plan.knowledge
    n = len(knowledge.fine)
    if knowledge.pool is None:
        left = max(len(knowledge.axes) - n, 0) + _AFTER_DESIGN
    else:
        checks = 0 if plan.validation.tally else _CHECKS
        search = 0 if (knowledge.fine.purposes == "exploration").any() else _SEARCH
        needed = plan.validation.needed()
        most = needed if plan.validation.tally else _MOST_GROWTH * n
        left = math.ceil(max(min(needed, most), checks)) + search
    return max(min(left, n_out + int(loop.unpromised)), n_out, 1)
