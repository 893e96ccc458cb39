"""The inputs as a surrogate sees them: as normal scores, in their own units, or as logarithms.

Inputs that share a law may also be seen as their order statistics, which is how a system of like
members depends on them.
"""

import copy
from typing import Any, Literal, TypeAlias

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.compiled import compiled
from subsetsim.problem.definition import Simulator
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.marginals import BadInput
from subsetsim.problem.quantities import Derivation

Scale: TypeAlias = Literal["scores", "physical", "logarithmic", "ordered"]

_REACH = 16.0  # of the tables, in standard deviations: beyond any search
_UNIT_SCORES = (1.0, 5.0)  # between which, and their opposites, an irregular input is measured
_TELLING_SCORES = (-2.0, 0.0, 2.0)  # laws with the same quantiles there are taken to be one
_NODES = 4097  # they leave an error of some 1e-6
_POSITIVE_SCORE = -4.0  # an input that is still positive this far down may have a logarithm
_UNITS_IN_A_RANGE = 4.0  # of a parameter
_SMALLEST_RATIO = 0.02  # to the median, below which the logarithm of such an input is cut off


class Scales:
    """Only the inputs that the model reads have features, each nearly in standard units.

    They are those of the `columns`, and then the `coordinates` of fields: `count` in all.
    `choices` has the scales that differ from one another, and `alike` the features of each law
    that several share.
    """

    def __init__(self, simulator: Simulator) -> None:
        self.space = simulator.space
        self.dimension = self.space.dimension
        read = simulator.columns if simulator.read is None else simulator.read
        self.columns, self.coordinates = _fewest(self.space, read)
        self.count = len(self.columns) + len(self.coordinates)
        self.axes = sorted(self.space.sources(read))
        # These are no smooth function of their own score, so their values serve on every scale.
        irregular = [*self.space.discrete, *self.space.dependent, *self.space.derived]
        self._irregular = np.isin(self.columns, irregular)
        marginals = [self.space.marginals[column] for column in self.columns[~self._irregular]]
        self._units = {
            place: _unit_of(self.space.marginals[self.columns[place]])
            for place in np.flatnonzero(self._irregular).tolist()
        }
        self._widen_for_parameters()
        self._muted = np.zeros(len(self.columns), dtype=bool)
        distinct = {id(it): it for it in marginals}
        place = {key: row for row, key in enumerate(distinct)}
        self._rows = np.array([place[id(it)] for it in marginals], dtype=int)
        scores = np.linspace(-_REACH, _REACH, _NODES)
        self._tables: dict[Scale, Array] = {}
        known, usual = [scores[None]], np.abs(scores) < 6
        for scale in ("physical", "logarithmic"):
            rows = [_table(it, scores, scale) for it in distinct.values()]
            table = np.reshape(rows, (-1, _NODES))
            if not any(np.allclose(table[:, usual], it[:, usual], atol=1e-6) for it in known):
                self._tables[scale] = table
                known.append(table)
        self.choices: list[Scale] = [*self._tables, "scores"]
        quantiles = [it.from_standard(np.array(_TELLING_SCORES)) for it in distinct.values()]
        laws = np.unique(quantiles, axis=0, return_inverse=True)[1].ravel()[self._rows]
        groups = (np.flatnonzero(~self._irregular)[laws == it] for it in np.unique(laws))
        self.alike = [it for it in groups if len(it) > 1]

    def on(self, space: InputSpace, inert: set[int]) -> "Scales":
        """The same features, at other values of the parameters. The `inert` columns have none."""
        scales = copy.copy(self)
        scales.space, scales._muted = space, np.isin(self.columns, list(inert))
        return scales

    def _widen_for_parameters(self) -> None:
        """A column that a parameter moves by many of its own sds is measured by that move."""
        centre, places = np.zeros((1, self.dimension)), list(self._units)
        for column, it in self.space.parameters.items() if places else ():
            spaces = (self.space.at(column, end) for end in (it.low, it.high))
            try:
                low, high = (end.values(centre, self.columns[places])[0] for end in spaces)
            except BadInput:  # it is refused if it is asked for
                continue
            for place, move in zip(places, np.abs(high - low) / _UNITS_IN_A_RANGE, strict=True):
                median, unit, is_positive = self._units[place]
                self._units[place] = median, max(unit, move), is_positive

    def features(self, points: "Points", scale: Scale) -> Array:
        if scale == "ordered":
            features = points.features(self.choices[0]).copy()
            for group in self.alike:
                features[:, group] = np.sort(features[:, group], axis=1)
            return features
        features = self._of_columns(points, scale)
        if not len(self.coordinates):
            return features
        return np.hstack([features, points.u[:, self.coordinates]])

    def _of_columns(self, points: "Points", scale: Scale) -> Array:
        features = self.space.joint.scores(points.u, self.columns[~self._irregular])
        if scale != "scores":
            features = _interpolate(self._tables[scale], self._rows, features)
        if not self._irregular.any():
            return features
        whole = np.empty((len(points), len(self.columns)))
        whole[:, ~self._irregular] = features
        inputs = points.inputs(self.columns[self._irregular]).T
        for values, (place, (median, unit, is_positive)) in zip(
            inputs, self._units.items(), strict=True
        ):
            if scale == "logarithmic" and is_positive:
                values = median * (1 + np.log(np.maximum(values / median, _SMALLEST_RATIO)))
            whole[:, place] = (values - median) / unit
        whole[:, self._muted] = 0.0
        return whole


