"""Two-stage importance sampling on a kriging surrogate (section 4.2.1 of Li's thesis).

The first stage is the maximin design of Auffray et al. (2011), and g that of Dubourg et al. (2011).
Plain sampling, (4.9), cannot reach a rare event, so particles integrate g and draw from (4.5).
"""

import math
from dataclasses import dataclass

import numpy as np

from reproduction.comparison.contenders import common
from subsetsim.arguments import Array
from subsetsim.kriging import coverage
from subsetsim.kriging.covariance import Matern
from subsetsim.kriging.designs import maximin_latin_hypercube
from subsetsim.kriging.model import Kriging
from subsetsim.problem import Problem
from subsetsim.smc.moves import pcn
from subsetsim.smc.particles import Particles, effective_ancestors
from subsetsim.smc.sampler import sample

_LARGEST_DESIGN = 200
_REACH = 5.0  # sds of the design, each way
_TRIALS = 100  # of which it is the best
_PARTICLES = 10_000
_P0 = 0.1
_MOST_STAGES = 20


@dataclass
class _FixedSubsets:
    surrogate: Kriging
    resolution = 1e-4
    log_coverage = staticmethod(coverage.log_coverage)  # (4.6)

    def respond(self, points: Array) -> Array:
        return self.surrogate.predict(points)

    def next_threshold(self, particles: Particles) -> float:
        guess = float(np.quantile(particles.responses[:, 0], 1 - _P0))
        importance = np.exp(-particles.log_coverage)
        return coverage.solve_threshold(particles.responses, importance, _P0, guess)


def method(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    model, d = common.standard_model(problem, budget), problem.dimension
    size = min(budget // 2, _LARGEST_DESIGN)
    if size < d + 2:
        return common.NO_ESTIMATE
    design = _REACH * (2 * maximin_latin_hypercube(size, d, _TRIALS, rng) - 1)
    values = model(design)
    known = np.isfinite(values)
    subsets = _FixedSubsets(Matern().fit(design[known], values[known]))

    run = sample(subsets, pcn(d), model, _PARTICLES, _MOST_STAGES, rng)
    if not run.probability:
        return 0.0, math.inf
    ancestors = effective_ancestors(run.particles.ancestors, run.weights)
    rough_cov = math.sqrt(max(1 / ancestors - 1 / _PARTICLES, 0))

    def at_failure(points: Array) -> tuple[Array, Array]:
        responses = subsets.respond(points)
        return responses, subsets.log_coverage(responses, 0.0)

    particles = run.particles
    particles.log_coverage = subsets.log_coverage(particles.responses, 0.0)
    particles.resample(run.weights, rng, "residual")
    pcn(d)(particles, at_failure, rng)
    chosen = rng.permutation(_PARTICLES)[: int(model.remaining)]
    terms = (model(particles.points[chosen]) > 0) * np.exp(-particles.log_coverage[chosen])
    correction, correction_cov = common.mean_and_cov(terms)  # (4.10)
    return run.probability * correction, math.hypot(rough_cov, correction_cov)  # (4.11)
