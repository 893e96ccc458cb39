"""The probability against which the methods are judged."""

import math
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
_TARGET_COV = 0.02
_CHECK_COV = 0.1
_AGREEMENT = 4.0  # standard errors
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
    if affordable < min(size, _FEWEST_PARTICLES):
        return _by_estimate(problem, "the model is too slow to sample", rng)
    m = int(min(size, affordable, _MOST_NUMBERS / problem.dimension))
    sampled = ss.subset_simulation(problem, m, rng=rng)
    source = f"subset simulation with {m:,} particles"

    # Either can miss a mode, and is then too low with no sign of it.
    check = ss.estimate(problem, _CHECK_COV, _BUDGET, rng=rng)
    sds = (it.probability * it.cov if it.probability else 0.0 for it in (sampled, check))
    gap = check.probability - sampled.probability
    if check.status != "converged" or abs(gap) <= _AGREEMENT * math.hypot(*sds):
        return _reference(sampled, source)
    if gap < 0:
        return _reference(sampled, f"{source}. estimate gives only {check.probability:.3g}")
    return _by_estimate(problem, f"{source} gives only {sampled.probability:.3g}", rng)


def _by_estimate(problem: ss.Problem, reason: str, rng: np.random.Generator) -> Reference:
    result = ss.estimate(problem, _TARGET_COV, _BUDGET, rng=rng)
    return _reference(result, f"estimate, since {reason}. That favours estimate")


def _reference(result: ss.Result, source: str) -> Reference:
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
