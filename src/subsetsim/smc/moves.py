"""Markov moves that leave the density g·π invariant, and adapt their step to the population."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.evaluation.evaluator import block_size
from subsetsim.smc.particles import Particles
from subsetsim.smc.proposals import accept, propose

# Maps points to their responses and their log g.
Coverage: TypeAlias = Callable[[Array], tuple[Array, Array]]


def metropolis_step(
    particles: Particles, coverage: Coverage, step: float, pcn: bool, rng: np.random.Generator
) -> float:
    """Move every particle once, in place, and return the share that moved."""
    size = block_size(particles.points.shape[1])
    starts = range(0, len(particles), size)
    n_moved = 0
    for start, seed in zip(starts, rng.integers(2**63, size=len(starts)).tolist(), strict=True):
        block = slice(start, start + size)
        points, log_coverage = particles.points[block], particles.log_coverage[block]
        proposals, rows, bars = propose(points, log_coverage, step, pcn, seed)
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
    """The random walk of Li's thesis (2012), whose steps have the inputs' own sd."""
    return Move(n_steps, step=1.0, pcn=False, adapt=lambda step, rate, s: step)


def pcn(dimension: int, n_steps: int = 5) -> Move:
    """Preconditioned Crank-Nicolson (Cotter et al., 2013): no dimension enters its step size."""

    def adapt(step: float, rate: float, s: int) -> float:
        return min(1.0, step * math.exp(2.5 * (rate - 0.35) / math.sqrt(s)))

    return Move(n_steps, step=0.8, pcn=True, adapt=adapt)


MOVES = {move.__name__: move for move in (pcn, random_walk, fixed_walk)}


def named_move(move: str, dimension: int, move_steps: int | None) -> Move:
    steps = [] if move_steps is None else [arguments.count("move_steps", move_steps)]
    return MOVES[arguments.one_of("move", move, MOVES)](dimension, *steps)
