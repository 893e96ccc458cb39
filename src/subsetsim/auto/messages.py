"""What `estimate` says when it has not converged: why, and what would do."""

import math
from collections import Counter

import numpy as np

from subsetsim.auto import sampling as direct_sampling
from subsetsim.auto.learning.learner import MAX_DIMENSION, Learner, Outcome
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods.reporting import FLAT_OUTPUT

UNKNOWN_PROBABILITY = 1e-6  # for planning, when nothing better is known


def why_nothing(limit_state: LimitState, target: float) -> str:
    d = limit_state.dimension
    if d <= MAX_DIMENSION:
        return (
            f"max_evaluations={limit_state.budget} cannot pay for a first design in dimension {d}. "
            f"A smooth model takes about {rounded(20 + 8 * d)} evaluations."
        )
    return (
        f"A surrogate cannot serve in dimension {d}, and max_evaluations={limit_state.budget} is "
        f"too few for sampling. {sampling_budget(limit_state, UNKNOWN_PROBABILITY, target)} "
        f"That assumes a probability of {UNKNOWN_PROBABILITY:g}; a larger one takes less."
    )


def why_no_failure(limit_state: LimitState, outcome: Outcome) -> str:
    if outcome != "no_failure":
        return (
            f"max_evaluations={limit_state.budget} ran out before any failure was found. Raise it."
        )
    flat = f"{FLAT_OUTPUT}. " if _is_flat(limit_state) else ""
    return (
        f"{flat}No failure was found, so only an upper bound is known. Failure may be impossible, "
        "or lie in a region that the output gives no hint of. Check the threshold and the side of "
        "failure."
    )


def why_unfinished(learner: Learner, probability: float, cov: float) -> str:
    limit_state, target = learner.limit_state, learner.target
    n, d = len(learner.surrogate.labels), limit_state.dimension
    if _is_flat(limit_state):
        return f"{FLAT_OUTPUT}, and jumps, which a surrogate cannot follow. " + sampling_budget(
            limit_state, probability, target
        )
    if n < 100 + 8 * d or learner.cov < 2 * target:
        state = "before the checks were done" if cov <= target else f"at a cov of {cov:.0%}"
        if cov > 0.5:
            state = "while the surrogate was still rough. Even the interval may be far off"
        return (
            f"The evaluations ran out {state}. Raise max_evaluations: "
            f"{rounded(max(1.7 * n, 40 + 10 * d))} may do."
        )
    return (
        f"After {n} evaluations the surrogate still cannot follow the model, which may have a "
        "jump, noise, or too many inputs that matter. Even the interval may be far off. "
        + sampling_budget(limit_state, probability, target)
    )


def sampling_budget(limit_state: LimitState, probability: float, target: float) -> str:
    needed = direct_sampling.sufficient_budget(probability, target, limit_state.dimension)
    rough = direct_sampling.sufficient_budget(probability, 0.1, limit_state.dimension)
    cheaper = f", or {rounded(rough)} with target_cov=0.1" if rough < needed / 2 else ""
    return f"Sampling the model itself would take max_evaluations={rounded(needed)}{cheaper}."


def _is_flat(limit_state: LimitState) -> bool:
    values = limit_state.excesses
    ties = max(Counter(values[np.isfinite(values)].tolist()).values(), default=0)
    return ties >= max(6, 0.2 * len(values))


def rounded(evaluations: float) -> str:
    """Up, to two digits."""
    unit = 10 ** max(math.floor(math.log10(evaluations)) - 1, 0)
    return f"{math.ceil(evaluations / unit) * unit:,}"
