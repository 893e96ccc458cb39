"""The failure condition, applied to predictions.

Its margin is positive at failure. A point's score says how sure the surrogate is: by how many sds
all outputs would have to be off together for the point to lie on the boundary. It is positive
where failure is predicted, and Φ(score) is the chance of failure.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.auto import intervals
from subsetsim.auto.intervals import Interval
from subsetsim.auto.surrogate.features import Points, Scales
from subsetsim.auto.surrogate.gate import Gate
from subsetsim.auto.surrogate.outputs import Forecast, Source, Surrogate
from subsetsim.auto.surrogate.process import Prediction
from subsetsim.problem import Problem
from subsetsim.problem.condition import Condition
from subsetsim.problem.condition import Gate as LogicGate
from subsetsim.problem.formula import execute
from subsetsim.problem.outputs import Layout

SURE = 4.5  # a score beyond this is infinite: the tails of the errors are not known so far out
_HALVINGS = 4  # of that range, before a score is interpolated
_GATE_LIMIT = 3.2  # sds, about as far as the posterior of a gate reaches
_HUGE = 1e100  # a margin whose square is still finite


@dataclass(frozen=True)
class Event:
    """`units` has the spread of each comparison, or of the lone output.

    Each sd is `inflation` times the process's own, and at least `floor` times its typical slope.
    `blur` adds an sd that is the same everywhere. Scores beyond `sure` are infinite.
    """

    problem: Problem
    scales: Scales
    layout: Layout
    units: list[float]
    surrogate: Surrogate
    inflation: float = 1.0
    floor: float = 0.0
    sure: float = SURE
    blur: Mapping[Source, Array] = field(default_factory=dict)

    def margin(self, u: Array) -> Array:
        """By the means alone, which is quick. Beside a gate it is that gate's latent mean."""

        def of_block(block: Array) -> Array:
            forecast = self.forecast(block, with_sd=False)
            return self._across_gates(
                lambda flipped: self.bound(forecast, 0.0, flipped),
                lambda gate: forecast.predictions[gate].mean[:, 0],
            )[0]

        return np.concatenate([of_block(u[rows]) for rows in self._blocks(u)])

    def scores(self, u: Array) -> tuple[Array, Indices]:
        """Also the gate that decides each, by its place in `surrogate.gates`, or -1."""
        parts = [self.scores_of(self.forecast(u[rows])) for rows in self._blocks(u)]
        scores, gates = zip(*parts, strict=True)
        return np.concatenate(scores), np.concatenate(gates)

    def scores_of(self, forecast: Forecast) -> tuple[Array, Indices]:
        level = np.zeros(len(forecast.points))
        scores, gates = self._across_gates(
            lambda flipped: -self._reach_to(level, forecast, flipped),
            lambda gate: _with_short_tails(np.divide(*forecast.predictions[gate])[:, 0]),
        )
        return np.where(np.abs(scores) > self.sure, np.copysign(np.inf, scores), scores), gates

    def residuals(self, u: Array, x: Array, table: Array) -> Array:
        """By how many sds all outputs would have to be off to give the margins of these runs."""
        return self._reach_to(self.observed(x, table), self.forecast(u), None)

    def observed(self, x: Array, table: Array) -> Array:
        """The margins of runs, in the units of this event."""
        return self._margin_of(self.layout.blocks(table), x[:, self.inputs_used], 1.0)

    def forecast(self, u: Array, with_sd: bool = True) -> Forecast:
        points, surrogate = Points(self.scales, u), self.surrogate
        sources: list[Source] = [*surrogate.processes, *surrogate.gates]
        if not with_sd:
            return Forecast(points, {it: Prediction(it.mean(points), u[:, :0]) for it in sources})
        return Forecast(points, {it: self.widened(it, it.predict(points)) for it in sources})

    def widened(self, source: Source, prediction: Prediction) -> Prediction:
        mean, sd = prediction
        if not isinstance(source, Gate):
            sd = np.maximum(self.inflation * sd, self.floor * source.typical_slope)
        return Prediction(mean, np.hypot(sd, self.blur[source]) if source in self.blur else sd)

    def deciding(self, forecast: Forecast) -> list[Source]:
        """For each point, the gate or the process whose uncertainty matters most there."""
        scores, gates = self.scores_of(forecast)
        reach = -np.sign(scores) * (np.abs(scores).clip(0, SURE) + 1)
        processes = self.surrogate.processes
        moves = [self.bound(forecast, reach, only=[it]) * np.sign(reach) for it in processes]
        pairs = zip(np.argmax(moves, axis=0), gates, strict=True)
        return [processes[it] if gate < 0 else self.surrogate.gates[gate] for it, gate in pairs]

    def bound(
        self,
        forecast: Forecast,
        reach: Array | float,
        flipped: Gate | None = None,
        only: Iterable[Source] | None = None,
    ) -> Array:
        """The largest margin with outputs within so many sds, or for a negative reach the least."""
        sources = list(self.surrogate.processes if only is None else only)

        def outputs(column: Array | float) -> dict[str, Array]:
            return self.named(
                self.surrogate.outputs(forecast, dict.fromkeys(sources, column), flipped)
            )

        column = np.reshape(reach, (-1, 1))
        values: Mapping[str, Any]
        with np.errstate(all="ignore"):
            if self.problem.condition is None:
                values = outputs(column if self.problem.failure == "above" else -column)
            elif np.any(reach):
                lows, highs = outputs(-np.abs(column)), outputs(np.abs(column))
                values = {name: Interval(lows[name], highs[name]) for name in lows}
            else:
                values = outputs(0.0)
            margin = self._margin_of(values, forecast.points.inputs(self.inputs_used), column)
        for gate, side in self.surrogate.overrides.items():
            inside = (forecast.predictions[gate].mean[:, 0] > 0) != (gate is flipped)
            margin = np.where(inside, side * np.maximum(side * margin, 1.0), margin)
        return margin

    def named(self, values: list[Array]) -> dict[str, Array]:
        """The values of the surrogate's groups, by output."""
        blocks: dict[str, list[Array]] = {}
        for name, value in zip(self._group_names, values, strict=True):
            blocks.setdefault(name, []).append(value)
        return {name: it[0] if len(it) == 1 else np.hstack(it) for name, it in blocks.items()}

    def comparisons(
        self, values: Mapping[str, Any], inputs: Array, side: Array | float
    ) -> list[Array]:
        """The margin of each: its largest where `side` is positive, or its least under a `not`."""
        condition = self.problem.condition
        assert condition
        columns, margins = condition.values_from(inputs, values), []
        for it, unit, polarity in zip(condition.comparisons, self.units, self._signs, strict=True):
            low, high = intervals.bounds_of(execute(it.difference, columns, intervals.apply))
            ends = [
                it.margin(end / unit + columns[None])
                for end in (low, high)[: 1 + (low is not high)]
            ]
            worse = polarity * side >= 0
            margins.append(np.where(worse, np.fmax(ends[0], ends[-1]), np.fmin(ends[0], ends[-1])))
        return margins

    def _margin_of(self, values: Mapping[str, Any], inputs: Array, side: Array | float) -> Array:
        if condition := self.problem.condition:
            margin = condition.combine(self.comparisons(values, inputs, side))
        else:
            margin = self.problem.excess(*values.values())[:, 0] / self.units[0]
        return np.where(np.isnan(margin), -_HUGE, margin).clip(-_HUGE, _HUGE)

    def _reach_to(self, level: Array, forecast: Forecast, flipped: Gate | None) -> Array:
        """Where `bound` meets the level, by bisection. It is infinite beyond `SURE`."""
        near = self.bound(forecast, 0.0, flipped) - level
        sides = np.where(near > 0, -1.0, 1.0)
        far = self.bound(forecast, SURE * sides, flipped) - level
        reach, rows = np.inf * sides, np.flatnonzero((far > 0) != (near > 0))
        if not len(rows):
            return reach
        forecast = forecast[rows]
        level = level[rows]
        near = near[rows]
        far = far[rows]
        start, step = np.zeros(len(rows)), SURE * sides[rows]
        for _ in range(_HALVINGS):
            step = step / 2
            middle = self.bound(forecast, start + step, flipped) - level
            passed = (middle > 0) != (near > 0)
            start = np.where(passed, start, start + step)
            near = np.where(passed, near, middle)
            far = np.where(passed, middle, far)
        reach[rows] = start + step * near / (near - far)
        return reach

    def _across_gates(
        self, measure: Callable[[Gate | None], Array], of_gate: Callable[[Gate], Array]
    ) -> tuple[Array, Indices]:
        """A point is no surer than a gate on whose other side its outcome would differ."""
        value = measure(None)
        side, deciding = np.where(value > 0, 1.0, -1.0), np.full(len(value), -1)
        sureness = np.abs(value)
        for place, gate in enumerate(self.surrogate.gates):
            own, beyond = np.abs(of_gate(gate)), side * measure(gate)
            lowers = np.maximum(own, beyond) < sureness
            deciding = np.where(lowers, np.where(own > beyond, place, -1), deciding)
            sureness = np.where(lowers, np.maximum(own, beyond), sureness)
        return side * sureness, deciding

    @cached_property
    def _group_names(self) -> list[str]:
        names = [name for name, k in self.layout.lengths.items() for _ in range(k or 1)]
        return [names[group.columns[0]] for group in self.surrogate.groups]

    @property
    def inputs_used(self) -> Indices:
        """The columns that the condition itself reads."""
        condition = self.problem.condition
        return condition.input_columns if condition else np.empty(0, dtype=int)

    def _blocks(self, u: Array) -> Iterable[slice]:
        return self.surrogate.blocks(u, self._width)

    @cached_property
    def _width(self) -> int:
        """The columns that are computed for a point."""
        return len(self.scales.space.ancestors([*self.inputs_used, *self.scales.columns]))

    @cached_property
    def _signs(self) -> list[float]:
        assert self.problem.condition
        return _polarities(self.problem.condition)


def _with_short_tails(scores: Array) -> Array:
    """Signs confine a gate within hard limits, where its Gaussian stand-in has tails."""
    return scores * (1 + np.square(scores / _GATE_LIMIT))


def _polarities(condition: Condition) -> list[float]:
    """-1 for each comparison that stands under an odd number of negations, and otherwise 1."""
    signs, waiting = [1.0] * len(condition.comparisons), [(condition.tree, 1.0)]
    while waiting:
        tree, sign = waiting.pop()
        if isinstance(tree, LogicGate):
            waiting += [(part, -sign if tree.negated else sign) for part in tree.parts]
        else:
            signs[tree] = sign
    return signs
