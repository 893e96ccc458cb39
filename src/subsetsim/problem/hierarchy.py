"""What is asked of a multilevel method: ever finer approximations of a limit state."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

from subsetsim import arguments
from subsetsim.arguments import Array, Indices
from subsetsim.problem.definition import Fidelity, Simulator
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.outputs import checked_outputs

Solve: TypeAlias = Callable[[Array, int], Any]


class MultilevelProblem:
    """The probability that G(θ) ≤ 0 for a standard normal θ, where G is only approximated.

    Args:
        g: `g(theta, level)` maps an (n, dimension) array to n values of G_level, for the levels
            1, 2, ... It must be within `error_scale * gamma**level` of G, as in (2.4).
        dimension: The length of θ.
        gamma: The factor by which each level shrinks the error bound.
        cost: `cost(level)` is the cost of one solve, in any unit.
        error_scale: The constant of the error bound, in the units of g.
        finest_level: The last level that g can solve, if there is one.
    """

    def __init__(
        self,
        g: Solve,
        dimension: int,
        gamma: float,
        cost: Callable[[int], float],
        *,
        error_scale: float = 1.0,
        finest_level: int | None = None,
    ) -> None:
        for name, function in (("g", g), ("cost", cost)):
            if not callable(function):
                raise TypeError(f"{name} must be a function, not {function!r}")
        self.g, self.cost = g, cost
        self.dimension = arguments.count("dimension", dimension)
        self.gamma = arguments.fraction("gamma", gamma)
        self.error_scale = arguments.positive("error_scale", error_scale)
        self.finest_level = arguments.count_or_none("finest_level", finest_level)

    def error_bound(self, level: int) -> float:
        return self.error_scale * self.gamma**level

    def simulator(self, finest: int) -> Simulator:
        """Its fidelities are the levels up to this one."""
        return self._simulator(self.g, "level", finest)

    def _simulator(self, solve: Solve, unit: str, count: int) -> Simulator:
        def fidelity(k: int) -> Fidelity:
            cost = arguments.positive(f"cost({k})", self.cost(k))
            return Fidelity(lambda theta: solve(theta, k), cost, f"{unit} {k}")

        inputs = dict.fromkeys((f"theta{i + 1}" for i in range(self.dimension)), stats.norm())
        return Simulator(InputSpace(inputs, None), tuple(map(fidelity, range(1, count + 1))))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: dimension {self.dimension}, gamma {self.gamma:g}>"


class MeshHierarchy(MultilevelProblem):
    """A hierarchy made from meshes whose errors are not known in advance (section 6.3).

    For each θ, level l refines until 2·|G_h - G_{h/2}| ≤ `error_scale * gamma**l`, and takes the
    finer of those two values. The estimate assumes that each mesh at least halves the error.

    Args:
        solve: `solve(theta, mesh)` maps an (n, dimension) array to n values, on mesh 1 to `meshes`.
        cost: `cost(mesh)` is the cost of one solve.
        meshes: How many meshes there are.
    """

    leaves_early = False  # section 6.3 leaves a state before its error meets the bound
    keeps_finer = True  # of the two values that an error estimate compares; section 6.3 does not

    def __init__(
        self,
        solve: Solve,
        dimension: int,
        gamma: float,
        cost: Callable[[int], float],
        *,
        meshes: int,
        error_scale: float = 1.0,
    ) -> None:
        if not callable(solve):
            raise TypeError(f"solve must be a function, not {solve!r}")
        super().__init__(self._g, dimension, gamma, cost, error_scale=error_scale)
        self.solve = solve
        self.meshes = arguments.count("meshes", meshes, minimum=2)

    def simulator(self, finest: int) -> Simulator:
        """Its fidelities are the meshes, all of which any level may need."""
        return self._simulator(self.solve, "mesh", self.meshes)

    @staticmethod
    def error_estimate(values: Array, finer: Array) -> Array:
        """η_h of section 6.3, with r = 2."""
        with np.errstate(invalid="ignore"):  # two infinities agree
            return np.where(values == finer, 0.0, 2 * np.abs(finer - values))

    def refine(
        self, on_mesh: Callable[[Indices, int], Array], rows: Indices, level: int
    ) -> tuple[Array, int]:
        """G_level for these rows, and how many of them ran out of meshes."""
        values, pending = on_mesh(rows, 1), np.arange(len(rows))
        for mesh in range(2, self.meshes + 1):
            finer = on_mesh(rows[pending], mesh)
            too_coarse = self.error_estimate(values[pending], finer) > self.error_bound(level)
            taken = too_coarse | self.keeps_finer
            values[pending[taken]] = finer[taken]
            pending = pending[too_coarse]
            if not len(pending):
                break
        return values, len(pending)

    def _g(self, theta: Array, level: int) -> Array:
        def on_mesh(rows: Indices, mesh: int) -> Array:
            return checked_outputs(self.solve(theta[rows], mesh), len(rows))

        return self.refine(on_mesh, np.arange(len(theta)), level)[0]
