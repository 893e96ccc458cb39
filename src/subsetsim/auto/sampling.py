"""What `estimate` does where a surrogate cannot serve: it samples the model itself.

Subset simulation finds the failure modes. Importance sampling around them then sharpens the
estimate if it proves the cheaper way, which it does in all but very many dimensions.
"""

import math
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.evaluation.limit_state import BudgetExhausted, LimitState
from subsetsim.methods.reporting import result_of_run
from subsetsim.methods.subset import ExactSubsets
from subsetsim.result import Result
from subsetsim.smc import moves
from subsetsim.smc.particles import thinned
from subsetsim.smc.sampler import check_settings, sample

_P0, _STEPS = 0.2, 3
_PILOT_SHARE = 0.3  # of the budget
_FEWEST_PARTICLES, _MOST_PILOT_PARTICLES = 300, 5000
_MOST_COORDINATES = 2 * 10**7  # held at once
_IMPORTANCE_VARIANCE = 40  # a usual squared cov of one importance sample, in few dimensions
_FEW_DIMENSIONS = 30
_AIM = 0.85  # of the target cov


@dataclass(frozen=True)
class Sampled:
    """`pilot` is the first run of subset simulation, and `failing` is in standard space."""

    pilot: Result
    probability: float
    cov: float
    failing: Array
    how: str


def _evaluations_per_particle(probability: float) -> float:
    return 1 + _STEPS * math.floor(math.log(probability) / math.log(_P0))


def least_budget(probability: float) -> int:
    return math.ceil(_FEWEST_PARTICLES * _evaluations_per_particle(probability) / _PILOT_SHARE)


def sufficient_budget(probability: float, target: float, dimension: int) -> float:
    """About how many evaluations reach the target."""
    if dimension <= _FEW_DIMENSIONS:
        sharpening = _IMPORTANCE_VARIANCE / target**2
        return max(least_budget(probability), sharpening / (1 - _PILOT_SHARE))
    per_particle = _evaluations_per_particle(probability)
    variance = 1.5 * (1 - _P0) / _P0 * (1 + per_particle / _STEPS)  # (5), with imperfect mixing
    return least_budget(probability) + 1.2 * variance * per_particle / (_AIM * target) ** 2


def sample_directly(
    limit_state: LimitState, target: float, guess: float, hints: Array, rng: np.random.Generator
) -> Sampled:
    """`guess` is a rough probability, and `hints` are points that are thought to fail."""
    affordable = _PILOT_SHARE * limit_state.remaining / _evaluations_per_particle(guess)
    m = int(np.clip(affordable, _FEWEST_PARTICLES, _MOST_PILOT_PARTICLES))
    before = limit_state.n_evaluations
    pilot, failing = _subset_run(limit_state, m, rng)
    per_particle = (limit_state.n_evaluations - before) / m
    usable = pilot.status == "converged"
    if usable and pilot.cov <= _AIM * target and not len(hints):
        return Sampled(pilot, pilot.probability, pilot.cov, failing, "subset simulation")

    if len(seeds := np.vstack([failing, hints])):
        rival = pilot.cov**2 * m * per_particle if usable else math.inf
        sharper = _importance_sampling(limit_state, target, seeds, rival, rng)
        # Importance sampling that misses a mode comes out low, and does not know it.
        if sharper and not (
            usable and sharper[0] * (1 + 4 * sharper[1]) < pilot.interval(0.999)[0]
        ):
            return Sampled(pilot, *sharper, "subset simulation and importance sampling")

    runs = [(m, pilot)]
    while True:
        total = sum(size for size, _ in runs)
        probability = sum(size * run.probability for size, run in runs) / total
        cov = math.sqrt(sum(size * size * run.cov**2 for size, run in runs)) / total
        wanted = max(total * ((cov / (_AIM * target)) ** 2 - 1), _FEWEST_PARTICLES)
        affordable = limit_state.remaining / (per_particle + _STEPS)
        m = int(min(affordable, _MOST_COORDINATES / limit_state.dimension, wanted))
        if not usable or cov <= target or m < _FEWEST_PARTICLES:
            return Sampled(pilot, probability, cov, failing, "subset simulation")
        run = _subset_run(limit_state, m, rng)[0]
        usable = run.status == "converged"
        runs += [(m, run)] * usable


def _subset_run(limit_state: LimitState, m: int, rng: np.random.Generator) -> tuple[Result, Array]:
    limit_state.progress.note = "subset simulation"
    subsets = ExactSubsets(limit_state, round(m * _P0))
    move = moves.pcn(limit_state.dimension, _STEPS)
    run = sample(subsets, move, limit_state, m, check_settings(m, _P0, None)[2], rng)
    failing = run.particles.points[run.weights > 0]
    return result_of_run(run, limit_state, "estimate", subsets.doubt), thinned(failing, 4000)


def _importance_sampling(
    limit_state: LimitState, target: float, seeds: Array, rival: float, rng: np.random.Generator
) -> tuple[float, float, Array] | None:
    """None if its squared cov for one evaluation is no better than the `rival`'s."""
    limit_state.progress.note = "importance sampling"
    trial = int(min(limit_state.remaining / 8, 1000 + 100 * limit_state.dimension, 10_000))
    if trial < 100:
        return None

    def batch(mixture: Mixture, n: int) -> tuple[Array, Array]:
        points, weights = mixture.sample(n, rng)
        failed = limit_state(points) > 0
        return points[failed], weights[failed]

    points, weights = batch(Mixture(seeds, rng), trial)
    if not len(weights) or trial * np.square(weights / weights.sum()).sum() > min(rival, trial / 8):
        return None
    mixture = Mixture(np.vstack([seeds, points[draw(weights, len(seeds), rng)]]), rng)

    n, total, squares, cov, size = 0, 0.0, 0.0, math.inf, 2 * trial
    unit, failing = float(weights.mean()), seeds
    while cov > _AIM * target and size >= 1:
        try:
            points, weights = batch(mixture, size)
        except BudgetExhausted:
            break
        n, total = n + size, total + weights.sum() / unit
        squares += np.square(weights / unit).sum()
        if total > 0:
            cov = math.sqrt(max(squares / total**2 - 1 / n, 1 / n**2))
        if len(weights) >= trial / 10:
            failing = points[draw(weights, 2000, rng)]
        wanted = n * np.clip((cov / (_AIM * target)) ** 2 - 0.95, 0.1, 1)
        size = int(
            min(wanted, limit_state.remaining, _MOST_COORDINATES / 10 / limit_state.dimension)
        )
    return (min(float(unit * total / n), 1.0), cov, failing) if total > 0 else None
