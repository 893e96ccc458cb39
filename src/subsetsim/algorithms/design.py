"""The evaluations that a surrogate learns from."""

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.protocol import Model


class Design:
    """Evaluates a model, and keeps the points with their values. It only ever grows."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._points = np.empty((0, model.dimension))
        self._values = np.empty(0)

    @property
    def data(self) -> tuple[Array, Array]:
        return self._points, self._values

    @property
    def n_answers(self) -> int:
        return len(self._values)

    def add(self, points: Array) -> Array:
        """Returns the values that were added."""
        values = self.model(points)
        self._points = np.concatenate([self._points, points])
        self._values = np.concatenate([self._values, values])
        return values

    def is_new(self, points: Array) -> Mask:
        known = {point.tobytes() for point in self._points}
        return np.array([point.tobytes() not in known for point in points], dtype=bool)

    def sites(self, points: Array) -> Array:
        """Where a surrogate is to see these points."""
        return points
