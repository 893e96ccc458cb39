"""An output as a coarser model's, with a difference or a ratio that is learned."""

from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.system.numbers import Number
from subsetsim.auto.system.rows import Row, SplitRow
from subsetsim.auto.system.uncertain import Uncertain
from subsetsim.kriging.model import Kriging

Output = Number | Row | SplitRow

_MOST_LEFT = 0.5  # of an output's spread, for a trend to be worth having
_RATIO_FAVOUR = 1.5  # a ratio fits one number less


def remainder(trend: Array, block: Array) -> tuple[Array, float | None] | None:
    """What is left to learn, and the trend's factor, which is None if that is a ratio.

    None if the trend explains too little.
    """
    if trend.shape != block.shape or not np.isfinite(trend).all():
        return None
    x, y = trend - trend.mean(axis=0), block - block.mean(axis=0)
    factor = float((x * y).sum() / (np.square(x).sum() or 1.0))
    left = np.linalg.norm(y - factor * x)
    if not left < _MOST_LEFT * np.linalg.norm(y):
        return None
    if (trend * block > 0).all():  # a mesh usually errs in proportion
        ratios = block / trend
        if np.linalg.norm(block - ratios.mean(axis=0) * trend) < _RATIO_FAVOUR * left:
            return ratios, None
    return block - factor * trend, factor


@dataclass(frozen=True)
class WithTrend:
    """The trend counts as exact: its errors are part of the difference. `fitted` is its value."""

    difference: Output
    trend: Output
    factor: float | None
    fitted: Array

    @property
    def length(self) -> int:
        return self.difference.length

    @property
    def is_rough(self) -> bool:
        return self.difference.is_rough

    @property
    def is_analytic(self) -> bool:
        """A smooth difference says nothing of a mode that the coarser model lacks."""
        return False

    def predict(self, features: Array) -> Uncertain:
        return self._whole(self.difference.predict(features), self.trend.predict(features).mean)

    def left_out(self) -> Uncertain:
        return self._whole(self.difference.left_out(), self.fitted)

    def kriging_at(self, features: Array) -> tuple[Kriging, Array]:
        return self.difference.kriging_at(features)

    def _whole(self, rest: Uncertain, trend: Array) -> Uncertain:
        if self.factor is None:
            return Uncertain(rest.mean * trend, rest.sd * np.abs(trend) + 1e-300)
        return Uncertain(rest.mean + self.factor * trend, rest.sd)
