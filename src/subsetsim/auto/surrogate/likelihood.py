"""The compiled inner loop of a fit: the kernel's posterior density, its gradient, and their search.

`kernel.py` has the covariance, and the tests check one against the other. Parameters come packed:
the logarithms named below, those of the relevances, those of the rates, and then the directions.
"""

import math

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.compiled import compiled

# The place of each logarithm among the packed parameters.
BOWL = 0  # the variance of a curvature that all inputs share
SQUARES = 1  # of a curvature along each input
SMOOTH = 2  # of the Gaussian part
RIDGE = 3  # of the part on the active subspace
NOISE = 4  # of the nugget
REMOTE_NOISE = 5  # of the further nugget of runs far out
RANGE = 6  # the correlation length of the Gaussian part
QUADRATIC = 7  # the variance of a full quadratic, with its cross terms
N_LOGS = 8
CONSTANT = 10.0  # the variance of the mean
JITTER = 1e-13  # of each variance, so that rounding leaves the matrix positive definite
SCALE_PRIOR = 1.0  # degrees of freedom of the inverse gamma prior on the common variance

_MEMORY = 10  # of the L-BFGS search
_SETTLED = 0.01  # in deviance, gained by each of two steps in a row
_LONGEST_STEP = 3.0  # in any one parameter


@compiled
def _inverse_root(matrix: Array) -> Array:
    """The inverse of the Cholesky factor."""
    factor = np.linalg.cholesky(matrix)
    root = np.zeros_like(factor)
    for i in range(len(factor)):
        row = root[i]
        row[i] = 1.0
        for k in range(i):
            weight, above = factor[i, k], root[k]
            for j in range(k + 1):
                row[j] -= weight * above[j]
        for j in range(i + 1):
            row[j] /= factor[i, i]
    return root


@compiled
def deviance(packed: Array, features: Array, values: Array, remote: Mask) -> tuple[float, Array]:
    """Less a constant, and its gradient (Rasmussen and Williams 2006, equation 5.9).

    For a row it is the mean over the members.
    """
    (n, d), members = features.shape, values.shape[1]
    rank = (len(packed) - N_LOGS - d) // (d + 1)
    first_rate = N_LOGS + d
    sizes, shares = np.exp(packed[:N_LOGS]), np.exp(packed[N_LOGS:first_rate])
    shares /= shares.sum()
    x = features * np.sqrt(shares)
    squares = x * x
    norms = squares.sum(axis=1)
    squares_size = sizes[SQUARES] * d
    rate = sizes[RANGE] ** -2
    along = np.zeros((rank, n))
    directions = packed[first_rate + rank :].copy().reshape(rank, d)
    stretches = np.exp(packed[first_rate : first_rate + rank])
    for r in range(rank):
        stretches[r] *= math.sqrt(d / (directions[r] @ directions[r]))
        along[r] = stretches[r] * (x @ directions[r])

    inner, matrix = x @ x.T, squares @ squares.T
    smooth = np.zeros((n, n))
    ridge = np.zeros((n, n))
    ridge_slope = np.zeros((n, n))
    for i in range(n):
        for j in range(i + 1):
            apart = norms[i] + norms[j] - 2 * inner[i, j]
            smooth[i, j] = sizes[SMOOTH] * math.exp(-min(rate * apart / 2, 200.0))
            if rank:
                squared = 0.0
                for r in range(rank):
                    squared += 5 * (along[r, i] - along[r, j]) ** 2
                distance = math.sqrt(squared)
                decay = sizes[RIDGE] * math.exp(-min(distance, 200.0))
                ridge[i, j] = decay * (1 + distance + squared / 3)
                ridge_slope[i, j] = 5 / 3 * decay * (1 + distance)
            entry = CONSTANT + inner[i, j] + sizes[BOWL] * norms[i] * norms[j]
            entry += sizes[QUADRATIC] * inner[i, j] ** 2
            entry += squares_size * matrix[i, j] + smooth[i, j] + ridge[i, j]
            matrix[i, j] = matrix[j, i] = entry
        matrix[i, i] += JITTER * matrix[i, i] + sizes[NOISE] + sizes[REMOTE_NOISE] * remote[i]
    gradient = np.zeros(len(packed))
    try:
        root = _inverse_root(matrix)
    except Exception:
        return math.inf, gradient

    whitened, total = root @ values, 0.0
    for k in range(members):
        misfit = SCALE_PRIOR + np.square(whitened[:, k]).sum()
        total += (n + SCALE_PRIOR) * math.log(misfit) / members
        whitened[:, k] *= math.sqrt((n + SCALE_PRIOR) / (misfit * members))
    solved = root.T @ whitened
    pull = root.T @ root - solved @ solved.T  # the derivative by the matrix
    on_norms, on_squares = pull @ norms, pull @ squares
    smooth_sums, by_along = np.zeros(n), np.zeros((rank, n))
    for i in range(n):
        total -= 2 * math.log(root[i, i])
        gradient[NOISE] += sizes[NOISE] * pull[i, i]
        gradient[REMOTE_NOISE] += sizes[REMOTE_NOISE] * remote[i] * pull[i, i]
        gradient[SMOOTH] += pull[i, i] * smooth[i, i]
        gradient[RIDGE] += pull[i, i] * ridge[i, i]
        gradient[QUADRATIC] += sizes[QUADRATIC] * pull[i, i] * inner[i, i] ** 2
        pull[i, i] *= 1 + 2 * sizes[QUADRATIC] * inner[i, i]
        for j in range(i):
            on_smooth = pull[i, j] * smooth[i, j]
            gradient[SMOOTH] += 2 * on_smooth
            gradient[RANGE] += 2 * rate * on_smooth * (norms[i] + norms[j] - 2 * inner[i, j])
            gradient[RIDGE] += 2 * pull[i, j] * ridge[i, j]
            on_quadratic = 2 * sizes[QUADRATIC] * pull[i, j] * inner[i, j]
            gradient[QUADRATIC] += on_quadratic * inner[i, j]
            smooth_sums[i] += on_smooth
            smooth_sums[j] += on_smooth
            for r in range(rank):
                force = 2 * pull[i, j] * ridge_slope[i, j] * (along[r, j] - along[r, i])
                by_along[r, i] += force
                by_along[r, j] -= force
            pull[i, j] = pull[j, i] = pull[i, j] + rate * on_smooth + on_quadratic
    gradient[BOWL] = sizes[BOWL] * (norms @ on_norms)
    gradient[SQUARES] = squares_size * (squares * on_squares).sum()

    by_x, by_weights = pull @ x, np.zeros(d)
    for i in range(n):
        radial = 2 * sizes[BOWL] * on_norms[i] - rate * smooth_sums[i]
        for k in range(d):
            outwards = radial + 2 * squares_size * on_squares[i, k]
            by_weights[k] += x[i, k] * (by_x[i, k] + outwards * x[i, k])
    for r in range(rank):
        by_direction = stretches[r] * (by_along[r] @ x)
        by_weights += by_direction * directions[r] / 2
        gradient[first_rate + r] = by_rate = by_direction @ directions[r]
        start = first_rate + rank + r * d
        length = directions[r] @ directions[r]
        gradient[start : start + d] = by_direction - directions[r] * (by_rate / length)
    gradient[N_LOGS:first_rate] = by_weights - shares * by_weights.sum()
    return total, gradient


