"""A fast path of BSS: after an evaluation, most particles need no new prediction.

Those beyond `SURE` standard deviations of the threshold enter no sum and no criterion, and one
evaluation seldom brings a particle in from twice as far. A stage ends on a whole prediction.
"""

import numpy as np

from subsetsim.algorithms.bss import Doubt, KrigingSubsets
from subsetsim.arguments import Array
from subsetsim.kriging.coverage import SURE
from subsetsim.smc.particles import Particles

_FEWEST_PARTICLES = 5000  # below which little is saved
_NEAR = 2 * SURE
_SURPRISE = 0.5 * SURE  # a particle that comes in by so much shows that all may have moved
_TURNS = 32  # a far particle is predicted once in so many steps


class SparingSubsets(KrigingSubsets):
    """The paper's subsets, in which far particles keep their last prediction during a stage."""

    _has_old_predictions = False

    def next_threshold(self, particles: Particles) -> float:
        threshold = super().next_threshold(particles)
        if self._has_old_predictions:  # the stage was halted
            self._predict_all(particles)
        return threshold

    def _assess(self, particles: Particles, importance: Array, u: float) -> Doubt:
        doubt = super()._assess(particles, importance, u)
        if not (doubt.is_small and self._has_old_predictions):
            return doubt
        self._predict_all(particles)
        return super()._assess(particles, importance, u)

    def _predict(self, particles: Particles, u: float) -> None:
        before = _distances(particles.responses, u)
        is_due = np.abs(before) < _NEAR
        is_due[self._steps % _TURNS :: _TURNS] = True
        rows = np.flatnonzero(is_due)
        if len(particles) < _FEWEST_PARTICLES or 2 * len(rows) > len(particles):
            self._predict_all(particles)
            return
        particles.responses[rows] = predictions = self.respond(particles.points[rows])
        self._has_old_predictions = True
        was_sure = np.abs(before[rows]) > SURE + _SURPRISE
        is_sure = np.sign(before[rows]) * _distances(predictions, u) > SURE
        if (was_sure & ~is_sure).any():
            self._predict_all(particles)

    def _predict_all(self, particles: Particles) -> None:
        particles.responses = self.respond(particles.points)
        self._has_old_predictions = False


def _distances(predictions: Array, threshold: float) -> Array:
    return (predictions[:, 0] - threshold) / predictions[:, 1]
