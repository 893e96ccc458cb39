"""An output that is smooth in pieces, which meet in creases or in jumps.

One stationary process would be rough, and so unsure, everywhere. Piece by piece, such an output
is as easy as a smooth one. Each piece in turn overrides those before it: where it is the larger,
where it is the smaller, or within its gate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.surrogate.gate import Gate, fit_gate
from subsetsim.auto.surrogate.inequalities import cost_of_signs
from subsetsim.auto.surrogate.process import Data, Prediction
from subsetsim.auto.surrogate.selection import Smooth

PIECE_COST = 12.0  # in deviance, for the form of a further piece
_CONTRADICTION = 4.0  # sds by which a piece may pass a run that it should fall short of
_CHEAPEST_GATE = 8.0  # in deviance: a crease that costs less needs no rival
_GATE_COST = 1.0  # in deviance, for each run: sorting wild runs from calm ones gains about this
_MOST_ORDERS = 2  # of the pieces that are tried: each takes its own gates
_TAIL_DEGREES = 4.0  # of the law of the errors, by which runs are given to pieces


@dataclass(frozen=True)
class Piece:
    """`process` also knows the bounds that other pieces' runs set on it, and `alone` does not.

    `side` is 1 if it overrides where it is the larger, -1 where the smaller, and 0 with a gate.
    """

    alone: Smooth
    process: Smooth
    side: int = 0
    gate: Gate | None = None


@dataclass(frozen=True)
class Piecewise:
    pieces: tuple[Piece, ...]
    deviance: float

    @classmethod
    def whole(cls, process: Smooth) -> "Piecewise":
        return cls((Piece(process, process),), process.deviance)

    @property
    def parts(self) -> list[Smooth]:
        return [it.alone for it in self.pieces]

    def value(self, of: Callable[[Smooth], Array], inside: Callable[[Gate], Mask]) -> Array:
        value = of(self.pieces[0].process)
        for piece in self.pieces[1:]:
            if piece.gate:
                value = np.where(inside(piece.gate), of(piece.process), value)
            else:
                value = (np.maximum if piece.side > 0 else np.minimum)(value, of(piece.process))
        return value


def held_out(process: Smooth, data: Data) -> Prediction:
    """At these runs, as if each were new."""
    mean, sd = process.predict(data.points)
    sd = np.hypot(sd, data.remote[:, None] * process.remote_sd)
    _, theirs, own = np.intersect1d(data.rows, process.data.rows, return_indices=True)
    mean[theirs], sd[theirs] = process.left_out.mean[own], process.left_out.sd[own]
    return Prediction(mean, sd)


def residuals(parts: Sequence[Smooth], data: Data) -> tuple[Array, Array]:
    """For each part and run: the standardised residual, and minus twice its log density."""
    scores, misfits = [], []
    for part in parts:
        mean, sd = held_out(part, data)
        sd = np.maximum(sd, 1e-9 * data.unit * np.exp(part.warp.log_slope(data.values)) + 1e-300)
        score = ((part.warp(data.values) - mean) / sd).clip(-1e50, 1e50)
        misfit = (_TAIL_DEGREES + 1) * np.log1p(score**2 / _TAIL_DEGREES)
        misfits.append(misfit + 2 * np.log(sd) - 2 * part.warp.log_slope(data.values))
        scores.append(score)
    return np.array(scores)[..., 0], np.array(misfits)[..., 0]


def joined(
    parts: Sequence[Smooth], data: Data, earlier: Piecewise | None = None, thorough: bool = True
) -> Piecewise:
    """Finds how parts that share out the runs override one another."""
    if len(parts) == 1:
        return Piecewise.whole(parts[0])
    scores = residuals(parts, data)[0]
    owned = np.array([np.isin(data.rows, it.data.rows) for it in parts])
    old_gates = [it.gate for it in earlier.pieces if it.gate] if earlier else []
    orders = _orders(scores, owned)
    if old_gates and earlier and len(earlier.pieces) == len(parts) and not thorough:
        orders = [list(range(len(parts)))]
    fits = []
    for order in orders:
        ordered = [parts[i] for i in order]
        fits.append(_in_order(ordered, scores[order], owned[order], data, old_gates, thorough))
        if not any(it.gate for it in fits[-1].pieces):
            break
    return min(fits, key=lambda it: it.deviance)


def _in_order(
    parts: Sequence[Smooth],
    scores: Array,
    owned: Mask,
    data: Data,
    old_gates: list[Gate],
    thorough: bool,
) -> Piecewise:
    deviance = sum(it.deviance for it in parts) + PIECE_COST * (len(parts) - 1)
    sides, gates, so_far = [0], list[Gate | None]([None]), scores[0]
    for k, part in enumerate(parts[1:], start=1):
        before = np.asarray(owned[:k].any(axis=0))
        costs = {
            side: part.bounded(data[before], np.full(before.sum(), -side, dtype=float))[1]
            + cost_of_signs(side * so_far[owned[k]])
            for side in (1, -1)
        }
        side, gate = min(costs, key=costs.__getitem__), None
        if (cost := costs[side]) > _CHEAPEST_GATE:
            known = before | owned[k]
            like = old_gates[0] if old_gates else None
            rival = fit_gate(data.points[known], owned[k][known], like, thorough)
            gate_cost = rival.deviance + _GATE_COST * known.sum()
            if gate_cost + _CHEAPEST_GATE < cost:
                side, gate, cost, old_gates = 0, rival, gate_cost, old_gates[1:]
        # The residual of a maximum is the least of those of its parts.
        so_far = side * np.minimum(side * so_far, side * scores[k]) if side else so_far
        sides.append(side)
        gates.append(gate)
        deviance += cost
    pieces = [
        Piece(part, _bounded(part, k, np.array(sides), owned, data), sides[k], gates[k])
        for k, part in enumerate(parts)
    ]
    return Piecewise(tuple(pieces), deviance)


def _orders(scores: Array, owned: Mask) -> list[list[int]]:
    """Last comes a part that stays on one side of the others' runs, or else the smallest.

    Several may do so, and the choice decides how simple a gate among the rest can be.
    """

    def candidates(left: list[int]) -> list[int]:
        others = {k: scores[k][owned[left].any(axis=0) & ~owned[k]] for k in left}
        one_sided = [
            k
            for k, it in others.items()
            if not (it < -_CONTRADICTION).any() or not (it > _CONTRADICTION).any()
        ]
        return one_sided or left[:1]

    by_size, orders = np.argsort(owned.sum(axis=1), kind="stable").tolist(), []
    for last in candidates(by_size)[: min(len(by_size) - 1, _MOST_ORDERS)]:
        order = [last]
        while left := [k for k in by_size if k not in order]:
            order.insert(0, candidates(left)[0])
        orders.append(order)
    return orders


def _bounded(part: Smooth, k: int, sides: Indices, owned: Mask, data: Data) -> Smooth:
    """Where another piece gave the value at a crease, this one falls short of it.

    Without that knowledge, the doubt about it there could never be laid to rest.
    """
    side = sides[max(k, 1)]
    others = (np.arange(len(sides)) < k) | (sides == side)
    others[k] = False
    if not side:
        return part
    rows = owned[others].any(axis=0)
    return part.bounded(data[rows], np.full(rows.sum(), -side, dtype=float))[0]
