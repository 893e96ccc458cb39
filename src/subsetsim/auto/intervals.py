"""Carries the bounds of predicted outputs through a formula, by interval arithmetic."""

from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from subsetsim.problem.formula import ROW_FUNCTIONS

_INCREASING = (np.add, np.maximum, np.minimum, *ROW_FUNCTIONS.values())


class Interval(NamedTuple):
    low: Any
    high: Any


def apply(function: Callable[..., Any], operands: list[Any]) -> Any:
    """A step of `formula.execute`. Other functions are tried at the ends, and in the middle."""
    if len(operands) > 2:
        return reduce(lambda a, b: apply(function, [a, b]), operands)
    if not any(isinstance(it, Interval) for it in operands):
        return function(*operands)
    if function in _INCREASING:
        lows, highs = zip(*map(bounds_of, operands), strict=True)
        return Interval(function(*lows), function(*highs))
    if function is np.abs:
        low, high = operands[0]
        return Interval(np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high))
    ends = [it if isinstance(it, Interval) else [it] for it in operands]
    values = [function(*corner) for corner in product(*ends)]
    if len(operands) == 1 or function is np.power:  # they may turn, as squares do
        values.append(function(*(sum(it) / len(it) for it in ends)))
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def bounds_of(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)
