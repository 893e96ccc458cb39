"""Changes of the inputs and of the output under which a model may look simpler."""

import math
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.compiled import compiled
from subsetsim.problem.inputs import InputSpace

_REACH, _NODES = 16.0, 8193
_LONG_TAIL = 6  # times the excess at the centre


class PhysicalInputs:
    """The user's own inputs, centred and scaled, from a table: a surrogate asks for millions."""

    def __init__(self, space: InputSpace) -> None:
        self._space = space
        grid, rows = np.linspace(-_REACH, _REACH, _NODES), []
        for marginal in space.marginals:
            low, high = marginal.from_standard(np.array([-1.0, 1.0]))
            with np.errstate(all="ignore"):
                row = (marginal.from_standard(grid) - marginal.median) * 2 / (high - low)
            rows.append(np.clip(np.nan_to_num(row), -1e6, 1e6))
        self._table = np.array(rows)

    def __call__(self, points: Array) -> Array:
        return _interpolate(self._table, self._space.correlate(points))


@compiled
def _interpolate(table: Array, scores: Array) -> Array:
    out = np.empty(scores.shape)
    for i in range(len(scores)):
        for k in range(len(table)):
            position = (scores[i, k] + _REACH) * ((_NODES - 1) / (2 * _REACH))
            node = min(max(int(position), 0), _NODES - 2)
            out[i, k] = table[k, node] + (position - node) * (table[k, node + 1] - table[k, node])
    return out


@dataclass(frozen=True)
class Warp:
    """An increasing map of the excess that keeps 0: linear near `centre`, then logarithmic.

    An infinite `width` leaves the excess as it is.
    """

    centre: float = 0.0
    width: float = math.inf

    def __call__(self, excess: Array) -> Array:
        if math.isinf(self.width):
            return excess
        shift = math.asinh(self.centre / self.width)
        return np.arcsinh((excess - self.centre) / self.width) + shift

    def inverse(self, warped: Array) -> Array:
        if math.isinf(self.width):
            return warped
        angle = np.clip(warped - math.asinh(self.centre / self.width), -300, 300)
        return self.centre + self.width * np.sinh(angle)

    def deviance(self, excess: Array) -> float:
        """The Jacobian's part of the deviance, which makes different warps comparable."""
        if math.isinf(self.width):
            return 0.0
        log_slopes = -np.log(np.hypot(excess - self.centre, self.width))
        return float(-2 * (len(excess) - 1) * log_slopes.mean())


def candidate_warps(excess: Array, centre: float) -> list[Warp]:
    """None, and logarithms of whichever tails are long.

    A needless warp would flatten the far field, and hide the slopes that lead to other modes.
    `centre` is the excess at the centre of the inputs.
    """
    low, high = float(excess.min()), float(excess.max())
    typical = float(max(abs(centre), np.quantile(np.abs(excess[:12]), 0.2)))
    warps = [Warp()]
    if typical == 0:
        return warps
    reach = _LONG_TAIL * typical
    for share in (0.1, 0.7):
        if high - centre > 2 * (centre - low):
            warps.append(Warp(min(low, 0) - share * max(-low, typical), 0.02 * typical))
        if -low > reach:
            warps.append(Warp(max(high, 0) + share * max(high, typical), 0.02 * typical))
    widths = (factor * typical for factor in (0.5, 2, 10))
    return warps + [Warp(0.0, w) for w in widths if max(high, -low) > max(reach, 4 * w)]
