"""Subset simulation with adaptive thresholds (Table 1 of Bect, Li and Vazquez, 2016)."""

import numpy as np

from subsetsim.arguments import Array
from subsetsim.compiled import compiled
from subsetsim.protocol import Model
from subsetsim.smc.particles import Particles


class ExactSubsets:
    """Subsets of the model itself: g_t is the indicator of exceeding u_t."""

    resolution = 1e-7

    def __init__(self, model: Model, n_survivors: int) -> None:
        self.model = model
        self.n_survivors = n_survivors
        self.survivors: list[tuple[int, int]] = []  # of each threshold, and out of how many

    def respond(self, points: Array) -> Array:
        return self.model(points)[:, None]

    def log_coverage(self, responses: Array, threshold: float) -> Array:
        return _log_indicator(responses, threshold)

    def next_threshold(self, particles: Particles) -> float | None:
        return self._threshold_of(particles.responses[:, 0])

    def _threshold_of(self, values: Array) -> float | None:
        if not len(values):
            return None
        rank = max(len(values) - self.n_survivors - 1, 0)
        threshold = min(float(np.partition(values, rank)[rank]), 0.0)
        survivors = int(np.count_nonzero(values > threshold))
        if survivors == 0:  # the best particles tie: keep them all
            lower = values[values < threshold]
            return float(lower.max()) if len(lower) else None
        self.survivors.append((survivors, len(values)))
        return 0.0 if survivors == np.count_nonzero(values > 0) else threshold


@compiled
def _log_indicator(responses: Array, threshold: float) -> Array:
    values = responses.ravel()
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = 0.0 if values[i] > threshold else -np.inf
    return out
