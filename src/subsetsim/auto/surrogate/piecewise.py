"""Surrogates for models that are the maximum, or the minimum, of several smooth functions.

That is what a system with several failure modes is. Its creases would make one stationary process
rough, and so unsure, everywhere; piece by piece it is as easy as any smooth model.
"""

import math
from functools import partial
from itertools import product

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Indices
from subsetsim.auto.surrogate.model import Form, Surrogate
from subsetsim.auto.surrogate.selection import SHRINKAGE
from subsetsim.kriging import reml
from subsetsim.kriging.model import Kriging

_MAX_PIECES = 6  # more would need more evaluations than a surrogate is given
_RESTARTS, _SWEEPS = 16, 12  # of the split among planes, which has many local minima
_COVARIANCES = ((math.inf, 1e-13), (math.inf, 1e-9), (2.5, 1e-13))  # regularity and nugget
_PIECE_PENALTY = 15.0  # in deviance, for the ranges and the variance of a further piece
_ROUGHNESS = 0.12  # the most leave-one-out error in a piece, as a share of the spread of its values
_CONTRADICTION = 4  # sds by which a piece may pass an evaluation that it should fall short of
_MAX_CENSORED = 12  # each costs a new factorisation


def propose(form: Form, points: Array, excess: Array, rng: np.random.Generator) -> list[Surrogate]:
    """Split the evaluations among planes, which is quick, and then let the best splits bend."""
    features = form.features(points)
    n, d = features.shape
    shapes = product((1, -1), range(2, min(_MAX_PIECES, n // (d + 4)) + 1))
    splits = [(*_split_among_planes(features, sign * excess, k, rng), sign) for sign, k in shapes]
    splits.sort(key=lambda split: split[0])
    found = (_settle(form, features, excess, labels, sign) for _, labels, sign in splits[:3])
    return [surrogate for surrogate in found if surrogate]


def update(old: Surrogate, points: Array, excess: Array) -> Surrogate | None:
    """Give each new evaluation to the piece that predicted it best."""
    features, known = old.form.features(points), len(old.labels)
    predictions = np.array([piece.predict(features[known:]) for piece in old.pieces])
    labels = np.append(old.labels, _misfits(predictions, excess[known:]).argmin(axis=0))
    pieces = []
    for k, piece in enumerate(old.pieces):
        own = labels == k
        build = partial(Kriging, features[own], excess[own], nu=piece.nu, nugget=piece.nugget)
        tune = partial(reml.descend, build, shrinkage=SHRINKAGE, max_steps=10)
        pieces.append((tune if own[known:].any() else build)(piece.ranges))
    return _assembled(old.form, pieces, features, excess, labels, old.sign)


def _split_among_planes(
    features: Array, values: Array, k: int, rng: np.random.Generator
) -> tuple[float, Indices]:
    """Fit the maximum of k planes by alternating least squares (Magnani and Boyd, 2009)."""
    n, d = features.shape
    design = np.column_stack([np.ones(n), features])
    values = values / (np.median(np.abs(values[:12])) or 1.0)
    weights = np.broadcast_to(1 / (1 + values**2), (_RESTARTS, n))
    directions = features / np.maximum(np.linalg.norm(features, axis=1, keepdims=True), 1e-9)
    heights = directions[rng.integers(n, size=(_RESTARTS, k))] @ directions.T
    for sweep in range(_SWEEPS):
        member = heights.argmax(axis=1)[:, None] == np.arange(k)[:, None]
        weighted = (member * weights[:, None])[:, :, None] * design.T
        normal = weighted @ design + 1e-9 * np.eye(d + 1)
        heights = np.linalg.solve(normal, (weighted @ values)[..., None])[..., 0] @ design.T
        residuals = np.abs(values - heights.max(axis=1))
        if sweep >= _SWEEPS // 2:  # from here on, let a few curved or remote points go
            scale = np.median(residuals, axis=1, keepdims=True) + 1e-6
            weights = 1 / (1 + (residuals / (5 * scale)) ** 2)
    losses = 2 * np.log(residuals + 1e-3).sum(axis=1)
    return float(losses.min() + 8 * k * (d + 1)), heights[losses.argmin()].argmax(axis=0)


def _settle(
    form: Form, features: Array, excess: Array, labels: Indices, sign: int
) -> Surrogate | None:
    """Fit the pieces, and move each evaluation to the one that predicts it best, in turn."""
    best = None
    for _ in range(4):
        kept, counts = np.unique(labels, return_counts=True)
        kept = kept[counts >= features.shape[1] + 3]
        if len(kept) < 2:
            break
        pieces = [_fit_piece(features[labels == k], excess[labels == k]) for k in kept]
        if np.isin(labels, kept).all():
            rival = _assembled(form, pieces, features, excess, np.searchsorted(kept, labels), sign)
            best = rival if rival and (best is None or rival.score < best.score) else best
        predictions = np.array([piece.predict(features) for piece in pieces])
        for row, k, piece in zip(predictions, kept, pieces, strict=True):
            row[labels == k] = piece.leave_one_out()
        previous, labels = labels, kept[_misfits(predictions, excess).argmin(axis=0)]
        if np.array_equal(previous, labels):
            break
    return best


def _fit_piece(features: Array, values: Array) -> Kriging:
    builds = [partial(Kriging, features, values, nu=nu, nugget=g) for nu, g in _COVARIANCES]
    d = features.shape[1]
    starts = ((build(np.full(d, r)), build) for build in builds for r in (5.0, 25.0, 400.0))
    start, build = min(starts, key=lambda pair: pair[0].deviance)
    return reml.descend(build, start.ranges, SHRINKAGE, 12)


def _misfits(predictions: Array, values: Array) -> Array:
    """Minus twice the log density, under a law with heavy tails."""
    mean, sd = predictions[..., 0], predictions[..., 1]
    return 2 * np.log(sd) + 5 * np.log1p(((values - mean) / sd) ** 2 / 4)


def _assembled(
    form: Form, pieces: list[Kriging], features: Array, excess: Array, labels: Indices, sign: int
) -> Surrogate | None:
    """None unless every piece is smooth and none contradicts an evaluation.

    One exact piece would outweigh any nonsense in the others, so the score alone cannot decide.
    """
    # Each piece spends a degree of freedom on its mean, and the labels are chosen freely.
    extra = len(pieces) - 1
    score = extra * (_PIECE_PENALTY + 2 * math.log(np.ptp(excess)))
    score += len(excess) * math.log(len(pieces))
    informed = []
    for k, piece in enumerate(pieces):
        others = labels != k
        mean, sd = piece.predict(features[others]).T
        room = sign * (excess[others] - mean) / sd
        errors = piece.leave_one_out()[:, 0] - piece.values
        if np.mean(errors**2) > _ROUGHNESS**2 * piece.values.var() or room.min() < -_CONTRADICTION:
            return None
        score += reml.penalised_deviance(piece, SHRINKAGE)
        score -= 2 * special.log_ndtr(room).sum()
        informed.append(_censored(piece, features[others], excess[others], sign))
    return Surrogate(form, tuple(informed), score, labels, sign)


def _censored(piece: Kriging, features: Array, values: Array, sign: int) -> Kriging:
    """Where another piece gave the value, this one is known to fall short of it.

    Without that knowledge, its uncertainty there could never be laid to rest.
    """
    for _ in range(_MAX_CENSORED):
        mean, sd = piece.predict(features).T
        room = sign * (values - mean) / sd
        # What matters is whether it could be on the other side of the threshold.
        open_ = (np.abs(room) < 5) & (sign * values < 0) & (np.abs(mean) < 6 * sd)
        if not open_.any():
            break
        i = np.where(open_, room, np.inf).argmin()
        shortfall = math.exp(-(room[i] ** 2) / 2) / math.sqrt(2 * math.pi) / special.ndtr(room[i])
        piece = piece.believing(features[i], mean[i] - sign * sd[i] * shortfall)
        features, values = np.delete(features, i, axis=0), np.delete(values, i)
    return piece
