"""A few small neural networks. Being piecewise linear, they follow creases that kriging cannot."""

import warnings
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.guided.guide import Fit

_FOLDS, _LAYERS, _DECAY = 4, (32, 16), 0.05
_FIRST_STEPS, _LATER_STEPS = 300, 120  # of L-BFGS: a later fit starts from the one before


class NetworkFitter:
    """Each network never sees one fold of the data, so its errors there are honest."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._networks = rng, list[Any]()

    def fit(self, points: Array, values: Array) -> Fit:
        from sklearn.neural_network import MLPRegressor  # slow to import

        if not self._networks or self._networks[0].n_features_in_ != points.shape[1]:
            how = {"solver": "lbfgs", "alpha": _DECAY, "warm_start": True, "tol": 1e-7}
            self._networks = [
                MLPRegressor(
                    hidden_layer_sizes=_LAYERS, max_iter=_FIRST_STEPS, random_state=seed, **how
                )
                for seed in self._rng.integers(2**32, size=_FOLDS).tolist()
            ]
        folds, unit = np.arange(len(values)) % _FOLDS, float(values.std()) or 1.0
        for fold, network in enumerate(self._networks):
            with warnings.catch_warnings(action="ignore"):  # that the steps ran out
                network.fit(points[folds != fold], values[folds != fold] / unit)
            network.max_iter = _LATER_STEPS
        layers = [[*zip(it.coefs_, it.intercepts_, strict=True)] for it in self._networks]

        def each(points: Array) -> Array:
            return unit * np.array([_forward(it, points) for it in layers])

        predicted = each(points)
        unseen = predicted[folds, np.arange(len(values))]
        least = float(np.median(np.abs(unseen - values))) + 1e-9 * unit

        def predict(points: Array) -> Array:
            outputs = each(points)
            return np.column_stack([outputs.mean(axis=0), np.full(len(points), least)])

        return Fit(predict, np.column_stack([unseen, np.full(len(points), least)]), values)


def _forward(layers: list[tuple[Array, Array]], points: Array) -> Array:
    for weights, offsets in layers[:-1]:
        points = np.maximum(points @ weights + offsets, 0)
    return (points @ layers[-1][0] + layers[-1][1])[:, 0]
