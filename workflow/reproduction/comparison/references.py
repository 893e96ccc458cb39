"""The probability against which the methods are judged."""

import time
from typing import NamedTuple

import numpy as np

import subsetsim as ss
from reproduction.comparison.loading import Case
from subsetsim.evaluation.limit_state import LimitState

_EVALUATIONS_A_PARTICLE = 40  # five moves in each of eight stages
_FEWEST_PARTICLES = 10_000  # for a cov of about 7%
_MOST_NUMBERS = 5 * 10**7  # in the particles: 400 MB
_TIMED_SECONDS = 0.2
_MOST_TIMED = 10_000  # points in one call
_TARGET_COV = 0.01
_BUDGET = 2000  # of `estimate`


class Reference(NamedTuple):
    reference: float
    reference_cov: float
    source: str


def reference_of(case: Case, size: int, seconds: float, rng: np.random.Generator) -> Reference:
    """The known one. Otherwise one from at most `size` particles, in about so many seconds."""
    problem = case.problem
    if case.reference:
        return Reference(case.reference, case.reference_cov, "given")
    if isinstance(problem, ss.benchmarks.Benchmark):
        return Reference(problem.exact_probability, 0.0, "quadrature")

    affordable = seconds / (_EVALUATIONS_A_PARTICLE * _seconds_an_evaluation(problem, rng))
    if affordable >= min(size, _FEWEST_PARTICLES):
        m = int(min(size, affordable, _MOST_NUMBERS / problem.dimension))
        result = ss.subset_simulation(problem, m, rng=rng)
        source = f"subset simulation with {m:,} particles"
    else:
        result = ss.estimate(problem, _TARGET_COV, _BUDGET, rng=rng)
        source = "estimate, as the model is too slow to sample. That favours estimate"
    if result.status != "converged":
        source += f". It did not converge: {result.message}"
    return Reference(result.probability, result.cov, source)


def _seconds_an_evaluation(problem: ss.Problem, rng: np.random.Generator) -> float:
    limit_state, n = LimitState(problem), 1
    limit_state(np.zeros((1, problem.dimension)))  # a first call may compile or import
    while True:
        start = time.perf_counter()
        limit_state(rng.standard_normal((n, problem.dimension)))
        seconds = time.perf_counter() - start
        if seconds > _TIMED_SECONDS or n >= _MOST_TIMED:
            return seconds / n
        n *= 10
