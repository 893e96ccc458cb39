"""The joint law of the inputs, as a map from independent standard normals."""

from collections.abc import Iterable, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special, stats

from subsetsim.arguments import Array
from subsetsim.problem.dependent import Dependent, check_order, parents_of
from subsetsim.problem.discrete import Discrete
from subsetsim.problem.marginals import BadInput, Marginal, is_law_like
from subsetsim.problem.steps import method
from subsetsim.problem.tails import FARTHEST

Laws = Mapping[str, Any] | Iterable[Any]

_SOUND = 7.0  # standard deviations, within which parents must give a valid law: all but 1e-12
_NOT_YET = Marginal("", stats.norm())  # holds the place of a dependent input


class InputSpace:
    """Converts (n, d) arrays between standard normal space and the user's units."""

    def __init__(self, inputs: Laws, correlation: ArrayLike | None) -> None:
        if isinstance(inputs, str) or not isinstance(inputs, Iterable):
            raise TypeError(f"inputs must be a dict or a list of distributions, not {inputs!r}")
        if not isinstance(inputs, Mapping):
            inputs = {f"x{i}": distribution for i, distribution in enumerate(inputs, start=1)}
        if not inputs:
            raise ValueError("inputs must hold at least one distribution")
        self.names = tuple(map(str, inputs))
        laws: dict[str, Any] = dict(zip(self.names, inputs.values(), strict=True))
        functions = {name: law for name, law in laws.items() if _is_function(law)}
        check_order({it: parents_of(functions[it], laws) if it in functions else [] for it in laws})
        prepared: dict[int, Any] = {}  # a law that serves many inputs is prepared once
        for name, law in laws.items():
            if id(law) not in prepared:
                prepared[id(law)] = _NOT_YET if name in functions else Marginal.of(name, law)
        self.marginals: list[Any] = [prepared[id(law)] for law in laws.values()]
        self.dependent = [i for i, name in enumerate(self.names) if name in functions]
        self.discrete = [i for i, it in enumerate(self.marginals) if isinstance(it, Discrete)]
        medians = [marginal.median for marginal in self.marginals]
        self._sds = np.array([marginal.normal_sd or 0.0 for marginal in self.marginals])
        # Whole blocks of coefficients: broadcasting over short rows is several times slower.
        self._tiles = [np.tile(row, (1 + 8192 // len(row), 1)) for row in (self._sds, medians)]
        self._not_normal = np.flatnonzero(self._sds == 0)
        self._factor = None if correlation is None else self._nataf_factor(correlation)
        self._is_standard = self.is_affine and not any(medians) and all(self._sds == 1)
        for column in self.dependent:
            self._add_dependent(column, functions[self.names[column]])

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "dependent" not in state:  # version 0.1 pickled the laws and the correlation's factor
            laws = zip(state["names"], (it.distribution for it in state["marginals"]), strict=True)
            factor, state = state["_factor"], vars(InputSpace(dict(laws), None))
            state |= {} if factor is None else {"_factor": factor, "_is_standard": False}
        vars(self).update(state)

    def _add_dependent(self, column: int, function: Any) -> None:
        """Its law is tried at the medians of its parents, and far out in each direction."""
        name, columns = self.names[column], {it: i for i, it in enumerate(self.names)}
        free = sorted(self.sources([columns[it] for it in parents_of(function, columns)]))
        directions = np.vstack([np.eye(len(free)), np.ones(len(free)) / np.sqrt(len(free) or 1)])
        if 1 < len(free) <= 6:
            corners = np.array([*product((-1, 1), repeat=len(free))])
            directions = np.vstack([directions, corners / np.sqrt(len(free))])
        u = np.zeros((1 + 6 * len(directions), len(self.names)))
        u[1:, free] = np.vstack([r * directions for r in (1, -1, 3, -3, _SOUND, -_SOUND)])
        self.marginals[column] = Dependent(name, function, columns, self.from_standard(u))
        self._not_normal = np.union1d(self._not_normal, [column])
        self.from_standard(u)
        self.discrete += [column] * isinstance(self.marginals[column].typical, Discrete)

    def sources(self, columns: Iterable[int]) -> set[int]:
        """The standard normal variables that these inputs are made from."""
        found = set(columns)
        for column in reversed(self.dependent):
            if column in found:
                found |= set(getattr(self.marginals[column], "parents", {}).values())
        if self._factor is not None:
            found |= set(np.flatnonzero(self._factor[sorted(found)].any(axis=0)).tolist())
        return found

    @property
    def is_affine(self) -> bool:
        """Whether each input is just its own standard normal, shifted and scaled."""
        return self._factor is None and not len(self._not_normal) and not self.dependent

    def correlate(self, u: Array) -> Array:
        """Standard normal scores of the inputs themselves, which carry the correlation."""
        return u if self._factor is None else u @ self._factor.T

    def from_standard(self, u: Array) -> Array:
        scores = self.correlate(np.asarray(u, dtype=float))
        if self._is_standard:
            return scores.copy()
        x = np.empty(scores.shape)
        sds, medians = self._tiles
        for start in range(0, len(x), len(sds)):
            block = x[start : start + len(sds)]
            np.multiply(scores[start : start + len(sds)], sds[: len(block)], out=block)
            block += medians[: len(block)]
        for column in self._not_normal.tolist():
            if isinstance(marginal := self.marginals[column], Dependent):
                x[:, column] = marginal.from_standard(scores[:, column], x)
            else:
                x[:, column] = marginal.from_standard(scores[:, column])
        for column in self.dependent:
            if (invalid := np.isnan(x[:, column])).any():
                x[invalid] = self._nearer(u[invalid], x[invalid], column)
        return x

    def _nearer(self, u: Array, x: Array, column: int) -> Array:
        """Parents that give no valid law are pulled in, if they are too far out to matter."""
        marginal = self.marginals[column]
        free = sorted(self.sources(marginal.parents.values()))
        distances = np.linalg.norm(u[:, free], axis=1)
        if distances.min() <= _SOUND + 1e-9:
            row = x[distances.argmin()]
            where = ", ".join(f"{name}={row[i]:.6g}" for name, i in marginal.parents.items())
            fault = f"the distribution of {marginal.name!r} has invalid parameters at {where}"
            raise BadInput(marginal.name, f"{fault}. Bound the inputs that it depends on.")
        u = u.copy()
        u[:, free] *= _SOUND / distances[:, None]
        return self.from_standard(u)

    def to_standard(self, x: Array) -> Array:
        x = np.asarray(x, dtype=float)
        scores = np.array(
            [
                it.to_standard(column, x) if isinstance(it, Dependent) else it.to_standard(column)
                for it, column in zip(self.marginals, x.T, strict=True)
            ]
        ).clip(-FARTHEST, FARTHEST)
        if self._factor is not None:
            scores = linalg.solve_triangular(self._factor, scores, lower=True)
        return np.ascontiguousarray(scores.T)

    def centred(self, u: Array) -> Array:
        """The same inputs, with each discrete one in the middle of its step.

        A surrogate that sees only such points has no jumps to learn.
        """
        if not self.discrete:
            return u
        x, u = self.from_standard(u), u.copy()
        for column in self.discrete:
            parents = [x] * (column in self.dependent)
            middles = self.marginals[column].to_standard(x[:, column], *parents)
            u[:, column] = np.where(np.abs(middles) < FARTHEST, middles, u[:, column])
        return u

    def _nataf_factor(self, correlation: ArrayLike) -> Array:
        """Cholesky factor of the normal correlation that gives the inputs this Pearson one."""
        pearson = _checked_correlation(correlation, len(self.names))
        normal = pearson.copy()
        linked = np.flatnonzero(np.count_nonzero(pearson, axis=0) > 1).tolist()
        for i in set(linked) & {*self.discrete, *self.dependent}:
            kind = "is discrete" if i in self.discrete else "depends on other inputs"
            fault = f"{self.names[i]!r} {kind}, so it cannot be given one"
            raise ValueError(f"correlation: {fault}. Let one law depend on the other input.")
        series = {i: _hermite_series(self.names[i], self.marginals[i]) for i in linked}
        for i, j in combinations(series, 2):
            if pearson[i, j] == 0 or (self._sds[i] and self._sds[j]):
                continue
            # Mehler's formula: the Pearson correlation is a power series in the normal one.
            reached = np.polynomial.Polynomial([0, *(series[i] * series[j])])
            if not reached(-1) < pearson[i, j] < reached(1):
                raise ValueError(
                    f"correlation: {pearson[i, j]:g} between {self.names[i]!r} and "
                    f"{self.names[j]!r} is impossible with their distributions, "
                    f"which allow {reached(-1):.3f} to {reached(1):.3f}"
                )
            normal[i, j] = normal[j, i] = optimize.brentq(reached - pearson[i, j], -1, 1)
        if np.linalg.eigvalsh(normal)[0] < 1e-12:
            raise ValueError(
                "correlation cannot be reached with these distributions: the matching normal "
                "correlation is not positive definite. Weaken the strongest entries."
            )
        return np.asarray(np.linalg.cholesky(normal), dtype=float)


def _is_function(law: Any) -> bool:
    return callable(law) and not isinstance(law, type) and not is_law_like(law)


def _checked_correlation(correlation: ArrayLike, dimension: int) -> Array:
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        raise TypeError("correlation must be a square matrix of numbers") from None
    if matrix.shape != (dimension, dimension):
        shapes = f"shape ({dimension}, {dimension}), not {matrix.shape}"
        raise ValueError(f"correlation must have a row and a column for each input, so {shapes}")
    if not np.all(np.abs(matrix) <= 1 + 1e-12):
        raise ValueError("correlation must hold numbers between -1 and 1")
    if not np.allclose(matrix, matrix.T) or not np.allclose(matrix.diagonal(), 1):
        raise ValueError("correlation must be symmetric, with ones on its diagonal")
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < 1e-12:
        raise ValueError(
            f"correlation is not positive definite (its smallest eigenvalue is {smallest:.3g}): "
            "its entries contradict one another, or one input is fixed by the others"
        )
    return matrix


def _hermite_series(name: str, marginal: Marginal) -> Array:
    """Coefficients of the standardised input on the orthonormal Hermite polynomials 1, 2, ..."""
    distribution = marginal.distribution
    variance = method(distribution, "var")()
    if not np.isfinite(variance):
        raise ValueError(f"correlation: {name!r} has no finite variance, which Pearson's needs")
    nodes, weights = special.roots_hermitenorm(96)
    weights /= weights.sum()
    orders = np.arange(1, 61)[:, None]
    basis = special.eval_hermitenorm(orders, nodes) / np.sqrt(special.factorial(orders))
    series: Array = basis @ (weights * (marginal.from_standard(nodes) - marginal.median))
    return series / np.linalg.norm(series)
