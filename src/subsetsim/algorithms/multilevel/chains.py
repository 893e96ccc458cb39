"""pCN chains in one subset, run side by side, that estimate the share of it in the next."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from subsetsim.algorithms.multilevel.solver import Solver, States
from subsetsim.algorithms.multilevel.subsets import Subset
from subsetsim.arguments import Array, Indices
from subsetsim.protocol import block_size
from subsetsim.smc.variates import standard_normals

_CHAIN_LENGTH = 100  # long enough that chains from related seeds are as good as independent
_FEWEST_CHAINS = 10
_BATCHES = 20  # pieces into which a few long chains are cut, to estimate their variance
_TARGET_ACCEPTANCE = 0.35
# The autocorrelation factor 1 + φ that is assumed until chains show otherwise, and its weight.
_PRIOR_FACTOR, _PRIOR_WEIGHT = 4.0, 4


class Reservoir:
    """A uniform sample, of bounded size, of all the states that were offered."""

    def __init__(self, capacity: int, rng: np.random.Generator) -> None:
        self.capacity, self.rng = capacity, rng
        self.first: States | None = None
        self._parts: list[States] = []
        self._held, self._share = 0, 1.0

    def offer(self, states: States, rows: Indices) -> None:
        if self._share < 1:
            rows = rows[self.rng.random(len(rows)) < self._share]
        if not len(rows):
            return
        self._parts.append(states[rows])
        self.first = self.first or self._parts[0][:1]
        self._held += len(rows)
        if self._held > 2 * self.capacity:
            kept = np.flatnonzero(self.rng.random(self._held) < 0.5)
            self._parts, self._held = [States.joined(self._parts)[kept]], len(kept)
            self._share /= 2

    def __len__(self) -> int:
        return self._held

    def draw(self, n: int) -> States:
        """n states, with as few repeats as possible."""
        self._parts = [States.joined(self._parts)]
        return self._parts[0][np.resize(self.rng.permutation(self._held), n)]


class Chains:
    """The estimate (4.6) of P(target | parent's target), which can be extended at any time.

    Without a parent the samples are independent. With a fixed `width` the same chains carry on
    for ever, and one chain is Algorithm 4.2. Otherwise each extension starts new chains.
    """

    def __init__(
        self,
        solver: Solver,
        target: Subset,
        parent: "Chains | None",
        width: int | None,
        eta: float | None,
        rng: np.random.Generator,
    ) -> None:
        self.solver, self.target, self.parent, self.rng = solver, target, parent, rng
        self.width, self._adaptive = width, eta is None
        self.eta: float = eta or (parent.eta if parent else 0.8)
        self._widest = min(1000, max(32, 2**19 // solver.levels.dimension))
        self.solves = np.zeros_like(solver.levels.runs)
        self._prices = solver.levels.costs
        self.n_proposed = self.n_accepted = 0
        self._tips: States | None = None
        self.aim_at(target)

    def aim_at(self, target: Subset) -> None:
        """Start a new tally. What the old one cost stays on the account."""
        self.target = target
        self.found = Reservoir(self._widest, self.rng)
        self.n_samples = self.n_hits = self.pilot_samples = self.pilot_hits = 0
        self._records: list[list[Array]] = []  # for each set of chains, its hits at each step
        self._sunk_cost = self.cost

    @property
    def cost(self) -> float:
        return float(self.solves @ self._prices)

    @property
    def cost_per_sample(self) -> float:
        return max(self.cost - self._sunk_cost, min(self._prices)) / self.n_samples

    def end_pilot(self) -> None:
        """What was sampled so far will choose the sample size, and would bias the estimate."""
        self.pilot_hits, self.pilot_samples = self.n_hits, self.n_samples

    @property
    def counted(self) -> tuple[int, int]:
        """The hits and samples after the pilot or, until those hold a hit, with it."""
        if self.n_hits > self.pilot_hits:
            return self.n_hits - self.pilot_hits, self.n_samples - self.pilot_samples
        return self.n_hits, self.n_samples

    @property
    def probability(self) -> float:
        hits, samples = self.counted
        return hits / max(samples, 1)

    def extend(self, n: int) -> None:
        if not self._records or self.width is None:
            self._records.append([])
        for states, hits in self._walk(n):
            self.n_samples += len(states)
            self.n_hits += int(np.count_nonzero(hits))
            self.found.offer(states, hits.nonzero()[0])
            if self.parent:
                self._records[-1].append(hits.copy())

    def survey(self, n: int) -> Array:
        """Values at the target's level for about n states, which are left out of the tally."""
        level, solver = self.target.level, self.solver
        states = States.joined([s[np.arange(len(s))] for s, _ in self._walk(n)])
        with self._charged():
            solver.revisit(states, lambda states, rows: solver.solve(states, rows, level))
        return states.solved[:, level - 1]

    def variance(self) -> tuple[float, float]:
        """N·δ² of (4.7), autocorrelation included, and the degrees of freedom it rests on."""
        binomial = (self.n_samples - self.n_hits + 1) / (self.n_hits + 1)
        if not self.parent:
            return binomial, math.inf
        cuts = -(-_BATCHES // self.width) if self.width else 1
        records = map(np.array, filter(None, self._records))
        pieces = [piece for it in records for piece in np.array_split(it, min(len(it), cuts))]
        p = self.n_hits / self.n_samples
        squares = sum(np.square(piece.sum(axis=0) - p * len(piece)).sum() for piece in pieces)
        lengths = np.concatenate([np.full(piece.shape[1], len(piece)) for piece in pieces])
        freedom = self.n_samples**2 / np.square(lengths).sum() - 1
        if not 0 < p < 1 or freedom <= 0:
            return binomial * _PRIOR_FACTOR, _PRIOR_WEIGHT
        observed = squares * (freedom + 1) / (self.n_samples * p * (1 - p))
        factor = (observed + _PRIOR_WEIGHT * _PRIOR_FACTOR) / (freedom + _PRIOR_WEIGHT)
        return binomial * max(factor, 1), freedom + _PRIOR_WEIGHT

    def _walk(self, n: int) -> Iterator[tuple[States, Array]]:
        """At least n states, a step at a time, and which of them lie in the target."""
        with self._charged():
            yield from self._markov_steps(self.parent, n) if self.parent else self._independent(n)

    @contextmanager
    def _charged(self) -> Iterator[None]:
        before = np.array(self.solver.levels.runs)
        try:
            yield
        finally:
            self.solves += np.array(self.solver.levels.runs) - before

    def _independent(self, n: int) -> Iterator[tuple[States, Array]]:
        size = block_size(self.solver.levels.dimension)
        for start in range(0, n, size):
            states = self.solver.new_states(self._normals(min(size, n - start)))
            yield states, self._hits(states, np.arange(len(states)))

    def _markov_steps(self, parent: "Chains", n: int) -> Iterator[tuple[States, Array]]:
        if self.width is None:
            width = min(max(n // _CHAIN_LENGTH, _FEWEST_CHAINS), self._widest)
            self._tips = parent.found.draw(width)
        elif self._tips is None:
            self._tips = parent.found.first if self.width == 1 else parent.found.draw(self.width)
        assert self._tips is not None
        tips, everyone = self._tips, np.arange(len(self._tips))
        self.solver.revisit(tips, self._hits)
        hits = self._hits(tips, everyone)

        n_steps, accepted = -(-n // len(tips)), 0
        for _ in range(n_steps):
            points = self._normals(len(tips))
            points *= self.eta
            points += math.sqrt(1 - self.eta**2) * tips.points  # (4.3)
            proposals = self.solver.new_states(points)
            moved = self.solver.members(proposals, everyone, parent.target)  # (4.4)
            if len(moved):
                hits[moved] = self._hits(proposals, moved)[moved]
                tips.points[moved], tips.solved[moved] = points[moved], proposals.solved[moved]
            accepted += len(moved)
            self.n_proposed += len(tips)
            self.n_accepted += len(moved)
            yield tips, hits
        if self._adaptive:
            rate = accepted / (n_steps * len(tips))
            self.eta = min(1.0, self.eta * math.exp(2 * (rate - _TARGET_ACCEPTANCE)))

    def _hits(self, states: States, rows: Indices) -> Array:
        hits = np.zeros(len(states), dtype=bool)
        hits[self.solver.members(states, rows, self.target)] = True
        return hits

    def _normals(self, n: int) -> Array:
        d = self.solver.levels.dimension
        return standard_normals(int(self.rng.integers(2**63)), n * d).reshape(n, d)
