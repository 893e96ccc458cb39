"""The joint law of the inputs, as a map from independent standard normals (Nataf model)."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from subsetsim.arguments import Array
from subsetsim.problem.marginals import Marginal

Laws = Mapping[str, Any] | Iterable[Any]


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
        laws = list(zip(self.names, inputs.values(), strict=True))
        distinct = {id(law): (name, law) for name, law in reversed(laws)}  # each is prepared once
        prepared = {key: Marginal.of(*distinct[key]) for key in reversed(distinct)}
        self.marginals = [prepared[id(law)] for _, law in laws]
        medians = [marginal.median for marginal in self.marginals]
        self._sds = np.array([marginal.normal_sd or 0.0 for marginal in self.marginals])
        # Whole blocks of coefficients: broadcasting over short rows is several times slower.
        self._tiles = [np.tile(row, (1 + 8192 // len(row), 1)) for row in (self._sds, medians)]
        self._not_normal = np.flatnonzero(self._sds == 0)
        self._factor = None if correlation is None else self._nataf_factor(correlation)
        self._is_standard = self.is_affine and not any(medians) and all(self._sds == 1)

    @property
    def is_affine(self) -> bool:
        """Whether each input is just its own standard normal, shifted and scaled."""
        return self._factor is None and not len(self._not_normal)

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
        for column in self._not_normal:
            x[:, column] = self.marginals[column].from_standard(scores[:, column])
        return x

    def to_standard(self, x: Array) -> Array:
        columns = zip(self.marginals, np.asarray(x, dtype=float).T, strict=True)
        scores = np.array([marginal.to_standard(column) for marginal, column in columns])
        if self._factor is not None:
            scores = linalg.solve_triangular(self._factor, scores, lower=True)
        return np.ascontiguousarray(scores.T)

    def _nataf_factor(self, correlation: ArrayLike) -> Array:
        """Cholesky factor of the normal correlation that gives the inputs this Pearson one."""
        pearson = _checked_correlation(correlation, len(self.names))
        normal = pearson.copy()
        linked = np.flatnonzero(np.count_nonzero(pearson, axis=0) > 1).tolist()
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
    variance = distribution.var() if hasattr(distribution, "var") else distribution.variance()
    if not np.isfinite(variance):
        raise ValueError(f"correlation: {name!r} has no finite variance, which Pearson's needs")
    nodes, weights = special.roots_hermitenorm(96)
    weights /= weights.sum()
    orders = np.arange(1, 61)[:, None]
    basis = special.eval_hermitenorm(orders, nodes) / np.sqrt(special.factorial(orders))
    series: Array = basis @ (weights * (marginal.from_standard(nodes) - marginal.median))
    return series / np.linalg.norm(series)