class Points:
    """Points of standard space. Their inputs and their features are found when first needed.

    Runs at several values of a parameter come with their inputs, `x`.
    """

    def __init__(self, scales: Scales, u: Array, x: Array | None = None) -> None:
        self.scales, self.u, self._x = scales, u, x
        self._features: dict[Scale, Array] = {}
        self._inputs: dict[bytes, Array] = {}

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Points":
        part = Points(self.scales, self.u[rows], None if self._x is None else self._x[rows])
        part._features = {scale: it[rows] for scale, it in self._features.items()}
        part._inputs = {key: it[rows] for key, it in self._inputs.items()}
        return part

    def inputs(self, columns: Indices) -> Array:
        """In the user's units."""
        if not len(columns):
            return self.u[:, :0]
        if self._x is not None:
            return self._x[:, columns]
        if (key := columns.tobytes()) not in self._inputs:
            self._inputs[key] = self.scales.space.values(self.u, columns)
        return self._inputs[key]

    def features(self, scale: Scale) -> Array:
        if scale not in self._features:
            self._features[scale] = self.scales.features(self, scale)
        return self._features[scale]


def _fewest(space: InputSpace, read: list[int]) -> tuple[Indices, Indices]:
    """Columns and coordinates that fix what the model reads. A row gives way to what makes it."""
    columns, coordinates = set(read), list[int]()
    for rule, own in reversed(space.steps):
        if isinstance(rule, Derivation):
            is_long = len(columns.intersection(own)) >= max(len(rule.parents.columns), 2)
        else:  # a field whose law depends on other inputs
            is_long = space.joint.coordinate_of[own[0]] < 0 and not columns.isdisjoint(own)
        if is_long:
            columns -= set(own) if isinstance(rule, Derivation) else set()
            columns.update(rule.parents.columns.tolist())
    for it in space.joint.reduced:
        members, terms = columns.intersection(it.columns.tolist()), it.matrix.shape[1]
        if len(members) > terms == 1:  # each member is a function of the first
            columns -= members - {min(members)}
        elif len(members) > terms:
            columns -= members
            coordinates += range(space.dimension)[it.coordinates]
    return np.array(sorted(columns), dtype=int), np.array(coordinates, dtype=int)


def _unit_of(marginal: Any) -> tuple[float, float, bool]:
    """Its median, about one sd, and whether it has a logarithm. A rare value lies many sds out."""
    law = getattr(marginal, "typical", marginal)
    unit = max(np.ptp(law.from_standard(np.array([-it, 0, it]))) / (2 * it) for it in _UNIT_SCORES)
    is_positive = marginal.median > 0 and law.from_standard(np.array([_POSITIVE_SCORE]))[0] >= 0
    return marginal.median, float(unit) or marginal.spread, bool(is_positive)


def _table(marginal: Any, scores: Array, scale: Scale) -> Array:
    with np.errstate(all="ignore"):
        values = marginal.from_standard(np.append(scores, [_POSITIVE_SCORE, -1.0, 0.0, 1.0]))
        if scale == "logarithmic" and values[-4] > 0:
            least = 1e-300 if values[0] >= 0 else _SMALLEST_RATIO * marginal.median
            values = np.log(values.clip(least))
        below, median, above = values[-3:]
        return np.nan_to_num(2 * (values[:-4] - median) / (above - below)).clip(-1e6, 1e6)


@compiled
def _interpolate(table: Array, rows: Indices, scores: Array) -> Array:
    out = np.empty(scores.shape)
    for i in range(len(scores)):
        for k, row in enumerate(rows):
            position = (scores[i, k] + _REACH) * ((_NODES - 1) / (2 * _REACH))
            node = min(max(int(position), 0), _NODES - 2)
            low, high = table[row, node], table[row, node + 1]
            out[i, k] = low + (position - node) * (high - low)
    return out
