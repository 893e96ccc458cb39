"""²SMART (Bourinet, Deheeger and Lemaire, 2011): subset simulation on support vector classifiers.

A re-implementation from section 4.2.2 of Li's thesis, with the defaults that the R package
mistral documents for the method.
"""

import math
import warnings
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from subsetsim import arguments
from subsetsim.arguments import Array, Indices, Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging import kernels
from subsetsim.kriging.matern import matern
from subsetsim.methods import verdicts
from subsetsim.methods.reporting import declined, result_of_run
from subsetsim.methods.subset import ExactSubsets
from subsetsim.problem import Problem
from subsetsim.result import Result
from subsetsim.smc import moves
from subsetsim.smc.particles import Particles, thinned
from subsetsim.smc.sampler import check_settings, sample

_THRESHOLD_POINTS, _FIRST_DESIGN, _AUDIT_POINTS = 100, 50, 100
_COSTS, _WIDTHS = (1000, 100, 10, 1), (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
_CONVERGENCE_STEPS = 16
_MAX_DIMENSION = 50
_TOLERATED_ERRORS = 0.1


def svm_subset_simulation(
    problem: Problem,
    m: int = 200_000,
    *,
    p0: float = 0.1,
    max_stages: int | None = None,
    max_evaluations: int | None = None,
    rng: Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Subset simulation in which a classifier stands in for each subset.

    It is the baseline of the BSS paper, and takes 300 to 500 evaluations a stage.

    Args:
        m: The population of the last phase. The first two use a twentieth and a quarter of it.
        p0: The conditional probability that each stage aims at.
        max_stages: By default, enough for a probability of 1e-40.
        max_evaluations: Never exceeded. By default only `max_stages` limits the run.
        rng: A seed or a numpy Generator.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    method = "svm_subset_simulation"
    max_evaluations = arguments.count_or_none("max_evaluations", max_evaluations)
    limit_state = LimitState(problem, max_evaluations, True, **options)
    m, p0, max_stages = check_settings(arguments.count("m", m, minimum=2000), p0, max_stages)
    if problem.dimension > _MAX_DIMENSION:
        verdict = verdicts.TOO_MANY_INPUTS(surrogate="A classifier", d=problem.dimension)
        return declined(limit_state, method, verdict)
    with limit_state.session((method, m, p0), rng) as rng:
        subsets = ClassifiedSubsets(limit_state, p0, rng)
        run = sample(subsets, moves.pcn(problem.dimension, 3), limit_state, m, max_stages, rng)
    return result_of_run(run, limit_state, method, subsets.objection, subsets.error)


class ClassifiedSubsets(ExactSubsets):
    """Responses are the threshold plus the classifier's decision, so they compare as values do."""

    resolution = 1e-3

    def __init__(self, limit_state: LimitState, p0: float, rng: np.random.Generator) -> None:
        super().__init__(limit_state, max(1, round(p0 * _THRESHOLD_POINTS)))
        self.rng, self.threshold, self.error = rng, -math.inf, 0.0
        self._classifier: Any = None
        self._settings = (_COSTS[0], _WIDTHS[2])

    def respond(self, points: Array) -> Array:
        if self.threshold == -math.inf:
            return np.full((len(points), 1), -np.inf)
        step = -self.threshold / 2 or 1.0  # only the last stage reaches above 0
        return (self.threshold + step * np.clip(self._decide(points), -1, 1))[:, None]

    def next_threshold(self, particles: Particles) -> float | None:
        population = particles.points[self.rng.permutation(len(particles))]
        m, d = population.shape
        if self.threshold == -math.inf:
            radius = np.linalg.norm(population, axis=1).max()
            self.limit_state(_ball(_FIRST_DESIGN, d, radius, self.rng))
        values = self.limit_state(population[:_THRESHOLD_POINTS])[:, None]
        threshold = super().next_threshold(replace(particles, responses=values))
        if threshold is None or threshold == -math.inf:
            return None
        self.threshold = threshold

        localisation, both = (round(steps * (d / 2) ** 0.2) for steps in (6, 12))
        self._refine(population[: m // 20], localisation, "localisation")
        self._refine(population[: m // 4], both - localisation, "stabilisation")
        self._refine(population, _CONVERGENCE_STEPS, "convergence")
        responses = self.respond(particles.points)
        if not (responses > threshold).any():
            self.objection = verdicts.SUBSET_LOST
            return None
        if threshold == 0:
            self._audit(particles.points[responses[:, 0] > 0])
        particles.responses = responses
        return threshold

    def _refine(self, population: Array, n_steps: int, phase: str) -> None:
        size = round(5 * math.sqrt(population.shape[1]))
        self._train(tune=True)
        decisions = self._decide(population)
        if phase == "convergence":  # the boundary now moves little, so far points can be dropped
            near = np.argsort(np.abs(decisions))[: len(population) // 10]
            population, decisions = population[near], decisions[near]
        switched = np.zeros(len(population), dtype=bool)
        for _ in range(n_steps):
            closest = np.argsort(np.abs(decisions))
            margin = closest[: max(np.count_nonzero(np.abs(decisions) < 1), 5 * size)]
            if phase == "localisation":
                chosen = self._centres(population, margin, size)
            elif phase == "stabilisation":
                unstable = self._centres(population, np.flatnonzero(switched), size // 2)
                rest = self._centres(population, margin, size - len(unstable))
                chosen = np.append(unstable, rest)
            else:
                chosen = self._centres(population, closest[: 10 * size], size)
            points = np.unique(population[chosen], axis=0)
            self.limit_state(points[self.limit_state.is_new(points)])
            self._train(tune=False)
            previous, decisions = decisions, self._decide(population)
            switched = (decisions > 0) != (previous > 0)

    def _centres(self, population: Array, rows: Indices, k: int) -> Indices:
        """The points nearest to k cluster centres. A centre itself may lie off a curved margin."""
        if len(rows) <= k:
            return rows
        rows = thinned(rows, 500)
        seed = self.rng.integers(2**31)
        means = KMeans(k, init="random", n_init=1, max_iter=10, random_state=seed)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return rows[means.fit_transform(population[rows]).argmin(axis=0)]

    def _train(self, tune: bool) -> None:
        points, labels = self.limit_state.points, self.limit_state.excesses > self.threshold
        if labels.all() or not labels.any():
            self._classifier = 1.0 if labels.all() else -1.0
            return
        if tune and min(labels.sum(), (~labels).sum()) >= 6:
            self._settings = _cross_validated(points, self.limit_state.excesses - self.threshold)
        self._classifier = _fitted(points, labels, *self._settings)

    def _decide(self, points: Array) -> Array:
        """The classifier's decision function, by our own kernel, which is many times faster."""
        if isinstance(svc := self._classifier, float):
            return np.full(len(points), svc)
        scale, form = math.sqrt(svc.gamma), matern(math.inf).form
        blocks = (
            svc.dual_coef_[0]
            @ kernels.correlation(form, scale * svc.support_vectors_, scale * points[i : i + 512])
            for i in range(0, len(points), 512)
        )
        return np.concatenate([[], *blocks]) + svc.intercept_[0]

    def _audit(self, failing: Array) -> None:
        """The original has no error bar. Ours is the share of its failures that are false."""
        points = np.unique(failing[self.rng.integers(len(failing), size=_AUDIT_POINTS)], axis=0)
        wrong = np.count_nonzero(self.limit_state(points) <= 0)
        self.error = (wrong + 1) / len(points)
        if wrong > _TOLERATED_ERRORS * len(points):
            self.objection = verdicts.FALSE_FAILURES(wrong=wrong, n=len(points))


def _fitted(points: Array, labels: NDArray[np.bool_], cost: float, width: float) -> Any:
    return SVC(C=cost, gamma=width, tol=1e-2).fit(points, labels)


def _cross_validated(points: Array, distances: Array) -> tuple[int, float]:
    """Three folds of the evaluations nearest the threshold, since the others are never in doubt."""
    labels = distances > 0
    sides = (np.flatnonzero(labels == side) for side in (False, True))
    rows = np.concatenate([side[np.argsort(np.abs(distances[side]))[:200]] for side in sides])
    folds = np.arange(len(rows)) % 3

    def errors(settings: tuple[int, float]) -> int:
        total = 0
        for k in range(3):
            train, test = rows[folds != k], rows[folds == k]
            classifier = _fitted(points[train], labels[train], *settings)
            total += int((classifier.predict(points[test]) != labels[test]).sum())
        return total

    width = min(((_COSTS[0], width) for width in _WIDTHS), key=errors)[1]
    return min(((cost, width) for cost in _COSTS), key=errors)


def _ball(n: int, d: int, radius: float, rng: np.random.Generator) -> Array:
    directions = rng.standard_normal((n, d))
    lengths = np.linalg.norm(directions, axis=1)[:, None]
    return directions * (radius * rng.random((n, 1)) ** (1 / d) / lengths)
