"""Rounds of fresh runs, which correct the surrogate's integral and give the error bar."""

import math
from dataclasses import replace
from itertools import chain
from typing import Literal, TypeAlias

import numpy as np

from subsetsim.auto import correction
from subsetsim.auto.correction import INTEGRAL_SHARE, ROUGH_COV, Round, Tally
from subsetsim.auto.event import SURE
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import FINE, Batch
from subsetsim.auto.steps.transfer import Transfer
from subsetsim.auto.surrogate.selection import is_exact

# They lay on one side of this one; on both sides; or on both, and asked of the very same model.
Credit: TypeAlias = Literal["none", "beside", "between", "enclosed"]

_FEWEST_IF_EXACT = 4  # terms, if the surrogate has predicted every run, even far out
_FEWEST_SHIFTED = 8  # terms, for a variance
_FEWEST_BESIDE = 2  # terms, for a surrogate that has stood the test of a like question
_PER_PIECE = 4  # more for each piece that is not exact, since its errors are its own
_FEWEST_AT_A_CORNER = 16  # a jump can pass for one, and show on little of the boundary
_FEWEST_OUTCOMES = 30  # with fewer, a tenth of the probability may well go unseen
_UNEVENNESS = 1.5  # terms of unequal weight may count for this many times as many equal ones
_SHARE_OF_LEARNING = 0.1  # a surrogate that took long to learn is tested for longer
_GROWTH = 0.25  # of the runs, in one round: the next one has a better surrogate
_MANY_ROUNDS = 10  # after which the foreseen variance has proved a poor guide to what is lacking
_LEAST_GROWTH = 0.1  # of the terms, in a round from then on
_AIM = 0.97  # of the target, so that the last round is seldom a run too short
_MOST_UPSETS = 3  # rounds that met a residual too large to shift by, before only outcomes count
_MOST_ON_ONE_SIDE = 20  # runs on a supposed boundary: the model has a plateau there, and no slope
_HINDSIGHT_POINTS = 300  # failing ones, by which earlier rounds are judged
_OVERTURNED = 30.0  # times its variance, now foreseen: a round that trusted its surrogate erred
_SLIGHT_VARIANCE = 0.1  # below it no round counts as overturned
_APART = 5.0  # sds between the probabilities of two surrogates, at which one was wrong
_POOL_VARIANCE = 0.02  # of that difference, from the integrals alone
_BLIND = -3.0  # a score at which a round would hardly have drawn a point
_LEAST_UNSEEN = 0.02  # of the probability, for a round to be dropped: less may be chance
_NEAR = 3.0  # a score within which a run's residual says how far off the boundary is
_WORTH_TELESCOPING = 40  # runs of the model itself that validation would otherwise take
_MOST_VOID = 0.15  # of a round, that may be given up
_MOST_FOR_FACTOR = 2 / 3  # of the variance that the target allows


