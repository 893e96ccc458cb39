"""Restricted maximum likelihood estimation of the regularity ν, on a ladder of values."""

from collections.abc import Callable

import numpy as np

from subsetsim.kriging.model import Kriging
from subsetsim.kriging.reml import RANGE_BOUNDS

LADDER = [2.5 * 2 ** (k / 4) for k in range(-9, 13)]  # 0.53 to 20
_MARGIN = 1.0  # of deviance: more than a fit gains on a guess that is still fresh
_FRESH = 1.25  # the growth of the design over which a guess is trusted


def climb(
    best: Kriging, fit: Callable[[float, Kriging], Kriging], previous: Kriging | None
) -> Kriging:
    """Go from rung to rung while the deviance falls. `fit` fits ranges for a ν, from a model's.

    The ratio of the ranges of two rungs changes slowly as data come in. It gives a guess at a
    rival's ranges, which most often shows that the rival is not worth fitting.
    """
    n = len(best.values)
    ratios = dict(previous.range_ratios) if previous else {}

    def challenger(nu: float, holder: Kriging) -> Kriging:
        start = holder
        n_then, ratio = ratios.get((nu, holder.nu), (0, 1.0))
        if n < _FRESH * n_then:  # an old guess may lead to the same poor minimum each time
            ranges = np.clip(holder.ranges * ratio, *RANGE_BOUNDS)
            start = Kriging(holder.points, holder.values, ranges, nu, variance=holder.variance)
            if start.deviance > holder.deviance + _MARGIN:
                return start
        rival = fit(nu, start)
        ratios[nu, holder.nu] = n, rival.ranges / holder.ranges
        ratios[holder.nu, nu] = n, holder.ranges / rival.ranges
        return rival

    for direction in (1, -1):
        rung = first = LADDER.index(best.nu)
        while 0 <= rung + direction < len(LADDER):
            rival = challenger(LADDER[rung + direction], best)
            if rival.deviance >= best.deviance:
                break
            best, rung = rival, rung + direction
        if rung != first:
            break
    best.range_ratios = ratios
    return best
