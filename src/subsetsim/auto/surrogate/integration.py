"""Where a surrogate fails, and how likely that is. Nothing here evaluates the model."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import special

from subsetsim.arguments import Array
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.auto.surrogate.model import Predictor
from subsetsim.auto.trials import Trials
from subsetsim.kriging import coverage
from subsetsim.smc import moves
from subsetsim.smc.particles import MAX_KEPT_POINTS, Particles, thinned
from subsetsim.smc.sampler import Run, sample

_PARTICLES, _P0 = 1500, 0.15  # a pass only has to find the modes, not to weigh them
# In standard deviations: failure beyond the first counts as not reached, and a pass goes only the
# second farther than the model has been tried, since it may break down far out.
_FARTHEST, _STRIDE = 13.0, 2.5
SEEDS = 400  # from each source but the pass itself
_ROUND, _MAX_ROUNDS = 50_000, 600  # they bound the memory and the time of the integral


class _SurrogateSubsets:
    resolution = 1e-6

    def __init__(self, surrogate: Predictor) -> None:
        self.respond = surrogate.predict

    def log_coverage(self, responses: Array, threshold: float) -> Array:
        return coverage.log_coverage(responses, threshold)

    def next_threshold(self, particles: Particles) -> float:
        guess = float(np.quantile(particles.responses[:, 0], 1 - _P0))
        importance = np.exp(-particles.log_coverage)
        return coverage.solve_threshold(particles.responses, importance, _P0, guess)


def floor_for(tried: Array) -> float:
    """The least probability that a pass may go down to."""
    reach = np.linalg.norm(tried, axis=1).max(initial=0.0) + _STRIDE
    return float(special.ndtr(-min(reach, _FARTHEST)))


def surrogate_pass(
    surrogate: Predictor, trials: Trials, floor: float, rng: Generator, m: int = _PARTICLES
) -> Run:
    """Subset simulation from the inputs' law, down to a probability of `floor` at most."""
    max_stages = math.ceil(math.log(floor) / math.log(_P0))
    move = moves.pcn(trials.dimension, 3)
    return sample(_SurrogateSubsets(surrogate), move, trials, m, max_stages, rng)


def failure_mixture(
    surrogate: Predictor, seed_groups: list[Array], rng: Generator, most: int | None = None
) -> Mixture:
    """Fit to the density g·π, near every group of seeds: a pass alone can lose a mode."""

    def coverage_at(points: Array) -> tuple[Array, Array]:
        predictions = surrogate.predict(points)
        return predictions, coverage.log_coverage(predictions, 0.0)

    points = np.vstack(seed_groups)
    particles = Particles(points, *coverage_at(points), np.arange(len(points)))
    for step in (0.8, 0.4, 0.2, 0.1) * 3:
        moves.metropolis_step(particles, coverage_at, step, True, rng)
    return Mixture(particles.points, rng, most)


def as_seeds(points: Array) -> Array:
    """A group of seeds of the usual size, from however many points."""
    return np.resize(thinned(points, SEEDS), (SEEDS, points.shape[1]))


@dataclass
class Pool:
    """An importance sample with a surrogate's view of it."""

    points: Array
    weights: Array
    predictions: Array
    failing: Array  # weight times g
    misclassified: Array  # weight times the probability of misclassification

    @classmethod
    def of(cls, surrogate: Predictor, points: Array, weights: Array) -> "Pool":
        predictions = surrogate.predict(points)
        misclassified = coverage.assess(predictions, weights, 0.0)[2]
        failing = np.where(predictions[:, 0] > 0, weights - misclassified, misclassified)
        return cls(points, weights, predictions, failing, misclassified)

    def sample(self, n: int, rng: Generator) -> Array:
        """Of the points that fail."""
        return self.points[draw(self.failing, n, rng)]

    @property
    def likeliest(self) -> int:
        """The row at which failure is most likely to happen."""
        with np.errstate(divide="ignore"):
            chances = np.log(self.failing / self.weights)
        return int((2 * chances - np.square(self.points).sum(axis=1)).argmax())

    def scaled_to(self, probability: float) -> "Pool":
        return replace(self, failing=self.failing * (probability / self.probability))

    @property
    def probability(self) -> float:
        return float(self.failing.mean())

    @property
    def decay_length(self) -> float:
        """About how far the threshold must move to change the probability by a factor of e."""
        return float(np.maximum(self.predictions[:, 0], 0) @ self.failing / self.failing.sum())

    @property
    def misclassified_share(self) -> float:
        return float(self.misclassified.mean() / self.probability) if self.probability else math.inf


def integrate(
    surrogate: Predictor, mixture: Mixture, wanted_cov: float, rng: Generator
) -> tuple[float, float, Array]:
    """The integral (7) of g, its cov, and a sample of the points at which failure is predicted."""
    sums, squares, unit = np.zeros(2), np.zeros(2), 0.0
    for n in range(_ROUND, _ROUND * _MAX_ROUNDS + 1, _ROUND):
        pool = Pool.of(surrogate, *mixture.sample(_ROUND, rng))
        unit = unit or pool.probability or 1.0
        terms = np.array([pool.failing, pool.weights - pool.failing]) / unit
        sums, squares = sums + terms.sum(axis=1), squares + np.square(terms).sum(axis=1)
        side = int(unit > 0.5)  # a large probability is known better from its complement
        mean = unit * sums[side] / n
        probability = float(np.clip(1 - mean if side else mean, 1e-300, 1))
        cov = unit * math.sqrt(max(squares[side] - sums[side] ** 2 / n, 0)) / (n * probability)
        if cov <= wanted_cov:
            break
    predicted = pool.weights * (pool.predictions[:, 0] > 0)
    rows = draw(predicted if predicted.any() else pool.failing, MAX_KEPT_POINTS, rng)
    return probability, cov, pool.points[rows]
