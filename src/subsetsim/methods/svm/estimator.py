"""A re-implementation from Table 4.1 of Li's thesis."""

import math
import warnings
from dataclasses import replace
from typing import Unpack

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from subsetsim import arguments
from subsetsim.arguments import Array, Indices, Seed
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods import verdicts
from subsetsim.methods.reporting import declined, result_of_run
from subsetsim.methods.skipping import skip_objection
from subsetsim.methods.subset import ExactSubsets
from subsetsim.methods.svm.classifiers import WIDTHS, Classifier, cross_validated, trained
from subsetsim.methods.svm.variants import VARIANTS, Variant
from subsetsim.problem import Problem
from subsetsim.result import Result
from subsetsim.smc import moves
from subsetsim.smc.particles import Particles, thinned
from subsetsim.smc.sampler import check_settings, sample

_THRESHOLD_POINTS, _FIRST_DESIGN, _AUDIT_POINTS = 100, 50, 100
_CONVERGENCE_STEPS, _CHAIN_LENGTH = 16, 10
_MAX_DIMENSION = 50
_TOLERATED_ERRORS = 0.1  # the share of false failures in the audit


def svm_subset_simulation(
    problem: Problem,
    m: int = 200_000,
    *,
    variant: str = "default",
    audit: bool = True,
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
        variant: "ferum" makes the choices of the authors' code; docs/methods.md lists them.
        audit: End with 100 evaluations of predicted failures, and add the share that is false to
            `cov`. The original has no such check.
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
    choices = VARIANTS[arguments.one_of("variant", variant, VARIANTS)]
    audit = arguments.flag("audit", audit)
    if problem.dimension > _MAX_DIMENSION:
        verdict = verdicts.TOO_MANY_INPUTS(surrogate="A classifier", d=problem.dimension)
        return declined(limit_state, method, verdict)
    # Journals name a run by its settings, so the defaults of later options are left out.
    later_settings = (variant,) * (variant != "default") + ("no audit",) * (not audit)
    with limit_state.session((method, m, p0, *later_settings), rng) as rng:
        subsets = ClassifiedSubsets(limit_state, p0, choices, audit, rng)
        run = sample(subsets, choices.move(problem.dimension), limit_state, m, max_stages, rng)
    skips = skip_objection(limit_state, staged=True)
    return result_of_run(run, limit_state, method, subsets.objection, subsets.error, skips=skips)


class ClassifiedSubsets(ExactSubsets):
    """Responses are the threshold plus the classifier's decision, so they compare as values do."""

    resolution = 1e-3

    def __init__(
        self,
        limit_state: LimitState,
        p0: float,
        variant: Variant,
        audit: bool,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(limit_state, max(1, round(p0 * _THRESHOLD_POINTS)))
        self.variant, self.audit, self.rng = variant, audit, rng
        self.threshold, self.error = -math.inf, 0.0
        self._classifier = Classifier.constant(True, limit_state.dimension)
        self._settings = (variant.costs[0], WIDTHS[2])
        self._forgotten: Indices = np.empty(0, dtype=int)
        self._tuning, self._centred = True, limit_state.problem.space.centred

    def respond(self, points: Array) -> Array:
        if self.threshold == -math.inf:
            return np.full((len(points), 1), -np.inf)
        step = -self.threshold / 2 or 1.0  # only the last stage reaches above 0
        decisions = self._classifier.decide(self._centred(points))
        return (self.threshold + step * np.clip(decisions, -1, 1))[:, None]

    def next_threshold(self, particles: Particles) -> float | None:
        population = self._centred(particles.points[self.rng.permutation(len(particles))])
        coarse, finer = map(self._centred, self._explored(population))
        self._start_design(population, coarse)
        values = self.limit_state(population[:_THRESHOLD_POINTS])[:, None]
        threshold = super().next_threshold(replace(particles, responses=values))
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
            self.objection = verdicts.SUBSET_LOST
            return None
        if threshold == 0 and self.audit:
            self._audit(particles.points[responses[:, 0] > 0])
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
        limit_state, n_clusters = self.limit_state, self.variant.cluster_points
        if self.variant.forget and self.threshold > -math.inf:
            self._forgotten = np.flatnonzero(limit_state.excesses <= self.threshold)
        if n_clusters:
            self._evaluate(coarse[self._centres(coarse, np.arange(len(coarse)), n_clusters)])
        elif self.threshold == -math.inf:
            radius = np.linalg.norm(population, axis=1).max()
            ball = _ball(_FIRST_DESIGN, limit_state.dimension, radius, self.rng)
            limit_state(self._centred(ball))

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
        self.limit_state(points[self.limit_state.is_new(points)])

    def _train(self, tune: bool) -> None:
        points = np.delete(self.limit_state.points, self._forgotten, axis=0)
        distances = np.delete(self.limit_state.excesses, self._forgotten) - self.threshold
        points, distances = points[~np.isnan(distances)], distances[~np.isnan(distances)]
        labels = distances > 0
        if tune and min(labels.sum(), (~labels).sum()) >= 6:
            self._settings = cross_validated(points, distances, self.variant.costs)
        self._classifier = trained(points, labels, *self._settings, self._classifier)

    def _audit(self, failing: Array) -> None:
        """The original has no error bar. Ours is the share of its failures that are false."""
        points = np.unique(failing[self.rng.integers(len(failing), size=_AUDIT_POINTS)], axis=0)
        excess = self.limit_state(points)
        wrong, n = int((excess <= 0).sum()), int((~np.isnan(excess)).sum())
        self.error = (wrong + 1) / max(n, 1)
        if wrong > _TOLERATED_ERRORS * n:
            self.objection = verdicts.FALSE_FAILURES(wrong=wrong, n=n)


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
