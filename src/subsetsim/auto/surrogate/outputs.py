"""All the outputs of a model together, as they are predicted at some points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.surrogate.features import Points
from subsetsim.auto.surrogate.gate import Gate
from subsetsim.auto.surrogate.pieces import Piecewise
from subsetsim.auto.surrogate.process import Prediction
from subsetsim.auto.surrogate.selection import Smooth
from subsetsim.auto.surrogate.warp import Warp

Source: TypeAlias = Smooth | Gate  # of uncertainty

_NUMBERS_IN_A_BLOCK = 100_000  # about what the processor's cache holds
_MOST_NUMBERS = 10**7  # of inputs at a time, if a condition reads a long row of them
_SMALLEST_BLOCK = 500  # points, for matrix products to be efficient


@dataclass(frozen=True)
class Forecast:
    """What each process and gate predicts at some points."""

    points: Points
    predictions: dict[Source, Prediction]

    def __getitem__(self, rows: Indices | Mask) -> "Forecast":
        parts = {
            it: Prediction(mean[rows], sd[rows]) for it, (mean, sd) in self.predictions.items()
        }
        return Forecast(self.points[rows], parts)

    def at(self, process: Smooth, reach: Array | float) -> Array:
        """The value so many sds above the mean."""
        mean, sd = self.predictions[process]
        return process.warp.inverse(mean + reach * sd if np.any(reach) else mean)


@dataclass(frozen=True)
class Discrepancy:
    """From a coarser model to the model itself: a factor on the warped output, plus a process.

    That is the autoregressive model of Kennedy and O'Hagan (2000). If it `is_held`, only its mean
    counts.
    """

    warp: Warp
    factor: Array
    process: Smooth
    is_held: bool = False

    def applied(self, coarse: Array, difference: Array) -> Array:
        return self.warp.inverse(self.factor * self.warp(coarse) + difference)


@dataclass(frozen=True)
class Group:
    """Columns of the table of outputs that share one fit."""

    columns: Indices
    fit: Piecewise
    discrepancy: Discrepancy | None = None


@dataclass(frozen=True)
class Surrogate:
    """`overrides` has the regions where the model gives no finite number, with the margin there."""

    groups: Sequence[Group] = ()
    overrides: Mapping[Gate, float] = field(default_factory=dict)

    @property
    def processes(self) -> list[Smooth]:
        return self.smooth_parts + self.discrepancies

    @property
    def smooth_parts(self) -> list[Smooth]:
        return [piece.process for group in self.groups for piece in group.fit.pieces]

    @property
    def discrepancies(self) -> list[Smooth]:
        return [group.discrepancy.process for group in self.groups if group.discrepancy]

    @property
    def gates(self) -> list[Gate]:
        pieces = (piece for group in self.groups for piece in group.fit.pieces)
        return [*(piece.gate for piece in pieces if piece.gate), *self.overrides]

    def blocks(self, points: Array, n_inputs: int) -> Iterator[slice]:
        """Of points whose forecast fits in the processor's cache, or at least in little memory."""
        runs = max((len(it.data) for it in self.processes), default=0)
        width = max(runs, points.shape[1], n_inputs, sum(len(it.columns) for it in self.groups))
        size = max(_NUMBERS_IN_A_BLOCK // width, _SMALLEST_BLOCK)
        size = max(min(size, _MOST_NUMBERS // max(n_inputs, 1)), 1)
        return (slice(start, start + size) for start in range(0, max(len(points), 1), size))

    def corrected(self, points: Points, table: Array) -> Array:
        """From the outputs of the coarser model to those that the model itself should have."""
        table = table.copy()
        for group in self.groups:
            if change := group.discrepancy:
                difference = change.process.warp.inverse(change.process.mean(points))
                table[:, group.columns] = change.applied(table[:, group.columns], difference)
        return table

    def outputs(
        self,
        forecast: Forecast,
        reaches: Mapping[Source, Array | float],
        flipped: Gate | None = None,
    ) -> list[Array]:
        """Of each group, with each process so many sds above its mean."""

        def of(process: Smooth) -> Array:
            return forecast.at(process, reaches.get(process, 0.0))

        def inside(gate: Gate) -> Mask:
            return (forecast.predictions[gate].mean > 0) != (gate is flipped)

        values = []
        for group in self.groups:
            value, change = group.fit.value(of, inside), group.discrepancy
            if change:
                difference = (
                    forecast.at(change.process, 0.0) if change.is_held else of(change.process)
                )
                value = change.applied(value, difference)
            values.append(value)
        return values
