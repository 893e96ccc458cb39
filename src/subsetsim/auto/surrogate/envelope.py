"""Of a long row whose extremes alone matter, the members that could be one of them."""

import numpy as np

from subsetsim.arguments import Array, Indices

LONG = 500  # members, beyond which predicting them all is most of the work
_REACH = 8.0  # sds in any direction, within which a member that is left out has a stand-in
_TOLERANCE = 0.01  # of the stand-in's slope, by which it may be the lesser there
_FEWEST_KEPT = 65  # so that they stay one row, with one covariance
_MOST_KEPT = 0.5  # of the members: with more, little is saved


def envelope(points: Array, values: Array, sides: set[int]) -> Indices:
    """Columns of `values` whose largest (side 1) and least (side -1) are those of all.

    Each member is a plane through the runs, and its residuals. One stands in for another if no
    move of `_REACH` sds, and no multiple as large of their residuals, makes up for its lead.
    """
    n, n_members = values.shape
    basis = np.column_stack([np.ones(n), points])
    planes, _, rank, _ = np.linalg.lstsq(basis, values, rcond=None)
    if rank < basis.shape[1] or n <= rank:
        return np.arange(n_members)
    residuals = (values - basis @ planes) / np.sqrt(n - rank)
    shapes = _REACH * np.vstack([planes[1:], residuals]).T
    tolerances = _TOLERANCE * np.linalg.norm(planes[1:], axis=0)
    kept = [_cover(side * planes[0], shapes, tolerances) for side in sorted(sides)]
    kept += [(side * values).argmax(axis=1) for side in sides]
    kept.append(np.linspace(0, n_members - 1, _FEWEST_KEPT).astype(int))
    return np.unique(np.concatenate(kept))


def holds(values: Array, kept: Indices, sides: set[int]) -> bool:
    """Whether these columns had the extremes of all the runs, or nearly."""
    losses = ((it * values).max(axis=1) - (it * values[:, kept]).max(axis=1) for it in sides)
    return all(it.max() <= _TOLERANCE * values[:, kept].std(axis=0).max() for it in losses)


def _cover(levels: Array, shapes: Array, tolerances: Array) -> Indices:
    left, kept = np.argsort(-levels, kind="stable"), list[int]()
    while len(left):
        if len(kept) > _MOST_KEPT * len(levels):
            return np.arange(len(levels))
        kept.append(first := left[0])
        apart = np.linalg.norm(shapes[left[1:]] - shapes[first], axis=1)
        left = left[1:][levels[left[1:]] + apart > levels[first] + tolerances[first]]
    return np.array(kept)
