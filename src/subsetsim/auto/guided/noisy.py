"""Kriging with a nugget of any size."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.auto.guided.guide import Fit
from subsetsim.auto.surrogate.selection import SHRINKAGE
from subsetsim.kriging import reml
from subsetsim.kriging.model import Kriging

_RETUNE = 1.3  # growth of the data


class NoisyFitter:
    def __init__(self) -> None:
        self.kriging: Kriging | None = None
        self._tuned_at = 0

    def fit(self, points: Array, values: Array, rows: Indices) -> Fit:
        """To these rows alone. The others count as left out."""
        build, old = partial(Kriging, points[rows], values[rows]), self.kriging
        if old and old.points.shape[1] != points.shape[1]:
            old = None
        if old and len(points) < _RETUNE * self._tuned_at:
            kriging = old.with_data(points[rows], values[rows])
        else:
            kriging, self._tuned_at = _tuned(build, old, points.shape[1]), len(points)
        self.kriging, left_out = kriging, kriging.predict(points)
        left_out[rows] = kriging.leave_one_out()
        return Fit(kriging.predict, left_out, values, kriging.ranges)


def _tuned(build: Callable[..., Kriging], old: Kriging | None, d: int) -> Kriging:
    score = partial(reml.penalised_deviance, shrinkage=SHRINKAGE)
    starts = [(np.full(d, r), 2.5, g) for r, g in product((3.0, 15.0, 100.0), (1e-6, 1e-4, 1e-2))]
    if old:
        starts = [*starts[::2], (old.ranges, old.nu, old.nugget)]
    best = min((build(*it) for it in starts), key=score)
    for _ in range(1 if old else 2):
        rivals = [(best.ranges, best.nu, min(best.nugget * k, 3)) for k in (0.03, 0.3, 3, 30)]
        rivals += [(best.ranges * k, {1.5: 2.5, 2.5: 1.5}[best.nu], best.nugget) for k in (0.5, 2)]
        best = min([best, *(build(*it) for it in rivals)], key=score)
        tune = partial(build, nu=best.nu, nugget=best.nugget)
        best = reml.descend(tune, best.ranges, SHRINKAGE, 10)
    return best
