"""Markov moves that leave the density g·π invariant."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array, Indices
from subsetsim.protocol import block_size
from subsetsim.smc.particles import Particles
from subsetsim.smc.proposals import accept, propose
from subsetsim.smc.variates import double_precision_draws, single_precision_draws

# Particles. A smaller run keeps its stream of numbers, so that its journal can be resumed.
_SINGLE_PRECISION_FROM = 2**16

# Maps points to their responses and their log g.
Coverage: TypeAlias = Callable[[Array], tuple[Array, Array]]
# Moves resampled particles in place, and returns the share of proposals that were accepted.
Kernel: TypeAlias = Callable[[Particles, Coverage, np.random.Generator], float]


def metropolis_step(
    particles: Particles, coverage: Coverage, step: float, pcn: bool, rng: np.random.Generator
) -> float:
    """Move every particle once, in place, and return the share that moved."""
    size = block_size(particles.points.shape[1])
    starts = range(0, len(particles), size)
    is_large = len(particles) >= _SINGLE_PRECISION_FROM
    draw = single_precision_draws if is_large else double_precision_draws
    n_moved = 0
    for start, seed in zip(starts, rng.integers(2**63, size=len(starts)).tolist(), strict=True):
        block = slice(start, start + size)
        points, log_coverage = particles.points[block], particles.log_coverage[block]
        normals, log_uniforms = draw(seed, points.size, len(points))
        proposals, rows, bars = propose(points, log_coverage, normals, log_uniforms, step, pcn)
        state = (points, particles.responses[block], log_coverage)
        n_moved += accept(state, (proposals, *coverage(proposals)), rows, bars)
    return n_moved / len(particles)


@dataclass
class Move:
    """Several Metropolis-Hastings steps. The step size is carried from one stage to the next."""

    n_steps: int
    step: float
    pcn: bool
    adapt: Callable[[float, float, int], float]  # (step, acceptance rate, s) -> next step

    def __call__(self, particles: Particles, coverage: Coverage, rng: np.random.Generator) -> float:
        rates = []
        for s in range(1, self.n_steps + 1):
            rates.append(metropolis_step(particles, coverage, self.step, self.pcn, rng))
            self.step = self.adapt(self.step, rates[-1], s)
        return sum(rates) / self.n_steps


def random_walk(dimension: int, n_steps: int = 10) -> Move:
    """The adaptive Gaussian random walk of Bect, Li and Vazquez (2016), section SM3."""

    def adapt(step: float, rate: float, s: int) -> float:
        return step * math.exp(math.copysign(math.log(2) / s, rate - 0.3))  # (SM6)

    return Move(n_steps, step=2 / math.sqrt(dimension), pcn=False, adapt=adapt)  # (SM5)


def fixed_walk(dimension: int, n_steps: int = 10) -> Move:
    """A random walk of all coordinates at once, whose steps have the inputs' own sd."""
    return Move(n_steps, step=1.0, pcn=False, adapt=lambda step, rate, s: step)


def pcn(dimension: int, n_steps: int = 5) -> Move:
    """Preconditioned Crank-Nicolson (Cotter et al., 2013): no dimension enters its step size."""

    def adapt(step: float, rate: float, s: int) -> float:
        return min(1.0, step * math.exp(2.5 * (rate - 0.35) / math.sqrt(s)))

    return Move(n_steps, step=0.8, pcn=True, adapt=adapt)


def gibbs(dimension: int, n_steps: int = 10) -> Kernel:
    """Fixed-scan Metropolis-within-Gibbs (Li, Bect and Vazquez, 2012, section 2.2).

    A step visits each coordinate in turn, and proposes a jump of the input's own sd.
    """

    def move(particles: Particles, coverage: Coverage, rng: np.random.Generator) -> float:
        points, n_moved = particles.points, 0
        for k in list(range(dimension)) * n_steps:
            old = points[:, k]
            new = old + rng.standard_normal(len(old))
            bars = particles.log_coverage + (new**2 - old**2) / 2 - rng.exponential(size=len(old))
            rows = np.flatnonzero(bars < 0)  # since g ≤ 1, the others have lost already
            proposals = points[rows]
            proposals[:, k] = new[rows]
            n_moved += _settle(particles, coverage, proposals, rows, bars[rows])
        return n_moved / (len(points) * dimension * n_steps)

    return move


def au_beck(dimension: int, n_steps: int = 1) -> Kernel:
    """Au and Beck's chains (2001), of which one state in `n_steps` is kept."""
    return partial(grow_chains, candidates=modified_metropolis, n_steps=n_steps)


def grow_chains(
    particles: Particles,
    coverage: Coverage,
    rng: np.random.Generator,
    candidates: Callable[[Array, np.random.Generator], Array],
    n_steps: int = 1,
) -> float:
    """Turn each survivor's copies into a chain that starts from it (Remark 2 of the 2016 paper)."""
    assert particles.copies is not None
    lengths, n_moved, n_proposed = particles.copies, 0, 0
    seeds = np.cumsum(lengths) - lengths
    for position in range(1, lengths.max()):
        rows = seeds[lengths > position] + position
        for state in (particles.points, particles.responses, particles.log_coverage):
            state[rows] = state[rows - 1]
        for _ in range(n_steps):
            proposals = candidates(particles.points[rows], rng)
            bars = particles.log_coverage[rows] - rng.exponential(size=len(rows))
            idle = (proposals == particles.points[rows]).all(axis=1)
            n_moved += _settle(particles, coverage, proposals, rows, np.where(idle, np.inf, bars))
            n_proposed += len(rows)
    return n_moved / max(n_proposed, 1)


def modified_metropolis(
    points: Array, rng: np.random.Generator, step: float = 1.0, inflation: float = 1.0
) -> Array:
    """Au and Beck's candidates: each coordinate jumps or stays, by its own normal density.

    `inflation` multiplies the odds of a jump. Above 1 the chains spread beyond their target.
    """
    jumped = points + step * rng.standard_normal(points.shape)
    allowance = rng.exponential(size=points.shape) + math.log(inflation)
    return np.where((jumped**2 - points**2) / 2 < allowance, jumped, points)


def _settle(
    particles: Particles, coverage: Coverage, proposals: Array, rows: Indices, bars: Array
) -> int:
    """Accept the proposals whose log coverage clears their bar, and count them."""
    state = (particles.points, particles.responses, particles.log_coverage)
    return accept(state, (proposals, *coverage(proposals)), rows, bars)


MOVES: dict[str, Callable[..., Kernel]] = {
    move.__name__: move for move in (pcn, random_walk, fixed_walk, gibbs, au_beck)
}


def named_move(move: str, dimension: int, move_steps: int | None) -> Kernel:
    steps = [] if move_steps is None else [arguments.count("move_steps", move_steps)]
    return MOVES[arguments.one_of("move", move, MOVES)](dimension, *steps)
