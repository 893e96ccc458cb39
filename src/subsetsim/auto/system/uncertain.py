"""Carries the sds of predicted outputs through a formula.

They are added, not their squares, since the errors of two outputs may well go together.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from subsetsim.arguments import Array
from subsetsim.problem.formula import ROW_FUNCTIONS

_REACH = 3.0  # sds, within which a rival for a maximum counts, and over which a slope is taken


class Uncertain(NamedTuple):
    mean: Any
    sd: Any


def apply(function: Callable[..., Any], operands: list[Any]) -> Any:
    """A step of `formula.execute`, on operands that are exact or `Uncertain`."""
    if len(operands) > 2:
        return reduce(lambda a, b: apply(function, [a, b]), operands)
    means = [it.mean if isinstance(it, Uncertain) else it for it in operands]
    sds: list[Any] = [it.sd if isinstance(it, Uncertain) else None for it in operands]
    mean, moved = function(*means), [i for i, sd in enumerate(sds) if sd is not None]
    if not moved:
        return mean
    if function in (np.add, np.subtract, np.negative, np.abs):
        return Uncertain(mean, sum(sds[i] for i in moved))
    if function in (np.maximum, np.minimum, *ROW_FUNCTIONS.values()):
        sign = -_REACH if function in (np.minimum, ROW_FUNCTIONS["min"]) else _REACH
        farthest = function(
            *(m if sd is None else m + sign * sd for m, sd in zip(means, sds, strict=True))
        )
        return Uncertain(mean, np.abs(farthest - mean) / _REACH)
    return Uncertain(
        mean, sum(_slope(partial(_with, function, means, i), mean, sds[i]) for i in moved)
    )


def _with(function: Callable[..., Any], means: list[Any], index: int, step: Array) -> Array:
    return function(*(mean + step if i == index else mean for i, mean in enumerate(means)))


def _slope(shifted: Callable[[Array], Array], mean: Array, sd: Any) -> Array:
    return (
        np.fmax(np.abs(shifted(_REACH * sd) - mean), np.abs(shifted(-_REACH * sd) - mean)) / _REACH
    )
