"""Further inputs for a generated problem: data, dependence, fields and evidence.

Each kind lowers all its margins by a load, whose law is known here without the library.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats

import subsetsim as ss

KINDS = (
    *("derived", "extreme", "data", "copula", "singular", "field"),
    *("given an input", "given an output", "measured"),
)
SCORES = np.linspace(-8, 8, 641)
WEIGHTS = special.softmax(-(SCORES**2) / 2)
SIZE = 0.4  # of the load, in sds of a margin


@dataclass(frozen=True)
class Extra:
    """`load` is a function of their columns, and takes its `values` with these `weights`."""

    inputs: dict
    load: Callable[[np.ndarray], np.ndarray]
    values: np.ndarray
    weights: np.ndarray = field(default_factory=lambda: WEIGHTS)
    options: dict = field(default_factory=dict)


NONE = Extra({}, lambda x: np.zeros(len(x)), np.zeros(1), np.ones(1))


def extra(kind, rng):
    match kind:
        case "derived":
            inputs = {"b": stats.lognorm(0.6 * SIZE), "h": stats.lognorm(0.8 * SIZE)}
            inputs["area"] = ss.Derived(lambda b, h: b * h)
            return Extra(inputs, lambda x: np.log(x[:, 2]), SIZE * SCORES)
        case "extreme":
            n, law = int(10 ** rng.uniform(1, 5)), stats.gumbel_r(0, SIZE / 2)
            values = -SIZE / 2 * np.log(-special.log_ndtr(SCORES))
            inputs = {"worst": ss.maximum_of(law, n)}
            return Extra(inputs, lambda x: x[:, 0] - SIZE / 2 * np.log(n), values)
        case "data":
            logs = rng.normal(0, SIZE, n := int(rng.integers(15, 60)))
            law = stats.t(n - 1, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / n))
            values = law.ppf(special.ndtr(SCORES).clip(max=1 - 1e-15))
            return Extra(
                {"f": ss.Fitted("lognormal", np.exp(logs))}, lambda x: np.log(x[:, 0]), values
            )
        case "copula":
            return _coupled(rng.choice(["gumbel", "clayton"]), rng.uniform(1.2, 3))
        case "singular" | "field":
            return _smooth_row(kind, rng)
    return _evidence(kind, rng)


def _coupled(family, theta):
    edges = special.ndtr(np.linspace(-7, 7, 281))
    u, v = edges[:, None], edges
    if family == "gumbel":
        joint = np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))
    else:
        joint = (u**-theta + v**-theta - 1) ** (-1 / theta)
    cells = np.diff(np.diff(joint, axis=0), axis=1).clip(0)
    weights = np.bincount(np.add(*np.indices(cells.shape)).ravel(), cells.ravel())
    values = SIZE / 2 * (np.arange(len(weights)) * 0.05 - 13.95)
    options = {"copula": ss.Copula(family, ["pair"], theta=theta)}
    inputs = {"pair": ss.Row(stats.norm(0, SIZE / 2), 2)}
    return Extra(inputs, lambda x: x[:, :2].sum(axis=1), values, weights, options)


def _smooth_row(kind, rng):
    n, length = int(rng.integers(30, 90)), rng.uniform(0.3, 1)
    places, law = np.sort(rng.random(n)), stats.lognorm(SIZE)
    matrix = np.exp(-np.square((places[:, None] - places) / length))
    inputs, options = {"e": ss.Field(law, places, length=length)}, {}
    if kind == "singular":
        ranks = 6 / np.pi * np.arcsin(matrix / 2)
        pairs = zip(*np.triu_indices(n, 1), strict=True)
        inputs = {"e": ss.Row(law, n)}
        options = {"rank_correlation": [(f"e[{i}]", f"e[{j}]", ranks[i, j]) for i, j in pairs]}
    values = SIZE * np.sqrt(matrix.mean()) * SCORES
    return Extra(inputs, lambda x: np.log(x[:, :n]).mean(axis=1), values, WEIGHTS, options)


def _evidence(kind, rng):
    """The model returns the load as its output `probe`."""
    inputs, limit = {"w": stats.norm(0, SIZE)}, round(SIZE * rng.uniform(-1.5, 2.5), 3)
    if kind == "measured":
        error = SIZE * rng.uniform(0.2, 1)
        inputs["error"] = ss.MeasurementError(error)
        weights = special.softmax(-(SCORES**2) / 2 - ((SIZE * SCORES - limit) / error) ** 2 / 2)
        given = f"probe + error == {limit}"
        return Extra(inputs, lambda x: x[:, 0], SIZE * SCORES, weights, {"given": given})
    values = SIZE * special.ndtri(special.ndtr(SCORES) * special.ndtr(limit / SIZE))
    given = f"{'w' if kind == 'given an input' else 'probe'} < {limit}"
    return Extra(inputs, lambda x: x[:, 0], values, WEIGHTS, {"given": given})
