"""A re-implementation from Table 4.1 of Li's thesis."""

import math
import warnings

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from subsetsim.algorithms.design import Design
from subsetsim.algorithms.subset import ExactSubsets
from subsetsim.algorithms.svm.classifiers import WIDTHS, Classifier, cross_validated, trained
from subsetsim.algorithms.svm.variants import Variant
from subsetsim.arguments import Array, Indices
from subsetsim.smc import moves
from subsetsim.smc.particles import Particles, thinned

_THRESHOLD_POINTS = 100
_FIRST_DESIGN = 50
_CONVERGENCE_STEPS = 16
_CHAIN_LENGTH = 10


class ClassifiedSubsets(ExactSubsets):
    """Responses are the threshold plus the classifier's decision, so they compare as values do."""

    resolution = 1e-3

    def __init__(
        self, design: Design, p0: float, variant: Variant, rng: np.random.Generator
    ) -> None:
        super().__init__(design.model, max(1, round(p0 * _THRESHOLD_POINTS)))
        self.design = design
        self.variant = variant
        self.rng = rng
        self.threshold = -math.inf
        self.lost = False  # whether the classifier put every particle outside the subset
        self._classifier = Classifier.constant(True, design.model.dimension)
        self._settings = (variant.costs[0], WIDTHS[2])
        self._forgotten: Indices = np.empty(0, dtype=int)
        self._tuning = True

    def respond(self, points: Array) -> Array:
        if self.threshold == -math.inf:
            return np.full((len(points), 1), -np.inf)
        step = -self.threshold / 2 or 1.0  # only the last stage reaches above 0
        decisions = self._classifier.decide(self.design.sites(points))
        return (self.threshold + step * np.clip(decisions, -1, 1))[:, None]

    def next_threshold(self, particles: Particles) -> float | None:
        population = self.design.sites(particles.points[self.rng.permutation(len(particles))])
        coarse, finer = map(self.design.sites, self._explored(population))
        self._start_design(population, coarse)
        threshold = self._threshold_of(self.design.add(population[:_THRESHOLD_POINTS]))
        if threshold is None or threshold == -math.inf:
            return None
        self.threshold = threshold

        localisation, both = (round(n * (population.shape[1] / 2) ** 0.2) for n in (6, 12))
        self._refine(coarse, localisation, "localisation")
        self._refine(finer, both - localisation, "stabilisation")
        self._refine(population, _CONVERGENCE_STEPS, "convergence")
        self._tuning = self.variant.retune
        responses = self.respond(particles.points)
        if not (responses > threshold).any():
            self.lost = True
            return None
        particles.responses = responses
        return threshold

    def _explored(self, population: Array) -> list[Array]:
        """The populations of the first two phases, which lie in the previous subset."""
        sizes = (len(population) // 20, len(population) // 4)
        if self.variant.inflations is None:
            return [population[:size] for size in sizes]
        return [
            _inflated_chains(population[: size // _CHAIN_LENGTH], self._classifier, it, self.rng)
            for size, it in zip(sizes, self.variant.inflations, strict=True)
        ]

    def _start_design(self, population: Array, coarse: Array) -> None:
        n_clusters = self.variant.cluster_points
        if self.variant.forget and self.threshold > -math.inf:
            _, values = self.design.data
            self._forgotten = np.flatnonzero(values <= self.threshold)
        if n_clusters:
            self._evaluate(coarse[self._centres(coarse, np.arange(len(coarse)), n_clusters)])
        elif self.threshold == -math.inf:
            radius = np.linalg.norm(population, axis=1).max()
            ball = _ball(_FIRST_DESIGN, self.model.dimension, radius, self.rng)
            self.design.add(self.design.sites(ball))

    def _refine(self, population: Array, n_steps: int, phase: str) -> None:
        size = round(5 * math.sqrt(population.shape[1]))
        self._train(self._tuning)
        decisions = self._classifier.decide(population)
        narrowed = self.variant.searched_share < 1
        if phase == "convergence" and narrowed:  # the boundary now moves little
            near = _closest(decisions, int(self.variant.searched_share * len(population)))
            population, decisions = population[near], decisions[near]
        switched = np.zeros(len(population), dtype=bool)
        for step in range(n_steps):
            if step:
                previous, decisions = decisions, self._classifier.decide(population)
                switched = (decisions > 0) != (previous > 0)
            if phase == "convergence":
                chosen = self._centres(population, _closest(decisions, 10 * size, narrowed), size)
            else:
                margin = _closest(decisions, max(int((np.abs(decisions) < 1).sum()), 5 * size))
                unstable = np.flatnonzero(switched & (phase == "stabilisation"))
                chosen = self._centres(population, unstable, size // 2)
                chosen = np.append(chosen, self._centres(population, margin, size - len(chosen)))
            self._evaluate(population[chosen])
            self._train(tune=False)

    def _centres(self, population: Array, rows: Indices, k: int) -> Indices:
        """The points nearest to k cluster centres. A centre itself may lie off a curved margin."""
        if len(rows) <= k:
            return rows
        rows = thinned(rows, 500)
        seed = self.rng.integers(2**31)
        means = KMeans(k, init="random", n_init=1, max_iter=10, random_state=seed)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return rows[means.fit_transform(population[rows]).argmin(axis=0)]

    def _evaluate(self, points: Array) -> None:
        points = np.unique(points, axis=0)
        self.design.add(points[self.design.is_new(points)])

    def _train(self, tune: bool) -> None:
        points, values = (np.delete(it, self._forgotten, axis=0) for it in self.design.data)
        distances = values - self.threshold
        labels = distances > 0
        if tune and min(labels.sum(), (~labels).sum()) >= 6:
            self._settings = cross_validated(points, distances, self.variant.costs)
        self._classifier = trained(points, labels, *self._settings, self._classifier)


def _closest(decisions: Array, k: int, ordered: bool = True) -> Indices:
    """The k rows nearest the boundary. Order costs a sort, which is slow on a whole population."""
    distances = np.abs(decisions)
    return (np.argsort(distances) if ordered else np.argpartition(distances, k))[:k]


def _inflated_chains(
    seeds: Array, subset: Classifier, inflation: float, rng: np.random.Generator
) -> Array:
    """Chains that stay in the subset, but reach further into its tails than the particles do."""
    states = [seeds]
    for _ in range(_CHAIN_LENGTH - 1):
        candidates = moves.modified_metropolis(states[-1], rng, inflation=inflation)
        states.append(np.where(subset.decide(candidates)[:, None] > 0, candidates, states[-1]))
    return np.concatenate(states)


def _ball(n: int, d: int, radius: float, rng: np.random.Generator) -> Array:
    directions = rng.standard_normal((n, d))
    lengths = np.linalg.norm(directions, axis=1)[:, None]
    return directions * (radius * rng.random((n, 1)) ** (1 / d) / lengths)
