"""Checks what is told of a request, before any of it is kept."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.orders import Request
from subsetsim.errors import InputError
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.outputs import Layout

_SINGLE_PRECISION = 1e-6  # relative, and so not seen in the digits
_COARSEST = 0.25  # of the distance between an input's quartiles: a run farther off is another run


class Answer(NamedTuple):
    """`x` has all the inputs as they were run, and `table` has one row."""

    x: Array
    table: Array
    layout: Layout
    attempts: int = 1
    seconds: float = 0.0

    def agrees_with(self, other: "Answer") -> bool:
        """As far as the digits of either go."""
        theirs = self.layout.aligned(other.table, other.layout)
        if np.isnan(self.table).all() or np.isnan(theirs).all():
            return bool(np.isnan(self.table).all() and np.isnan(theirs).all())
        pairs = zip(self.table[0].tolist(), theirs[0].tolist(), strict=True)
        return all(_is_rounded(a, b, 3) or _is_rounded(b, a, 3) for a, b in pairs)


def as_run(request: Request, told: Mapping[str, Any], space: InputSpace) -> Array:
    """The inputs of the request, with those that were rounded on the way as they were run."""
    x, column_of = request.x, {name: column for column, name in enumerate(space.names)}
    for name, value in _by_column(told, space):
        if name not in column_of:
            raise InputError(f"request {request.id} has no input {name!r}")
        asked, spread = float(x[column_of[name]]), space.spreads[column_of[name]]
        if not (_is_rounded(float(value), asked) and abs(value - asked) <= _COARSEST * spread):
            raise InputError(
                f"request {request.id} has {name} = {asked:.10g}, not {value:.10g}. Inputs may "
                "be rounded slightly, but not changed"
            )
        x[column_of[name]] = value
    return x


def _by_column(told: Mapping[str, Any], space: InputSpace) -> Iterator[tuple[str, float]]:
    for name, value in told.items():
        if isinstance(space.places.get(name), range):
            yield from ((f"{name}[{i}]", it) for i, it in enumerate(np.ravel(value).tolist()))
        else:
            yield name, value


def _is_rounded(short: float, long: float, fewest_digits: int = 1) -> bool:
    """Or cut. Zeros at its end do not count as digits, beyond the fewest."""
    if short == long or not np.isfinite([short, long]).all():
        return short == long
    _, digits, exponent = Decimal(repr(short)).normalize().as_tuple()
    unit = 10.0 ** (int(exponent) - max(fewest_digits - len(digits), 0))
    return abs(short - long) <= max(unit, _SINGLE_PRECISION * abs(long))