@compiled
def prior(packed: Array, priors: Array, dimension: int) -> tuple[float, Array]:
    """Minus twice its logarithm, and the gradient. A column of `priors` has a mean and an sd.

    The relevances are about their own mean.
    """
    gaps = packed - priors[0]
    gaps[N_LOGS : N_LOGS + dimension] -= gaps[N_LOGS : N_LOGS + dimension].mean()
    slopes = gaps / priors[1] ** 2
    return (gaps * slopes).sum(), 2 * slopes


@compiled
def posterior_mode(
    start: Array, priors: Array, features: Array, values: Array, remote: Mask, most_trials: int
) -> Array:
    """By L-BFGS (Nocedal and Wright 2006, algorithm 7.4), within the bounds in `priors[2:]`."""
    moves = np.zeros((_MEMORY, len(start)))
    changes = np.zeros((_MEMORY, len(start)))
    here, trial, step = start.copy(), start.copy(), np.zeros(len(start))
    least, gradient, n_pairs, n_small = math.inf, np.zeros(len(start)), 0, 0
    for _ in range(most_trials):
        value, slope = deviance(trial, features, values, remote)
        penalty, penalty_slope = prior(trial, priors, features.shape[1])
        value, slope = value + penalty, slope + penalty_slope
        if not value < least:
            step *= 0.3
            if np.abs(step).max() < 1e-9:
                break
        else:
            slope *= ~((trial <= priors[2]) & (slope > 0) | (trial >= priors[3]) & (slope < 0))
            if least < math.inf and (trial - here) @ (slope - gradient) > 0:
                moves[n_pairs % _MEMORY] = trial - here
                changes[n_pairs % _MEMORY] = slope - gradient
                n_pairs += 1
            n_small = n_small + 1 if least - value < _SETTLED else 0
            here, least, gradient = trial, value, slope
            if n_small == 2 or not gradient.any():
                break
            step = -_times_inverse_hessian(gradient, moves, changes, n_pairs) * (gradient != 0)
            step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        trial = np.minimum(np.maximum(here + step, priors[2]), priors[3])
    return here


@compiled
def _times_inverse_hessian(gradient: Array, moves: Array, changes: Array, n_pairs: int) -> Array:
    if not n_pairs:
        return gradient / max(math.sqrt(gradient @ gradient), 1.0)
    vector, weights = gradient.copy(), np.zeros(_MEMORY)
    for age in range(min(n_pairs, _MEMORY)):
        k = (n_pairs - 1 - age) % _MEMORY
        weights[k] = (moves[k] @ vector) / (moves[k] @ changes[k])
        vector -= weights[k] * changes[k]
    k = (n_pairs - 1) % _MEMORY
    vector *= (moves[k] @ changes[k]) / (changes[k] @ changes[k])
    for age in range(min(n_pairs, _MEMORY) - 1, -1, -1):
        k = (n_pairs - 1 - age) % _MEMORY
        vector += moves[k] * (weights[k] - (changes[k] @ vector) / (moves[k] @ changes[k]))
    return vector
