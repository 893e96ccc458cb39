"""The reweight / resample / move loop (section 2.3 of Bect, Li and Vazquez, 2016).

Thresholds are on the scale of the excess: they rise towards 0, where failure begins.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Protocol, TypeAlias

import numpy as np

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.protocol import BudgetExhausted, Model
from subsetsim.result import Stage
from subsetsim.smc.moves import Kernel
from subsetsim.smc.particles import Particles

Ending: TypeAlias = Literal["reached", "flat", "stalled", "max_stages", "max_evaluations"]


class Subsets(Protocol):
    """What differs from one method to another: the sequence of coverage functions g_t."""

    resolution: float  # the least gain worth two stages, as a share of the way still to go

    def respond(self, points: Array) -> Array:
        """What is known at these points, one row each. The first column estimates the excess."""

    def log_coverage(self, responses: Array, threshold: float) -> Array:
        """The log probability that the excess is above the threshold."""

    def next_threshold(self, particles: Particles) -> float | None:
        """0 for the last stage, None if none can be found. May update the responses."""


@dataclass(frozen=True)
class Run:
    """The stages passed, and the last particles with their weights for the failure set."""

    stages: list[Stage]
    particles: Particles
    weights: Array
    ending: Ending

    @property
    def probability(self) -> float:
        return min(1.0, math.prod(stage.conditional_probability for stage in self.stages))  # (16)


def check_settings(m: int, p0: float, max_stages: int | None) -> tuple[int, float, int]:
    """By default there are enough stages to reach a probability of 1e-40."""
    m, p0 = arguments.count("m", m, minimum=2), arguments.fraction("p0", p0)
    if not 1 <= round(m * p0) < m:
        reason = "a stage must keep some particles and drop others"
        raise ValueError(f"m={m} is too small for p0={p0:g}: {reason}")
    if max_stages is None:
        max_stages = math.ceil(math.log(1e-40) / math.log(p0))
    return m, p0, arguments.count("max_stages", max_stages)


def sample(
    subsets: Subsets,
    move: Kernel,
    model: Model,
    m: int,
    max_stages: int,
    rng: np.random.Generator,
    resampling: str = "residual",
) -> Run:
    """Carry m particles from the input distribution to the failure set (Tables 1 and 2)."""
    particles = Particles.initial(rng.standard_normal((m, model.dimension)), subsets.respond)
    stages: list[Stage] = []
    ending: Ending | None = None
    while True:
        spent = model.n_evaluations
        try:
            threshold = None if ending else subsets.next_threshold(particles)
        except BudgetExhausted:
            threshold, ending = None, "max_evaluations"
        ending = ending or _ending(threshold, stages, max_stages, subsets.resolution)
        if ending or threshold is None:
            threshold = 0.0

        log_coverage = subsets.log_coverage(particles.responses, threshold)
        weights = _ratios(log_coverage, particles.log_coverage)
        stage = Stage(threshold, float(weights.mean()), model.n_evaluations - spent)  # (15)
        if ending:
            return Run([*stages, stage], particles, weights, ending)

        particles.log_coverage = log_coverage
        particles.resample(weights, rng, resampling)
        del weights, log_coverage  # 160 MB at m = 1e7
        try:
            rate = move(particles, partial(_coverage, subsets, threshold), rng)
        except BudgetExhausted:  # a move cut short still leaves a valid sample
            rate, ending = None, "max_evaluations"
        spent = model.n_evaluations - spent
        stages.append(replace(stage, evaluations=spent, acceptance_rate=rate))


def _ratios(log_numerators: Array, log_denominators: Array) -> Array:
    """Most are 0 in subset simulation, and exp is slow to find that."""
    ratios, rows = np.zeros(len(log_numerators)), np.flatnonzero(log_numerators != -np.inf)
    ratios[rows] = np.exp(log_numerators[rows] - log_denominators[rows])
    return ratios


def _coverage(subsets: Subsets, threshold: float, points: Array) -> tuple[Array, Array]:
    responses = subsets.respond(points)
    return responses, subsets.log_coverage(responses, threshold)


def _ending(
    threshold: float | None, stages: list[Stage], max_stages: int, resolution: float
) -> Ending | None:
    if threshold is None:
        return "flat"
    if threshold >= 0:
        return "reached"
    if len(stages) + 1 >= max_stages:
        return "max_stages"
    if len(stages) >= 4:
        # Thresholds that settle short of 0 are closing in on a maximum of the function.
        first_gain = abs(stages[2].threshold - stages[0].threshold)
        last_gain = abs(threshold - stages[-2].threshold)
        if last_gain < min(1e-3 * first_gain, resolution * abs(threshold)):
            return "stalled"
    return None
