"""Changes of the inputs and of the output under which a model may look simpler."""

import math
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.compiled import compiled
from subsetsim.problem.inputs import InputSpace

_REACH, _NODES = 16.0, 8193
_SHARP = 1e-12  # of the threshold: a warp this narrow is a plain logarithm
_LONG_TAIL = 6  # times the excess at the centre


class PhysicalInputs:
    """The user's own inputs, centred and scaled, from a table: a surrogate asks for millions.

    With `logs`, positive inputs give their logarithms, in which a power law is linear.
    """

    def __init__(self, space: InputSpace, logs: bool = False) -> None:
        self._space = space
        grid, rows = np.linspace(-_REACH, _REACH, _NODES), []
        for marginal in space.marginals:
            with np.errstate(all="ignore"):
                values = marginal.from_standard(np.append(grid, [-1.0, 0.0, 1.0]))
                positive = logs and marginal.distribution.support()[0] >= 0
                values = np.log(values.clip(1e-300)) if positive else values
                row = (values[:-3] - values[-2]) * 2 / (values[-1] - values[-3])
            rows.append(np.clip(np.nan_to_num(row), -1e6, 1e6))
        self._table = np.array(rows)

    @classmethod
    def choices(cls, space: InputSpace) -> list["PhysicalInputs"]:
        """Those that differ from the standard normal variables, and from one another."""
        if space.is_affine or space.dependent:  # a table has one law for each input
            return []
        plain, logs = cls(space), cls(space, logs=True)
        scores = np.linspace(-_REACH, _REACH, _NODES)
        usual = np.abs(scores) < 6
        same = (np.allclose(logs._table[:, usual], it[..., usual]) for it in (plain._table, scores))
        return [plain] if any(same) else [plain, logs]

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


def logarithm(excess: Array, zero: float) -> Warp | None:
    """That of the output itself, whose excess at 0 is `zero`, if it keeps the threshold's sign."""
    return Warp(zero, _SHARP * abs(zero)) if zero and (excess / zero < 1).all() else None


def candidate_warps(excess: Array, centre: float, zero: float = 0.0) -> list[Warp]:
    """None, and logarithms of whichever tails are long.

    A needless warp would flatten the far field, and hide the slopes that lead to other modes.
    `centre` is the excess at the centre of the inputs, and `zero` that of an output of 0.
    """
    low, high = float(excess.min()), float(excess.max())
    typical = float(max(abs(centre), np.quantile(np.abs(excess[:12]), 0.2)))
    warps = [Warp()]
    if typical == 0:
        return warps
    if log := logarithm(excess, zero):
        warps.append(log)
    reach = _LONG_TAIL * typical
    for share in (0.1, 0.7):
        if high - centre > 2 * (centre - low):
            warps.append(Warp(min(low, 0) - share * max(-low, typical), 0.02 * typical))
        if -low > reach:
            warps.append(Warp(max(high, 0) + share * max(high, typical), 0.02 * typical))
    widths = (factor * typical for factor in (0.5, 2, 10))
    return warps + [Warp(0.0, w) for w in widths if max(high, -low) > max(reach, 4 * w)]
