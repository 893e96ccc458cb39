"""Bayesian subset simulation (Table 2 of Bect, Li and Vazquez, 2016)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from subsetsim.algorithms.design import Design
from subsetsim.arguments import Array, Mask
from subsetsim.kriging import coverage
from subsetsim.kriging.covariance import Matern
from subsetsim.kriging.criteria import Criterion, prune
from subsetsim.smc.particles import Particles, thinned


@dataclass(frozen=True)
class StageRules:
    p0: float
    covariance: Matern
    refit_every: int
    criterion: Criterion
    absolute: bool
    eta: float
    eta_final: float
    least: int
    hold_threshold: bool


class Doubt(NamedTuple):
    """What the surrogate leaves open of a subset."""

    tau: Array  # of each particle, over its g_{t-1}
    share: float  # of the subset that may be misclassified
    squared_cov: float  # δ̂², if the stage ended now
    is_small: bool  # by the stopping rule


class KrigingSubsets:
    """Subsets of the surrogate: g_t is the posterior probability of exceeding u_t."""

    resolution = 1e-4

    def __init__(self, design: Design, rules: StageRules, batch_size: int = 1) -> None:
        """`design` holds the initial evaluations already."""
        self.design = design
        self.rules = rules
        self.batch_size = batch_size
        self.surrogate = rules.covariance.fit(*design.data)
        self.squared_cov = 0.0  # δ̂² of Appendix A, over the finished stages
        self.misclassified_share = 0.0
        self.halted = False  # then the stages that are left run on the surrogate as it is
        self._steps = 0

    def respond(self, points: Array) -> Array:
        return self.surrogate.predict(self.design.sites(points))

    def log_coverage(self, responses: Array, threshold: float) -> Array:
        return coverage.log_coverage(responses, threshold)

    def next_threshold(self, particles: Particles) -> float:
        """The estimation phase of a stage: evaluate until the subset is known well enough."""
        rules, before = self.rules, thinned(particles.responses[:, 0])
        importance = np.exp(-particles.log_coverage)
        enough = self.design.n_answers + rules.least

        def solve(guess: float) -> float:  # (20)
            return coverage.solve_threshold(particles.responses, importance, rules.p0, guess)

        threshold = solve(float(np.quantile(before, 1 - rules.p0)))
        while True:
            doubt = self._assess(particles, importance, threshold)
            done = doubt.is_small and self.design.n_answers >= enough
            stop = done or self.halted
            if points := [] if stop else self._choose(particles, importance, threshold, doubt.tau):
                self._learn(np.array(points))
                self._predict(particles, threshold)
                threshold = threshold if rules.hold_threshold else solve(threshold)
                continue
            if not done and not (doubt.is_small and threshold == 0):
                self.halted = True
            held, threshold = threshold, solve(threshold)
            if not held < threshold == 0:  # else this has just become the last stage
                break

        self.squared_cov, self.misclassified_share = doubt.squared_cov, doubt.share
        return threshold

    def _assess(self, particles: Particles, importance: Array, u: float) -> Doubt:
        rules, m = self.rules, len(particles)
        ratio, kappa, tau = coverage.assess(particles.responses, importance, u)
        squared_cov = kappa / m + (1 + kappa / m) * self.squared_cov  # Appendix A
        eta = rules.eta if u < 0 else rules.eta_final
        if rules.absolute:
            rows = tau.nonzero()[0]
            tau[rows] *= self._is_new(particles.points[rows])  # jitter is no real doubt
            is_small = (tau / importance).mean() <= eta  # Remark 9
        else:
            eta *= max(math.sqrt(squared_cov), 1 / m) if u == 0 else 1
            is_small = tau.sum() <= eta * m * ratio  # (21)
        return Doubt(tau, float(tau.mean() / ratio) if ratio else math.inf, squared_cov, is_small)

    def _predict(self, particles: Particles, u: float) -> None:
        particles.responses = self.respond(particles.points)

    def _choose(self, particles: Particles, importance: Array, u: float, tau: Array) -> list[Array]:
        """The best particles by the criterion, (8), among those not yet evaluated."""
        criterion = self.rules.criterion
        size = int(min(self.batch_size, self.design.model.remaining))
        kept = prune(tau) if criterion.is_integral else np.arange(len(particles))
        allowed = self._is_new(particles.points[kept])
        if not allowed.any():  # nothing is in doubt, yet the stage owes evaluations
            mean, sd = particles.responses.T
            kept = np.argsort(np.abs(mean - u) / sd)[:100]
            allowed = self._is_new(particles.points[kept])
        points = self.design.sites(particles.points[kept])
        rows = criterion.choose(self.surrogate, points, importance[kept], allowed, size, u)
        return list(points[rows])

    def _is_new(self, points: Array) -> Mask:
        return self.design.is_new(self.design.sites(points))

    def _learn(self, points: Array) -> None:
        self.design.add(points)
        self._steps += 1
        covariance = self.rules.covariance
        update = covariance.keep if self._steps % self.rules.refit_every else covariance.fit
        self.surrogate = update(*self.design.data, self.surrogate)
