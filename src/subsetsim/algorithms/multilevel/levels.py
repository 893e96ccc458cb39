"""All that the multilevel algorithm knows of a hierarchy of models."""

from collections.abc import Callable, Sequence
from typing import Protocol

from subsetsim.arguments import Array, Indices


class Levels(Protocol):
    """Ever finer approximations of G on standard normal space. G ≤ 0 is failure."""

    @property
    def dimension(self) -> int: ...

    @property
    def costs(self) -> Sequence[float]:
        """Of one solve at each fidelity."""

    @property
    def runs(self) -> Sequence[int]:
        """The solves so far at each fidelity."""

    def evaluate(self, points: Array, fidelity: int) -> Array:
        """A column of values. The coarsest fidelity is 0. May raise `BudgetExhausted`."""


class Refinement(Protocol):
    """How a level is reached when the fidelities are meshes of unknown error (section 6.3)."""

    meshes: int
    leaves_early: bool
    keeps_finer: bool

    def error_estimate(self, values: Array, finer: Array) -> Array: ...

    def refine(
        self, on_mesh: Callable[[Indices, int], Array], rows: Indices, level: int
    ) -> tuple[Array, int]:
        """G_level for these rows, and how many of them ran out of meshes."""
