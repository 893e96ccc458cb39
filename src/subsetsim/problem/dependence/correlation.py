"""From Pearson's or Spearman's correlations to factors of the normal one (Nataf's model)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph

from subsetsim import arguments
from subsetsim.arguments import Array, Indices, suggestion
from subsetsim.problem.marginals import Marginal
from subsetsim.problem.steps import method

_NEGLIGIBLE = 1e-10  # of the largest eigenvalue, for one to give no dimension
_LEAST_ROUNDING = 1e-6  # of an entry, which dropping those eigenvalues may move
_MOST_ROUNDING = 0.01  # likewise, for entries of two decimals or fewer
_AT_THE_LIMIT = 1e-9  # a Pearson correlation this near the most that two laws allow is that
_HALVINGS = 52


class Pairs(NamedTuple):
    """Columns, and the correlation of each pair."""

    first: Indices
    second: Indices
    values: Array


class Factor(NamedTuple):
    """The scores of these columns are `matrix` times independent standard normals.

    With fewer of those than columns, the `landmarks` are enough of its rows to find them again.
    """

    columns: Indices
    matrix: Array
    landmarks: Indices | None = None


def read_pairs(what: str, given: Any, names: Sequence[str], random: Indices) -> Pairs:
    """Of a matrix, or of triples such as ("load", "depth", 0.2). `random` are columns."""
    entries = [] if given is None else given
    if not isinstance(entries, list | tuple) or not all(map(_is_triple, entries)):
        matrix = _checked_matrix(what, given, (len(random), len(names)))
        first, second = np.nonzero(np.triu(matrix, 1))
        columns = random if len(matrix) == len(random) else np.arange(len(names))
        return Pairs(columns[first], columns[second], matrix[first, second])
    column_of, found = {name: i for i, name in enumerate(names)}, dict[tuple[int, ...], float]()
    for a, b, value in entries:
        for name in (it for it in (a, b) if it not in column_of):
            hint = suggestion(str(name), names)
            raise ValueError(f"{what}: {name!r} is no input, nor one member of a row. {hint}")
        key = tuple(sorted((column_of[a], column_of[b])))
        if a == b or key in found or abs(arguments.real(what, value)) > 1:
            raise ValueError(f"{what}: give {a!r} and {b!r} once, with a number from -1 to 1")
        found[key] = float(value)
    found = {key: value for key, value in found.items() if value}
    first, second = np.array(list(found), dtype=int).reshape(-1, 2).T
    return Pairs(first, second, np.array(list(found.values())))


def _is_triple(entry: Any) -> bool:
    return isinstance(entry, list | tuple) and len(entry) == 3 and isinstance(entry[0], str)


def _checked_matrix(what: str, given: Any, sizes: tuple[int, int]) -> Array:
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{what} must be a square matrix of numbers") from None
    if matrix.shape not in [(it, it) for it in sizes]:
        shapes = f"shape ({sizes[0]}, {sizes[0]}), not {matrix.shape}"
        raise ValueError(f"{what} must have a row and a column for each input, so {shapes}")
    if not np.all(np.abs(matrix) <= 1 + 1e-12):
        raise ValueError(f"{what} must hold numbers between -1 and 1")
    if not np.allclose(matrix, matrix.T) or not np.allclose(matrix.diagonal(), 1):
        raise ValueError(f"{what} must be symmetric, with ones on its diagonal")
    return matrix.clip(-1, 1)


def factors(
    pearson: Pairs, ranks: Pairs, names: Sequence[str], marginals: Sequence[Marginal]
) -> Iterator[Factor]:
    """One for each set of inputs that correlations connect."""
    for i, j in {*zip(*pearson[:2], strict=True)} & {*zip(*ranks[:2], strict=True)}:
        raise ValueError(f"correlation: {names[i]!r} and {names[j]!r} have a rank_correlation too")
    first, second, given = map(np.concatenate, zip(pearson, ranks, strict=True))
    normal = np.append(_nataf(pearson, names, marginals), 2 * np.sin(np.pi * ranks.values / 6))
    graph = sparse.coo_array((np.ones(len(given)), (first, second)), shape=(len(names),) * 2)
    labels = csgraph.connected_components(graph, directed=False)[1]
    for label in np.unique(labels[first]):
        columns, own = np.flatnonzero(labels == label), labels[first] == label
        i, j = np.searchsorted(columns, [first[own], second[own]])
        matrices = np.array([np.eye(len(columns))] * 2)
        matrices[:, i, j] = matrices[:, j, i] = given[own], normal[own]
        yield _factor(columns, *matrices)


def _factor(columns: Indices, given: Array, normal: Array) -> Factor:
    if not _is_singular(normal):
        return Factor(columns, np.asarray(np.linalg.cholesky(normal), dtype=float))
    rounding = _rounding(given)
    if _is_singular(given):
        if _reduced(given)[1] > rounding:
            raise ValueError(
                "correlation is not positive definite (its smallest eigenvalue is "
                f"{np.linalg.eigvalsh(given)[0]:.3g}): its entries contradict one another"
            )
        rounding = _MOST_ROUNDING  # any change of a singular matrix may leave it indefinite
    matrix, change = _reduced(normal)
    if change > rounding:
        raise ValueError(
            "correlation cannot be reached with these distributions: the matching normal "
            "correlation is not positive definite. Weaken the strongest entries."
        )
    return Factor(columns, matrix, np.arange(len(columns)))


def _is_singular(matrix: Array) -> bool:
    values = np.linalg.eigvalsh(matrix)
    return bool(values[0] < _NEGLIGIBLE * values[-1])


def _reduced(matrix: Array) -> tuple[Array, float]:
    """A factor without the eigenvalues that rounding explains, and the most that an entry moves."""
    values, vectors = np.linalg.eigh(matrix)
    kept = np.flatnonzero(values > max(_NEGLIGIBLE * values[-1], -2 * values[0]))[::-1]
    factor = with_fixed_signs(vectors[:, kept] * np.sqrt(values[kept]))
    factor /= np.maximum(np.linalg.norm(factor, axis=1, keepdims=True), 1e-300)
    return factor, float(np.abs(factor @ factor.T - matrix).max())


def with_fixed_signs(factor: Array) -> Array:
    """The sign of an eigenvector differs among processors, and a journal must resume on all."""
    factor *= np.where(np.exp(np.sin(np.arange(len(factor)))) @ factor < 0, -1.0, 1.0)
    return factor


def _rounding(matrix: Array) -> float:
    """How far an entry may move: twice its last digit."""
    units = (10.0**-it for it in range(2, 7) if np.allclose(matrix, matrix.round(it), 0, 1e-12))
    return min(2 * next(units, _LEAST_ROUNDING / 2), _MOST_ROUNDING)


def _nataf(pairs: Pairs, names: Sequence[str], marginals: Sequence[Marginal]) -> Array:
    """By Mehler's formula, the Pearson correlation is a power series in the normal one."""
    columns = np.union1d(pairs.first, pairs.second).tolist()
    by_law = {id(marginals[i]): i for i in reversed(columns)}
    series = {key: _hermite_series(names[i], marginals[i]) for key, i in by_law.items()}
    of_column = {i: series[id(marginals[i])] for i in columns}
    normal = pairs.values.copy()
    is_normal = np.array([it.normal_sd is not None for it in marginals])
    rows = np.flatnonzero(~(is_normal[pairs.first] & is_normal[pairs.second]))
    if not len(rows):
        return normal
    first, second, wanted = pairs.first[rows], pairs.second[rows], pairs.values[rows]
    reached = _power_series(of_column, first, second)
    low, high = -np.ones(len(rows)), np.ones(len(rows))
    least, most = reached(low), reached(high)
    for k in np.flatnonzero((wanted < least - _AT_THE_LIMIT) | (wanted > most + _AT_THE_LIMIT)):
        raise ValueError(
            f"correlation: {wanted[k]:g} between {names[first[k]]!r} and {names[second[k]]!r} is "
            f"impossible with their distributions, which allow {least[k]:.3f} to {most[k]:.3f}"
        )
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_low = reached(middle) < wanted
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    normal[rows] = (low + high) / 2
    return normal


def _power_series(
    series: Mapping[int, Array], first: Indices, second: Indices
) -> Callable[[Array], Array]:
    table = np.array(list(series.values())).T
    i, j = np.searchsorted(list(series), [first, second])
    coefficients = table[:, i] * table[:, j]
    return lambda rho: rho * np.polynomial.polynomial.polyval(rho, coefficients, tensor=False)


def _hermite_series(name: str, marginal: Marginal) -> Array:
    """Coefficients of the standardised input on the orthonormal Hermite polynomials 1, 2, ..."""
    if not np.isfinite(method(marginal.distribution, "var")()):
        raise ValueError(
            f"correlation: {name!r} has no finite variance, which Pearson's needs. Give a "
            "rank_correlation."
        )
    nodes, weights = special.roots_hermitenorm(96)
    weights /= weights.sum()
    orders = np.arange(1, 61)[:, None]
    basis = special.eval_hermitenorm(orders, nodes) / np.sqrt(special.factorial(orders))
    series: Array = basis @ (weights * (marginal.from_standard(nodes) - marginal.median))
    return series / np.linalg.norm(series)
