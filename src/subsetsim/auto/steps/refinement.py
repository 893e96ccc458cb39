"""Runs that teach the surrogate most, for as long as each saves more than it costs.

The criterion is a stepwise uncertainty reduction (Bect et al. 2012): the fall of the posterior
sd, averaged over the band of doubt.
"""

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.integral import Pool, draw, effective_size
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import FINE, Batch
from subsetsim.auto.steps.validation import Validation
from subsetsim.auto.surrogate.gate import Gate
from subsetsim.auto.surrogate.outputs import Source
from subsetsim.auto.surrogate.process import Process

_CANDIDATES = 150  # they also stand for the band of doubt, so the cost is their square
_MOST_PENDING = 100  # the latest, which a choice allows for
_LARGER_POOL = 3  # times, if the band of doubt is thin
_LEAST_PRICE = 0.2  # of a run of a coarser model, with the time that it adds to every fit
_PATIENCE = 1.5  # growth of the runs, over which progress is judged
_PROGRESS = 0.7  # of the variance, to which it must have fallen by then
_PROGRESS_IF_HOPELESS = 0.1  # of the variance, likewise
_HOPELESS = 8.0  # a variance at which validation is no alternative
_USELESS = 100.0  # nor even a way to a rough answer
_SHORT_RECORD = 30  # runs, and two for each input, after which a hopeless variance cuts the tails
_FAIRLY_SURE = 3.0  # sds, at which they are then cut: the doubt beyond could never be sampled
_RECOVERED = 0.2  # a variance at which any further cut is taken back
_LONG_RECORD = 150  # runs, likewise, after which they are cut further
_SURER = 0.5  # sds by which the tails of the errors are then cut, at each batch
_LEAST_SURE = 2.0  # sds, within which they are never cut
_GROWTH = 0.08  # of the runs, in one batch: each batch takes a new fit
_BREAK_EVEN = 2.0  # runs of validation that one must save: those teach about half as much
_SMOOTHING = 3  # batches, over which the variance is taken at its median


class Refinement:
    def __init__(self, knowledge: Knowledge, validation: Validation) -> None:
        self._knowledge, self._validation = knowledge, validation
        self._variances: list[tuple[int, float]] = []

    def propose(self, size: int, free_runs: int = 0) -> Batch | None:
        """So many `free_runs` of validation are not worth saving, as they take no further time."""
        knowledge = self._knowledge
        needed = self._validation.avoidable()
        if (
            knowledge.pool is None
            or needed <= free_runs
            or not knowledge.axes
            or self._is_stalled()
        ):
            return None
        if knowledge.learner.is_full:
            return None
        size = knowledge.batch_size(_GROWTH * len(knowledge.working), size)
        return self.best_points(knowledge.pool, size, _BREAK_EVEN / needed)

    def best_points(self, pool: Pool, size: int, least_gain: float = 0.0) -> Batch | None:
        """`least_gain` is the share of the variance that a run of the model itself must remove."""
        knowledge, event = self._knowledge, pool.event
        count = max(_CANDIDATES, 2 * size)
        if effective_size(pool.doubts) < count / 2:
            pool = pool.enlarged(_LARGER_POOL * len(pool), knowledge.rng)
        rows, copies = np.unique(
            draw(pool.doubts[: len(pool.points)] + 1e-300, count, knowledge.rng), return_counts=True
        )
        pending = knowledge.pending[-_MOST_PENDING:]
        forecast = event.forecast(np.vstack([pending, pool.points[rows]]))
        sources = event.deciding(forecast)
        covariance, noise = np.zeros((len(sources), len(sources))), np.ones(len(sources))
        for source in dict.fromkeys(sources):
            if isinstance(source, Process | Gate):
                own = np.flatnonzero([it is source for it in sources])
                covariance[np.ix_(own, own)], noise[own] = source.covariance(forecast.points[own])
        for row in range(n_pending := len(pending)):
            covariance = _given(covariance, noise, row)
        covariance, noise = covariance[n_pending:, n_pending:], noise[n_pending:]
        sources = sources[n_pending:]
        on_fine = np.array([self._needs_fine(it) for it in sources])
        prices = np.where(on_fine, 1.0, max(knowledge.working.price, _LEAST_PRICE))
        sampling_price = max(self._validation.price, _LEAST_PRICE)
        chosen = _greedy(
            covariance, noise, copies / copies.sum(), prices / sampling_price, size, least_gain
        )
        if not chosen:
            return None
        points = pool.points[rows[chosen]]
        at_gates = pool.gates[rows[chosen]] >= 0

        def calibrate() -> None:
            knowledge.calibrate(
                event, knowledge.residuals(event, points[~at_gates], knowledge.working)
            )

        wanted = {knowledge.level: points, FINE: points[on_fine[chosen]]}
        return Batch("refinement", wanted, calibrate)

    def _is_stalled(self) -> bool:
        """A process that does not suit the model goes on promising gains that never come."""
        knowledge = self._knowledge
        n, variance = len(knowledge.working), self._validation.variance
        self._variances.append((n, max(variance, 1e-12)))
        before = [it for count, it in self._variances if count * _PATIENCE <= n][-_SMOOTHING:]
        lately = [it for _, it in self._variances[-_SMOOTHING:]]
        if variance < _RECOVERED:
            knowledge.sure = max(knowledge.sure, _FAIRLY_SURE)
        fall = (
            np.median(lately) / np.median(before) if before and np.median(before) < np.inf else 0.0
        )
        if np.median(lately) < _HOPELESS:
            return bool(fall > _PROGRESS)
        if n >= _SHORT_RECORD + 2 * len(knowledge.axes):
            knowledge.sure = min(knowledge.sure, _FAIRLY_SURE)
        if n < _LONG_RECORD + 2 * len(knowledge.axes) or fall < _PROGRESS_IF_HOPELESS:
            return False
        # So many runs have not borne out its doubt about the likely regions, far from failure.
        knowledge.sure = max(knowledge.sure - _SURER, _LEAST_SURE)
        return knowledge.sure == _LEAST_SURE and variance < _USELESS

    def _needs_fine(self, source: Source) -> bool:
        surrogate = self._knowledge.event.surrogate
        own = [*surrogate.discrepancies, *surrogate.overrides]
        return self._knowledge.level == FINE or any(source is it for it in own)


def _greedy(
    covariance: Array, noise: Array, weights: Array, prices: Array, size: int, least_gain: float
) -> list[int]:
    """Each choice lowers the covariance as its run will, whatever value that gives."""
    chosen, first = list[int](), np.maximum(covariance.diagonal(), 0) + noise
    for _ in range(min(size, len(noise))):
        totals = np.maximum(covariance.diagonal(), 0) + noise
        explained = (np.square(covariance) / totals / totals[:, None]).clip(max=1)
        doubts = weights * np.sqrt(totals / first)
        gains = 1 - np.square(np.sqrt(1 - explained) @ doubts / doubts.sum())
        gains[chosen] = -1
        best = int((gains / prices).argmax())
        if gains[best] < least_gain * prices[best] and not chosen:
            break
        chosen.append(best)
        covariance = _given(covariance, noise, best)
    return chosen


def _given(covariance: Array, noise: Array, row: int) -> Array:
    """After a run at that point."""
    total = max(covariance[row, row], 0) + noise[row]
    return covariance - np.outer(covariance[row], covariance[row] / total)
