"""Whether runs without a number may be treated as `on_error` says, and then be learned from."""

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.auto.knowledge import Knowledge
from subsetsim.auto.runs import FINE, Batch
from subsetsim.evaluation.skips import Skips

_NUDGE = 0.002  # sds in each input: a smooth model hardly changes over it
_CRASHED_TWINS = 4  # beside crashes, before all are taken to lie in a region
_TYPICAL_RUNS = 200  # they would show a rate of crashes of 2%
_TYPICAL_BATCH = 10  # so that a high rate ends the count soon
_ENOUGH_CRASHES = 3  # for a rate
_FEWEST_RUNS = 12  # before a model is said to crash nearly always
_LEAST_SOUND_SHARE = 0.2  # of the runs: with fewer, a design would take too long
_MOSTLY = 0.6  # of its latest runs, for a coarser model to be dropped
_MOST_INFINITE = 60  # runs, before a model is said to give nothing but infinite outputs
_PROBES = 5  # they miss crashes in half of the failure region once in 32
_PROBE_ROUNDS = 5  # by then, skips that gather would have shown
_NEAR = -3.0  # the score from which a skipped run lies near failure
_LEAST_FINITE_SHARE = 0.05  # of that many runs


class Crashes:
    """`typical` has points of the inputs' own law, once crashes are too common for a rare event."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self._runs = knowledge, knowledge.fine
        self.typical: Array | None = None
        self.gathering: tuple[int, int] | None = None
        self._examined = self._n_probes = self._probed = 0
        self._doubt = _CRASHED_TWINS

    @property
    def is_hopeless(self) -> bool:
        runs = self._runs
        share = 1 - runs.crashed.mean() if len(runs) >= _FEWEST_RUNS else 1.0
        return share < _LEAST_SOUND_SHARE or (
            len(runs) > _MOST_INFINITE and runs.instructive.mean() < _LEAST_FINITE_SHARE
        )

    @property
    def are_common(self) -> bool:
        """Then the share of typical runs that fail is the answer."""
        policy = self._knowledge.problem.on_error
        swamped = self._knowledge.crashes_scatter and policy == "fail"
        return swamped or (
            self.is_hopeless and policy != "skip" and not self._knowledge.has_surrogate
        )

    def examine(self, size: int) -> Batch | None:
        """A crash that counts as failed or safe is scattered if both its neighbours are sound."""
        knowledge, runs = self._knowledge, self._runs
        if knowledge.problem.on_error not in ("fail", "safe") or knowledge.crashes_scatter:
            return None
        crashed = self._examined + np.flatnonzero((runs.crashed & runs.placed)[self._examined :])
        if not len(crashed) or self._doubt <= 0:
            return None
        nudge = _NUDGE * knowledge.rng.choice([-1, 1], runs.points.shape[1])
        twins = runs.points[crashed[0]] + np.outer([1, -1], nudge)

        def judge() -> None:
            rows = runs.rows_at(twins)
            n_crashed = int(runs.crashed[rows].sum())
            knowledge.crashes_scatter = bool(n_crashed == 0 and runs.placed[rows].all())
            self._doubt = self._doubt - n_crashed
            self._examined = len(runs) if n_crashed == 2 else self._examined

        return Batch("investigation", {FINE: twins}, judge)

    def count(self, size: int) -> Batch | None:
        runs, d = self._runs, self._knowledge.problem.dimension
        typical = np.empty((0, d)) if self.typical is None else self.typical
        self.typical = typical
        if len(typical) >= _TYPICAL_RUNS or (runs.margins_at(typical) > 0).sum() >= _ENOUGH_CRASHES:
            return None
        points = self._knowledge.rng.standard_normal((max(_TYPICAL_BATCH, size), d))
        self.typical = np.vstack([typical, points])
        return Batch("sampling", {FINE: points})

    def probe(self, size: int) -> Batch | None:
        """Among a few dozen runs one skip near failure may be chance, so more are made there."""
        knowledge, runs = self._knowledge, self._runs
        skipped = np.flatnonzero(self._skipped[self._probed :]) + self._probed
        if not len(skipped) or not knowledge.pool or self._n_probes == _PROBE_ROUNDS:
            return None
        self._probed = len(runs)
        near = knowledge.event.scores(runs.points[self._skipped])[0] > _NEAR
        if not near[-len(skipped) :].any() or not len(
            failing := knowledge.pool.failing(_PROBES, knowledge.rng)
        ):
            return None
        typical = knowledge.rng.standard_normal(
            (_PROBES * bool(self._n_probes), runs.points.shape[1])
        )
        self._n_probes += 1
        return Batch("sampling", knowledge.on_both(np.vstack([failing, typical])))

    def drop_broken_mesh(self) -> None:
        """A coarser model is of no use if it cannot be run where it is needed."""
        knowledge = self._knowledge
        if knowledge.level != FINE and knowledge.working.crashed[-_FEWEST_RUNS:].mean() > _MOSTLY:
            knowledge.work_on(FINE)

    def review(self) -> None:
        """Far out a solver may break for reasons of its own, so those runs do not count."""
        if self._skipped.any():
            runs, skips = self._runs, Skips()
            near = runs.placed & ~self._knowledge.is_remote(runs)
            skips.add(runs.points[near], runs.margins[near])
            self.gathering = skips.gathering(self._knowledge.event.margin)

    @property
    def _skipped(self) -> Mask:
        runs, is_skipping = self._runs, self._knowledge.problem.on_error == "skip"
        return np.isnan(runs.margins) & runs.placed & ~self._knowledge.is_remote(runs) & is_skipping
