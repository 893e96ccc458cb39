"""All that the papers' algorithms know of a model."""

from typing import Protocol

from subsetsim.arguments import Array

_MOST_NUMBERS = 2**24  # in a block of very long points


class Model(Protocol):
    """A function on standard normal space, with a budget of evaluations."""

    @property
    def dimension(self) -> int: ...

    @property
    def n_evaluations(self) -> int:
        """What has been spent of the budget."""

    @property
    def remaining(self) -> float:
        """What is left of it, which may be infinite."""

    def __call__(self, points: Array) -> Array:
        """The excess at each row, which is positive at failure. May raise `BudgetExhausted`."""


class BudgetExhausted(Exception):
    """Raised in place of evaluations that would exceed the budget."""


def block_size(dimension: int) -> int:
    """How many points to handle at a time, so that their arrays stay in the processor's cache."""
    return min(16384, max(256, 49152 // dimension), max(_MOST_NUMBERS // dimension, 1))
