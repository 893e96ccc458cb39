"""Runs one point of a journal again, to see whether the model is still the one that wrote it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Indices
from subsetsim.errors import ModelError
from subsetsim.evaluation import interruptions
from subsetsim.evaluation.batch import Batch
from subsetsim.evaluation.records import Records
from subsetsim.evaluation.workers import Workers
from subsetsim.problem import Problem
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import UNKNOWN, Layout
from subsetsim.wording import Message

_MOST_RUNS = 8  # of a noisy model
_MOST_ERRORS = 3
_PLAUSIBLE = 3.5  # sds of the difference, within which no further run is made
_FALSE_REFUSALS = 1e-3  # at most, of an unchanged model with normal noise
_IMMATERIAL = 1e-5  # of an output, and of its spread over the journal: a solver's tolerance
_ROUNDING = 1e-10  # of the same two
_CHANCE_TIES = 5  # significant digits, up to which two noisy outputs may well be equal
_MOST_CANDIDATES = 2000  # the latest evaluations
_AGREES = Message(
    "Before the journal was trusted, one of its points was run again{times}, {why}. The outputs "
    "agreed{noise}, and that counts as {n} evaluation{s}."
)


@dataclass
class Recheck:
    """`notes` are for the result, and `n_runs` has all that were made."""

    problem: Problem
    workers: Workers
    n_runs: int = 0
    notes: list[Message] = field(default_factory=list)
    layout: Layout = UNKNOWN  # of the latest run

    def __call__(self, records: Records, why: str) -> str | None:
        """What differs, if anything does."""
        keys = list(records.outputs)[-_MOST_CANDIDATES:]
        table = records.table(keys)
        if not (sound := np.flatnonzero(~np.isnan(table).any(axis=1))).size or not table.size:
            return None
        x, table = self.problem.simulator.completed(records.points(keys)[sound]), table[sound]
        row, before = self._telling(x, table, records.layout), self.n_runs
        verdict = _compared(table[row], table, lambda: self._run(x[row], records))
        if isinstance(verdict, str):
            return f"Run again at one of its points, the model {verdict}"
        n = self.n_runs - before
        facts = {"times": f", {n} times" * (n > 1), "s": "s" * (n > 1), "n": n, "why": why}
        self.notes.append(_AGREES(noise=" within their noise" * verdict, **facts))
        return None

    def _telling(self, x: Array, table: Array, layout: Layout) -> int:
        """The run nearest to failure, but none on a plateau or at 0, where changes may not show."""
        _, groups, sizes = np.unique(table, axis=0, return_inverse=True, return_counts=True)
        is_dull = (sizes[groups.ravel()] > 1) | ~table.any(axis=1) | np.isinf(table).any(axis=1)
        try:
            self.problem.simulator.check_outputs(layout)
            lenient = self.problem.with_model(self.problem.model, "skip")
            distances = np.abs(Margin(lenient)(x, table, layout))
        except ModelError:  # the names of its outputs are lost
            distances = -np.arange(len(x), dtype=float)
        return int(np.lexsort([distances, is_dull])[0])

    def _run(self, x: Array, records: Records) -> Array | None:
        """Its outputs in the journal's order, or None if it keeps giving none."""
        simulator = replace(self.problem.simulator, on_error="skip", retries=_MOST_ERRORS - 1)
        model = simulator.fidelities[0]
        batch = Batch(simulator, model, x[None], simulator.layout, None, _MOST_ERRORS)
        batch.plan(1)
        try:
            with interruptions.unwinding():
                self.workers.run(
                    model.model, batch.argument, batch.tasks, batch.settle, lambda: None
                )
        finally:
            self.n_runs += batch.n_paid
        if fault := batch.fault:
            error = ModelError(fault.message)
            error.point, error.interrupted = x, fault.is_interruption
            raise error from fault.call.exception or fault.call.trouble
        if not batch.gave_a_number:
            return None
        self.layout = batch.layout
        if records.has_lost_names or batch.layout.lengths != records.layout.lengths:
            is_unlike = not records.has_lost_names or batch.table.shape[1] != records.layout.width
            return np.empty(0) if is_unlike else batch.table[0]
        return records.layout.aligned(batch.table, batch.layout)[0]


def _compared(old: Array, table: Array, run: Callable[[], Array | None]) -> str | bool:
    """What the model does that it did not, or else whether it is noisy."""
    finite = np.where(np.isfinite(table), table, 0.0)
    spreads, sizes = (
        np.ptp(np.quantile(finite, [0.1, 0.9], axis=0), axis=0),
        np.abs(np.nan_to_num(old)),
    )
    tolerance = _IMMATERIAL * np.minimum(spreads, sizes) + _ROUNDING * (spreads + sizes)
    runs = np.empty((0, len(old)))
    while True:
        if (new := run()) is None:
            return f"gave no number in {_MOST_ERRORS} attempts"
        if len(new) != len(old):
            return "has other outputs"
        with np.errstate(all="ignore"):
            runs, n = np.vstack([runs, new]), len(runs) + 1
            differs = np.flatnonzero((new != old) & ~(np.abs(new - old) <= tolerance))
            if not len(differs):
                return n > 1
            steady = differs[(runs[:, differs] == new[differs]).all(axis=0)]
            score = _score(old, runs, differs, spreads) if n > 1 and not len(steady) else np.inf
        if score <= _PLAUSIBLE:
            return True
        is_sure = n > 1 and any(_has_many_digits(it) for it in new[steady].tolist())
        if is_sure or n == _MOST_RUNS:
            if score <= -special.stdtrit(n - 1, _FALSE_REFUSALS / 2):
                return True
            column = (steady if len(steady) else differs)[0]
            return f"gives {new[column]:.10g} where it gave {old[column]:.10g}"


def _score(old: Array, runs: Array, columns: Indices, spreads: Array) -> float:
    """Student's t of the old outputs among the new, pooled over the outputs."""
    units = np.where(spreads > 0, spreads, 1.0)[columns]
    new, old = runs[:, columns] / units, old[columns] / units
    variance = new.var(axis=0, ddof=1).sum() * (1 + 1 / len(new))
    return float(np.sqrt(np.square(old - new.mean(axis=0)).sum() / variance))


def _has_many_digits(value: float) -> bool:
    return float(f"{value:.{_CHANCE_TIES}g}") != value
