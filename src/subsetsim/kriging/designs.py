"""Initial designs."""

import numpy as np

from subsetsim.arguments import Array
from subsetsim.compiled import compiled

_TRIALS = 10_000  # Q of section 4.2.1


@compiled
def maximin_latin_hypercube(n: int, d: int, trials: int, rng: np.random.Generator) -> Array:
    """Of `trials` random Latin hypercubes in [0, 1]^d, the one whose closest pair is farthest.

    Each is drawn point by point, and dropped at the first pair that is too close.
    """
    strata = np.empty((n, d))
    for i in range(n):
        strata[i] = i
    design, best, best_separation = np.empty((n, d)), np.empty((n, d)), -1.0
    for _ in range(trials):
        separation = np.inf
        for i in range(n):
            for k in range(d):
                # One uniform picks a free stratum, and its remainder the place within it.
                draw = rng.random() * (n - i)
                pick = i + int(draw)
                strata[i, k], strata[pick, k] = strata[pick, k], strata[i, k]
                design[i, k] = (strata[i, k] + draw - int(draw)) / n
            for j in range(i):
                distance = 0.0
                for k in range(d):
                    distance += (design[i, k] - design[j, k]) ** 2
                separation = min(separation, distance)
            if separation <= best_separation:
                break
        if separation > best_separation:
            design, best, best_separation = best, design, separation
    return best


def initial_design(
    kind: str, n: int, d: int, reach: float, m: int, rng: np.random.Generator
) -> Array:
    """A maximin "hypercube" in ±reach, or a "greedy" maximin choice from m points of the inputs."""
    if kind == "hypercube":
        return reach * (2 * maximin_latin_hypercube(n, d, _TRIALS, rng) - 1)
    return far_apart(rng.standard_normal((max(m, n), d)), n, rng)


@compiled
def distances_to_nearest(points: Array, design: Array) -> Array:
    columns = np.ascontiguousarray(points.T)
    nearest, squares = np.full(len(points), np.inf), np.zeros(len(points))
    for other in design:
        for k, coordinate in enumerate(other):
            for j in range(len(points)):
                squares[j] += (columns[k, j] - coordinate) ** 2
        for j in range(len(points)):
            nearest[j], squares[j] = min(nearest[j], squares[j]), 0.0
    return np.sqrt(nearest)


def far_apart(points: Array, k: int, rng: np.random.Generator) -> Array:
    """A random point and then, each time, the one farthest from those before it."""
    chosen = [points[rng.integers(len(points))]]
    distances = np.full(len(points), np.inf)
    while len(chosen) < k:
        distances = np.minimum(distances, np.square(points - chosen[-1]).sum(axis=1))
        chosen.append(points[distances.argmax()])
    return np.array(chosen)