class Validation:
    """With a `transfer`, the rounds run on the coarser model.

    If the surrogate was validated for like questions, `credit` says how near those were.
    """

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self.rounds: list[Round] = []
        self.transfer: Transfer | None = None
        self.credit: Credit = "none"
        self._upsets = self.n_pending = self.n_given_up = 0
        self._tally: Tally | None = None

    @property
    def price(self) -> float:
        return self._knowledge.working.price if self.transfer else 1.0

    @property
    def tally(self) -> Tally | None:
        if self._tally is None:
            return None
        factor, variance = self._factor
        probability = min(factor * self._tally.probability, 1.0)
        return replace(self._tally, probability=probability, factor_variance=variance)

    @property
    def variance(self) -> float:
        """Of the next term, relative. A rough surrogate's own probability may be far too low."""
        outlook, tally = self._knowledge.outlook, self._tally
        is_higher = tally and tally.cov < ROUGH_COV and tally.probability > outlook.probability > 0
        return (
            outlook.variance / tally.probability**2
            if tally and is_higher
            else outlook.relative_variance
        )

    @property
    def is_shifted(self) -> bool:
        if self._tally is None:
            return self._knowledge.outlook.is_shifted
        return self.rounds[self._tally.shares.argmax()].outlook.is_shifted

    @property
    def is_done(self) -> bool:
        tally = self.tally
        return bool(tally and tally.cov <= self._knowledge.target and self._shortfall < 0.5)

    def needed(self) -> float:
        """How many more terms would reach the target, if the surrogate got no better."""
        knowledge, tally = self._knowledge, self._tally
        allowed = (_AIM * knowledge.target) ** 2 * (1 - INTEGRAL_SHARE**2)
        allowed -= min(self._factor[1], _MOST_FOR_FACTOR * allowed)
        precision = 1 / allowed - (1 / tally.sampling_variance if tally else 0)
        return max(precision, 0) * min(self.variance, 1e30)

    def avoidable(self) -> float:
        """How many of those a better surrogate could save."""
        needed, anyway = self.needed(), max(self._shortfall, 0)
        return needed - anyway / 2 if needed > anyway else 0.0

    @property
    def lacking(self) -> float:
        """Terms, beyond those that are out."""
        return max(self.needed(), self._shortfall, 1 if self._has_credit else 2) - self.n_pending

    def propose(self, size: int, is_spare: bool = False) -> Batch | None:
        """A round that `is_spare` is for workers that would idle, and may turn out to be needed."""
        knowledge = self._knowledge
        if knowledge.pool is None or self.is_done or not knowledge.outlook.probability:
            return None
        if self.n_pending and self.lacking <= 0 and not is_spare:
            return None
        if not knowledge.axes:
            self._keep([Round.exact(knowledge.pool)])
            return None
        if self._has_credit and self.credit == "enclosed" and not (self.rounds or self.n_pending):
            self._keep([Round.without_runs(knowledge.pool, knowledge.rng)])
            if self.is_done:
                return None
            self._keep([])
        if not self.n_pending and (batch := self._telescoping(size)):
            return batch
        runs = knowledge.working if self.transfer else knowledge.fine
        most = max(_GROWTH * len(runs), self._least / 2, _FEWEST_SHIFTED)
        wanted = max(self.lacking, _FEWEST_SHIFTED) if self.n_pending else self.lacking
        if len(self.rounds) >= _MANY_ROUNDS and not self.n_pending:
            wanted = max(wanted, _LEAST_GROWTH * self._n_terms)
        if knowledge.crashes_scatter and self._factor[1] > knowledge.target**2 / 2:
            wanted = most
        count = knowledge.batch_size(min(wanted, most), size)
        affordable = _FEWEST_OUTCOMES * knowledge.target**2 / 2
        played = Round.drawn(knowledge.pool, knowledge.outlook, count, affordable, knowledge.rng)
        points = played.points[np.sort(np.unique(played.rows, return_index=True)[1])]
        wanted_runs = {knowledge.level: points} if self.transfer else knowledge.on_both(points)
        self.n_pending += count
        return Batch("validation", wanted_runs, lambda: self._read(played), in_turn=True)

    def review(self) -> None:
        """Drops the rounds that could not have seen what the surrogate now knows."""
        knowledge, pool = self._knowledge, self._knowledge.pool
        if self.transfer and knowledge.level == FINE:
            self.transfer = None
            self._keep([])
        if pool is None or not self.rounds or not pool.probability:
            return
        failing = pool.failing(_HINDSIGHT_POINTS, knowledge.rng)
        sure = pool.event.scores(failing)[0] > 1
        now = knowledge.outlook.relative_variance

        def is_blind(it: Round) -> bool:
            then = it.outlook.relative_variance
            if it.outlook.is_shifted and now > max(_OVERTURNED * then, _SLIGHT_VARIANCE):
                return True
            gap = abs(math.log((it.outlook.probability + 1e-300) / pool.probability))
            if it.outlook.is_shifted and gap > _APART * math.sqrt(then + now + _POOL_VARIANCE):
                return True  # it tested only its boundary, and was sure of much that is not so
            unseen = sure & (it.pool.event.scores(failing)[0] < _BLIND)
            return bool(unseen.mean() > max(knowledge.target, _LEAST_UNSEEN))

        self._keep([it for it in self.rounds if not is_blind(it)])

    def _telescoping(self, size: int) -> Batch | None:
        """A shift cannot carry a jump from one mesh to another, so gates rule it out."""
        knowledge = self._knowledge
        is_dear = knowledge.level != FINE and self.needed() > _WORTH_TELESCOPING
        if (
            self.transfer is None
            and is_dear
            and not self.rounds
            and not knowledge.event.surrogate.gates
        ):
            self.transfer = Transfer(knowledge)
        if self.transfer and (knowledge.event.surrogate.gates or not self.transfer.is_trusted):
            knowledge.work_on(FINE)
            return Batch("validation", {})
        return self.transfer.propose(size) if self.transfer else None

    @property
    def _factor(self) -> tuple[float, float]:
        """From what the rounds estimate to the probability, and its relative variance."""
        knowledge, factor, variance = self._knowledge, 1.0, 0.0
        if self.transfer:
            factor, variance = self.transfer.factor, self.transfer.variance
        if knowledge.crashes_scatter:  # they count as safe, and the rounds leave them out
            crashed = knowledge.fine.crashed
            factor *= 1 - crashed.mean()
            variance += crashed.mean() / (~crashed).sum()
        return factor, variance

    @property
    def _n_terms(self) -> int:
        return sum(len(it.terms) for it in self.rounds)

    @property
    def _shortfall(self) -> float:
        worth = _UNEVENNESS * self._tally.size if self._tally else 0.0
        return self._least - min(self._n_terms, worth)

    @property
    def _has_credit(self) -> bool:
        """A jump, or a run that the surrogate did not foresee, cancels it."""
        is_smooth = self.is_shifted and not self._knowledge.event.surrogate.gates
        return self.credit != "none" and is_smooth and not self._upsets

    @property
    def _least(self) -> float:
        knowledge = self._knowledge
        if not knowledge.axes:
            return 0
        if not self.is_shifted:
            return _FEWEST_OUTCOMES
        if self._has_credit:
            return _FEWEST_BESIDE if self.credit == "beside" else 1
        learning = knowledge.n_made(knowledge.fine, "refinement", "investigation")
        fewest = _FEWEST_IF_EXACT if all(map(is_exact, knowledge.mattering)) else _FEWEST_SHIFTED
        splits = [it.fit.parts for it in knowledge.event.surrogate.groups if it.fit.pieces[1:]]
        if splits:
            fewest = _FEWEST_SHIFTED + _PER_PIECE * sum(not is_exact(it) for it in chain(*splits))
            fewest = max(fewest, _FEWEST_AT_A_CORNER) if knowledge.needs_two_pieces else fewest
        return max(fewest, math.ceil(_SHARE_OF_LEARNING * learning))

    def _read(self, played: Round) -> None:
        knowledge, event, points = self._knowledge, played.pool.event, played.points
        runs = knowledge.working if self.transfer else knowledge.fine
        self.n_pending -= len(points)
        n_void = int(np.append(runs.void, False)[runs.rows_at(points)].sum())
        if n_void > _MOST_VOID * len(points):  # those may be the slow ones, and so the failing ones
            return None
        self.n_given_up += n_void
        margins = runs.margins_at(points)
        residuals = knowledge.residuals(event, points, runs)
        sound, x, table = knowledge.outcomes(event, points, runs)
        margins[sound] = event.observed(x, table)
        if knowledge.crashes_scatter:
            margins[~sound] = np.nan
        near = (np.abs(played.pool.scores[played.rows]) < _NEAR) & (
            played.pool.gates[played.rows] < 0
        )
        knowledge.calibrate(event, residuals[near])
        if played.outlook.is_shifted and not (np.abs(residuals[~np.isnan(margins)]) < SURE).all():
            return self._upset(1)  # no shift explains that run
        played.read(margins, residuals)
        rounds = [*self.rounds, played] if len(played.terms) else self.rounds
        return self._upset(_MOST_UPSETS) if _is_one_sided(rounds) else self._keep(rounds)

    def _upset(self, count: int) -> None:
        self._upsets += count
        self._knowledge.may_shift = self._upsets < _MOST_UPSETS
        self._keep([])

    def _keep(self, rounds: list[Round]) -> None:
        knowledge = self._knowledge
        if rounds:
            correction.sharpen(rounds, knowledge.target, knowledge.rng)
        self.rounds = rounds
        self._tally = correction.tally(rounds, knowledge.target) if rounds else None


def _is_one_sided(rounds: list[Round]) -> bool:
    """A shift takes for granted that the boundary is near its runs, so that some of them fail."""
    shifted = [it for it in rounds if it.outlook.is_shifted]
    n_runs, n_failed = sum(len(it.terms) for it in shifted), sum(it.n_failed for it in shifted)
    return n_runs >= _MOST_ON_ONE_SIDE and n_failed in (0, n_runs)
