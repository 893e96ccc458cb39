"""Support vector classifiers with a Gaussian kernel, and the choice of their settings."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn.svm import SVC

from subsetsim.arguments import Array, Indices
from subsetsim.kriging import kernels
from subsetsim.kriging.matern import matern

Labels: TypeAlias = NDArray[np.bool_]

SOFT_COSTS, HARD_MARGIN = (1000.0, 100.0, 10.0, 1.0), math.inf
WIDTHS = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
_RIDGE = 1e-9  # keeps the equations of a hard margin solvable where the two classes touch
_SLACK = 1e-2  # by which a point may fall short of the margin
_BLOCK = 512  # points decided at a time, so that the work stays in cache


@dataclass(frozen=True)
class Classifier:
    """Its decision is positive inside the subset, and ±1 at the edges of the margin."""

    vectors: Array
    coefficients: Array
    intercept: float
    width: float

    @classmethod
    def constant(cls, inside: bool, dimension: int) -> "Classifier":
        return cls(np.empty((0, dimension)), np.empty(0), 1.0 if inside else -1.0, 1.0)

    def decide(self, points: Array) -> Array:
        """By our own kernel, which is many times faster than scikit-learn's."""
        if not len(self.vectors):
            return np.full(len(points), self.intercept)
        blocks = (
            self.coefficients @ _kernel(self.vectors, points[i : i + _BLOCK], self.width)
            for i in range(0, len(points), _BLOCK)
        )
        return np.concatenate([[], *blocks]) + self.intercept


def trained(
    points: Array, labels: Labels, cost: float, width: float, previous: Classifier | None = None
) -> Classifier:
    """A hard margin starts from the previous classifier, if that still fits these labels."""
    if cost == HARD_MARGIN:  # its support is found again by position, so points must not repeat
        points, rows = np.unique(points, axis=0, return_index=True)
        labels = labels[rows]
    if labels.all() or not labels.any():
        return Classifier.constant(bool(labels.all()), points.shape[1])
    if cost == HARD_MARGIN:
        return _hard_margin(points, np.where(labels, 1.0, -1.0), width, previous)
    svc = SVC(C=cost, gamma=width, tol=_SLACK).fit(points, labels)
    return Classifier(svc.support_vectors_, svc.dual_coef_[0], svc.intercept_[0], width)


def cross_validated(
    points: Array, distances: Array, costs: tuple[float, ...]
) -> tuple[float, float]:
    """The cost and the width that err least in three folds of the points nearest the threshold."""
    labels = distances > 0
    sides = (np.flatnonzero(labels == side) for side in (False, True))
    rows = np.concatenate([side[np.argsort(np.abs(distances[side]))[:200]] for side in sides])
    folds = np.arange(len(rows)) % 3

    def errors(settings: tuple[float, float]) -> int:
        total = 0
        for k in range(3):
            train, test = rows[folds != k], rows[folds == k]
            classifier = trained(points[train], labels[train], *settings)
            total += int(((classifier.decide(points[test]) > 0) != labels[test]).sum())
        return total

    width = min(((costs[0], width) for width in WIDTHS), key=errors)[1]
    return min(((cost, width) for cost in costs), key=errors)


def _hard_margin(
    points: Array, signs: Array, width: float, previous: Classifier | None
) -> Classifier:
    """The dual problem by active sets. scikit-learn's solver takes minutes on so thin a margin."""
    active, weights = _first_support(points, signs, previous)
    columns = _kernel(points[active], points, width)
    for _ in range(20 * len(points)):
        system = np.ones((len(active) + 1, len(active) + 1))
        system[:-1, :-1], system[-1, -1] = columns[:, active] + _RIDGE * np.eye(len(active)), 0
        solution = np.linalg.solve(system, np.append(signs[active], 0))
        wanted = signs[active] * solution[:-1]
        classifier = Classifier(points[active], solution[:-1], solution[-1], width)
        if len(negative := np.flatnonzero(wanted < 0)):  # go on until a weight vanishes
            shares = weights[negative] / (weights - wanted)[negative]
            weights += shares.min() * (wanted - weights)
            kept = np.arange(len(active)) != negative[shares.argmin()]
            active, weights, columns = active[kept], weights[kept], columns[kept]
            continue
        margins = signs * (solution[:-1] @ columns + solution[-1])
        margins[active] = 1
        if margins[worst := margins.argmin()] >= 1 - _SLACK:
            break
        active, weights = np.append(active, worst), np.append(wanted, 0)
        columns = np.vstack([columns, _kernel(points[[worst]], points, width)])
    return classifier


def _first_support(
    points: Array, signs: Array, previous: Classifier | None
) -> tuple[Indices, Array]:
    """Rows with weights that balance the two classes, as the dual problem demands."""
    if previous is not None and len(previous.vectors):
        same = (previous.vectors[:, None] == points).all(axis=2)
        rows = same.argmax(axis=1)
        if same.any(axis=1).all() and (signs[rows] * previous.coefficients >= 0).all():
            return rows, np.abs(previous.coefficients)
    return np.array([signs.argmin(), signs.argmax()]), np.zeros(2)


def _kernel(a: Array, b: Array, width: float) -> Array:
    scale = math.sqrt(width)
    return kernels.correlation(matern(math.inf).form, scale * a, scale * b)
