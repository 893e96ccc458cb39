"""Ways to share out the runs of an output among smooth pieces, and the search among them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.surrogate import selection
from subsetsim.auto.surrogate.kernel import Kernel
from subsetsim.auto.surrogate.pieces import PIECE_COST, Piecewise, joined, residuals
from subsetsim.auto.surrogate.process import Constant, Data, Form, Process
from subsetsim.auto.surrogate.selection import Smooth
from subsetsim.auto.surrogate.warp import Warp

MOST_PIECES = 12  # each is a process to be predicted
OUTLIER = 4.0  # sds
_FEWEST_TIES = 3  # two equal values may well come from a symmetry
_MANY_RUNS = 30  # so many are no few odd ones, however many slopes there are
_NEAR_SHARE = 0.3  # of its runs, that must not be remote
_SPARE_RUNS = 1.5  # of a piece, beyond one for each slope
_RESTARTS = 12  # of the split among planes, which has many local minima
_SWEEPS = 10  # of alternating least squares
_PLANE_SPLITS = 2  # the best ones, which are then allowed to bend
_RELEVANT = 0.03  # of the largest weight of an input
_MOST_PLANE_INPUTS = 64  # relevant ones: among more, only a gradient can show a piece
_ON_THE_CURVE = 0.2  # the least share of the runs that a new piece is expected to have
_THIN_CURVE = 0.06  # sds, within which that share must lie of its curve
_OUTLYING_GAP = 4.0  # times that distance
_SETTLING_ROUNDS = 6  # each fits all the pieces again
_HOPELESS = 40.0  # in deviance, and one for each run: a split so far behind is given up
_COUNTS = (2, 3, 4, 6)  # of planes that are always tried
_RUNS_BEYOND_SLOPES = 3  # that each plane must have
_USUAL_REACH = 4.0  # sds: runs farther out count less at first
_LEAST_ERROR = 3e-3  # sds of the output: a closer fit of a plane earns nothing more
_SLOPE_COST = 8.0  # in deviance, for each parameter of a plane


class Hint(NamedTuple):
    """Runs that may lie on a piece of their own. If `is_jump`, that has been shown."""

    runs: Mask
    is_jump: bool = False


def labels_by(parts: Sequence[Smooth], data: Data) -> Indices:
    """Each run goes to the part that predicts it best."""
    return residuals(parts, data)[1].argmin(axis=0)


def is_founded(part: Smooth) -> bool:
    """Whether it has runs enough to show its slopes. A few odd runs far out make no piece."""
    data, is_constant = part.data, isinstance(part, Constant)
    enough = len(data) >= (
        _FEWEST_TIES if is_constant else min(part.form.kernel.n_relevant + _SPARE_RUNS, _MANY_RUNS)
    )
    return enough and (~data.remote).sum() >= min(len(data) * _NEAR_SHARE, _MANY_RUNS)


def refitted(parts: Sequence[Smooth], data: Data) -> list[Smooth]:
    parts = [it for it in parts if is_founded(it)] or [max(parts, key=lambda it: len(it.data))]
    labels = labels_by(parts, data) if len(parts) > 1 else np.zeros(len(data), dtype=int)
    fits = []
    for k, part in enumerate(parts):
        if (own := labels == k).any():
            is_same = np.array_equal(data.rows[own], part.data.rows)
            is_same = is_same and np.array_equal(data.remote[own], part.data.remote)
            fits.append(part if is_same else selection.fit(data[own], part.form))
    return fits


def with_shared_view(parts: Sequence[Smooth]) -> list[Smooth]:
    """Pieces of one output often suit the same scale and warp, which the best one knows best."""
    smooth = [it for it in parts if isinstance(it, Process)]
    if len(smooth) < 2:
        return list(parts)
    best = min(smooth, key=lambda it: it.deviance / len(it.data))

    def shared(part: Smooth) -> Smooth:
        if part is best or isinstance(part, Constant) or selection.is_exact(part):
            return part
        form = replace(best.form, kernel=part.form.kernel.nearly_linear())
        rival = selection.fit(part.data, form, selection.STEPS)
        return min(part, rival, key=lambda it: it.deviance)

    return list(map(shared, parts))


def with_hints(best: Piecewise, earlier: Piecewise, data: Data, hints: Sequence[Hint]) -> Piecewise:
    """`earlier` was fitted before the runs of the hints were made."""
    for apart, is_jump in hints:
        known = [it for it in earlier.parts if isinstance(it, Process)] or earlier.parts
        form = _plain(min(known, key=lambda it: it.deviance / len(it.data)).form)
        # A cluster has hardly more runs than slopes, so tuning could not yet show that it is flat.
        even = replace(form, kernel=Kernel.first(len(form.kernel.weights)).nearly_linear())
        fits = (selection.fit(data[apart], it, steps=1) for it in (form, even))
        new = min(fits, key=lambda it: it.deviance)
        # Both sides of a jump may share their slope, and then it cannot tell their runs apart.
        new = new if is_jump else _grown(new, data, apart)
        rest = ~np.isin(data.rows, new.data.rows)
        if len(earlier.parts) == 1 and len(new.data) > apart.sum() and rest.sum() > _FEWEST_TIES:
            parts = [selection.fit(data[rest], new.form)]
        else:
            parts = [it for part in earlier.parts if (it := _without(part, new))]
        # A smooth fit can pass off a jump as a steep bend, and be far too sure of where that is.
        rival = _better(replace(best, deviance=math.inf) if is_jump else best, data, [*parts, new])
        if is_jump and len(earlier.parts) == 1 and rest.sum() > _FEWEST_TIES:
            # Untuned, a fit of the other runs cannot bend to those that lie beyond the jump too.
            rival = _better(rival, data, [selection.fit(data[rest], even, steps=1), new])
        best = rival if math.isfinite(rival.deviance) else best
    return best


def search(best: Piecewise, data: Data, rng: np.random.Generator) -> Piecewise:
    for labels, forms in _proposals(best, data, rng):
        if all(map(selection.is_exact, best.parts)) and len(forms) >= len(best.parts):
            break
        steps = selection.STEPS // 2
        parts = [selection.fit(data[labels == k], forms[k], steps) for k in np.unique(labels)]
        best = _better(best, data, parts)
    return best


def _without(part: Smooth, other: Smooth) -> Smooth | None:
    """A fit that has bent itself to some of those runs would claim all of them."""
    kept = ~np.isin(part.data.rows, other.data.rows)
    if kept.all() or not kept.any():
        return part if kept.any() else None
    return selection.refitted_to(part.data[kept], part.form)


def _grown(alone: Smooth, data: Data, cluster: Mask) -> Smooth:
    """The piece of a tight cluster, with the other runs that its slope accounts for.

    Whatever the warp, those lie on one curve against the distance along that slope.
    """
    others = np.flatnonzero(~cluster & ~data.remote)
    if isinstance(alone, Constant) or not is_founded(alone) or len(others) < _MANY_RUNS:
        return alone
    found = []
    for scale in data.points.scales.choices:
        flat = Form(scale, Warp(), Kernel.first(len(alone.form.kernel.weights)).nearly_linear())
        along = selection.fit(data[cluster], flat).mean(data.points[others])[:, 0]
        along = (along - along.mean()) / (along.std() or 1.0)
        found += [(_gaps(along, data.values[others, 0], side), flat) for side in (1, -1)]
    gaps, flat = min(found, key=lambda it: np.quantile(it[0], _ON_THE_CURVE))
    if (usual := np.quantile(gaps, _ON_THE_CURVE)) > _THIN_CURVE:
        return alone
    own = cluster.copy()
    own[others[gaps < _OUTLYING_GAP * usual + 1e-6]] = True
    return selection.select(selection.fit(data[own], flat, selection.STEPS), with_ridge=False)


def _gaps(along: Array, values: Array, side: int) -> Array:
    """From the cubic curve that bounds the runs on this side, by reweighted least squares."""
    scaled = (values - np.median(values)) / (values.std() or 1.0)
    design, weights = np.vander(scaled, 4), np.ones(len(values))
    for sweep in range(2 * _SWEEPS):
        gaps = (
            along
            - design @ np.linalg.lstsq(design * weights[:, None], along * weights, rcond=None)[0]
        )
        weights = np.where(side * gaps > 0, 1.0, _ON_THE_CURVE)
        if sweep >= _SWEEPS // 2:
            weights = 1 / (
                1 + np.square(gaps / (2 * np.quantile(np.abs(gaps), _ON_THE_CURVE) + 1e-9))
            )
    return np.abs(gaps)


def _plain(form: Form) -> Form:
    return replace(form, kernel=form.kernel.nearly_linear())


def _proposals(
    current: Piecewise, data: Data, rng: np.random.Generator
) -> Iterator[tuple[Indices, list[Form]]]:
    parts = current.parts
    labels, forms = labels_by(parts, data), [it.form for it in parts]
    if len(parts) > 2:
        others = sorted(parts, key=lambda part: len(part.data))[1:]
        yield labels_by(others, data), [it.form for it in others]
    values, counts = np.unique(data.values, return_counts=True)
    tied = data.values[:, 0] == values[counts.argmax()]
    if counts.max() >= _FEWEST_TIES and not any(
        np.array_equal(tied, labels == k) for k in range(len(parts))
    ):
        yield np.where(tied, len(parts), labels), [*forms, forms[0]]
    smooth = [it for it in parts if not isinstance(it, Constant)]
    if not smooth:
        return
    # The part that fits best knows the scale and the warp best.
    ranked = sorted(smooth, key=lambda part: part.deviance / len(part.data))
    plain = _plain(ranked[0].form)
    if len(parts) > 1:
        worst = max(
            smooth,
            key=lambda it: (
                it.deviance
                - len(it.data) * ranked[0].deviance / len(ranked[0].data)
                + 1e-9 * len(it.data)
            ),
        )
        own = labels == parts.index(worst)
        for split in _splits_among_planes(data[own], plain, worst.form, 1, rng)[:1]:
            finer = labels.copy()
            finer[own] = np.where(split, split + len(parts) - 1, labels[own])
            yield (
                finer,
                [*(plain if it is worst else it.form for it in parts), *[plain] * split.max()],
            )
    widest = max(smooth, key=lambda part: part.form.kernel.n_relevant).form
    for split in _splits_among_planes(data, plain, widest, len(parts), rng)[
        : 1 + (len(parts) == 1)
    ]:
        yield split, [plain] * (split.max() + 1)


def _better(best: Piecewise, data: Data, parts: list[Smooth]) -> Piecewise:
    """Moves each run to the part that predicts it best, and fits the parts anew, in turn."""
    if not 1 < len(parts) <= MOST_PIECES:
        return best
    deviance = math.inf
    for round_ in range(_SETTLING_ROUNDS):
        parts, before = refitted(parts, data), deviance
        if len(parts) == 1:
            return best
        if round_ == 1:
            parts = [selection.select(it, with_ridge=False) for it in parts]
        deviance = sum(it.deviance for it in parts) + PIECE_COST * (len(parts) - 1)
        gain = before - deviance
        if round_ and (gain < 1 or deviance - 2 * gain > best.deviance):
            break
        if deviance > best.deviance + _HOPELESS + len(data):
            break
    if deviance >= best.deviance or not all(map(is_founded, parts)):
        return best
    rival = joined(parts, data, best)
    return rival if rival.deviance < best.deviance else best


def _splits_among_planes(
    data: Data, form: Form, like: Form, count: int, rng: np.random.Generator
) -> list[Indices]:
    """Into about as many pieces as now, or into a few if the output is whole."""
    relevant = np.flatnonzero(like.kernel.weights > _RELEVANT * like.kernel.weights.max())
    if len(relevant) > _MOST_PLANE_INPUTS:
        return []
    features = data.points.features(form.scale)[:, relevant]
    values = data.standardised(form.warp)[0][:, 0]
    most = min(MOST_PIECES, len(data) // (len(relevant) + _RUNS_BEYOND_SLOPES))
    if len(relevant) > _MANY_RUNS:  # the search grows with the square of the inputs
        most = min(most, count + 1)
    counts = sorted({k for k in (*_COUNTS, count, count + 1, most) if max(count, 2) <= k <= most})
    shapes = [(k, side) for k in counts for side in (1, -1)] + [(2, 0)] * (most > 1)
    splits = [_split_among_planes(features, values, k, side, rng) for k, side in shapes]
    limit = _split_among_planes(features, values, 1, 1, rng)[0] if splits else 0.0
    splits.sort(key=lambda split: split[0])
    return [labels for loss, labels in splits[:_PLANE_SPLITS] if loss < limit]


def _split_among_planes(
    features: Array, values: Array, k: int, side: int, rng: np.random.Generator
) -> tuple[float, Indices]:
    """The largest of k planes, the smallest, or for side 0 the nearest to each run.

    By alternating least squares (Magnani and Boyd 2009), with weights that let outliers go.
    """
    n, d = features.shape
    design = np.column_stack([np.ones(n), features])
    lengths = np.linalg.norm(features, axis=1) + 1e-9
    weights = np.tile(1 / (1 + lengths**2 / (_USUAL_REACH**2 + d)) ** 2, (_RESTARTS, 1))
    starts = features[rng.integers(n, size=(_RESTARTS, k))]
    labels = (starts / np.linalg.norm(starts + 1e-9, axis=2, keepdims=True) @ features.T).argmax(1)
    for sweep in range(_SWEEPS):
        member = labels[:, None] == np.arange(k)[:, None]
        weighted = (member * weights[:, None])[:, :, None] * design.T
        normal = weighted @ design + 1e-8 * np.eye(d + 1)
        gaps = np.linalg.solve(normal, (weighted @ values)[..., None])[..., 0] @ design.T - values
        labels = (side * gaps if side else -np.abs(gaps)).argmax(axis=1)
        errors = np.abs(np.take_along_axis(gaps, labels[:, None], axis=1)[:, 0])
        if sweep >= _SWEEPS // 3:
            typical = np.median(errors, axis=1, keepdims=True) + 1e-6
            weights = 1 / (1 + (errors / (OUTLIER * typical)) ** 2)
    losses = 2 * np.log(errors + _LEAST_ERROR).sum(axis=1)
    cost = _SLOPE_COST * k * (d + 1) + (0 if side else n * math.log(k) * 2)
    return float(losses.min() + cost), np.unique(labels[losses.argmin()], return_inverse=True)[1]
