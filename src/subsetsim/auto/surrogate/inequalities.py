"""What a Gaussian process learns from signs alone, by expectation propagation (Minka 2001)."""

import math

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.compiled import compiled

_MOST_SWEEPS = 12  # with signs that contradict each other it never settles
_SETTLED = 0.1  # sds: the largest move of a mean in the last sweep
_WORST = -6.0  # sds: a sign that is more surprising counts as this, lest one wrong sign decide all


def cost_of_signs(scores: Array) -> float:
    """Minus twice the log probability that independent normals with these means are positive."""
    return float(-2 * special.log_ndtr(np.maximum(scores, _WORST)).sum())


@compiled
def propagate(
    mean: Array, covariance: Array, signs: Array, noise: Array
) -> tuple[Array, Array, float]:
    """Gaussian sites that stand for the signs of a normal vector, which is seen through noise.

    Returns their precisions, those times their means, and minus twice the log probability of the
    signs, from the first sweep. Rasmussen and Williams (2006), algorithm 3.5.
    """
    n = len(mean)
    mean, covariance = mean.copy(), covariance.copy()
    precisions, shifts, cost = np.zeros(n), np.zeros(n), 0.0
    for sweep in range(_MOST_SWEEPS):
        largest_move = 0.0
        for i in range(n):
            variance = covariance[i, i]
            if variance <= 0 or 1 / variance <= precisions[i] * (1 + 1e-9):
                continue
            cavity_variance = 1 / (1 / variance - precisions[i])
            cavity_mean = cavity_variance * (mean[i] / variance - shifts[i])
            total = cavity_variance + noise[i]
            score = max(signs[i] * cavity_mean / math.sqrt(total), _WORST)
            chance = 0.5 * math.erfc(-score / math.sqrt(2))
            hazard = math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) / chance
            if sweep == 0:
                cost -= 2 * math.log(chance)
            new_mean = cavity_mean + signs[i] * cavity_variance * hazard / math.sqrt(total)
            kept = 1 - cavity_variance / total * hazard * (score + hazard)
            new_variance = cavity_variance * kept
            more_precision = 1 / new_variance - 1 / variance
            more_shift = new_mean / new_variance - mean[i] / variance
            precisions[i] += more_precision
            shifts[i] += more_shift
            move = max(
                abs(new_mean - mean[i]) / math.sqrt(variance), abs(1 - new_variance / variance)
            )
            largest_move = max(largest_move, move)
            column = covariance[i].copy()
            mean += column * ((new_mean - mean[i]) / variance)
            factor = (variance - new_variance) / variance**2
            if abs(factor) * variance > 1e-9:
                for j in range(n):
                    for k in range(n):
                        covariance[j, k] -= factor * column[j] * column[k]
        if largest_move < _SETTLED:
            break
    return precisions, shifts, cost
