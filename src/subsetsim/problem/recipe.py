"""The way from normal scores to the user's units, for all columns or for a few."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from subsetsim.arguments import Array, Indices
from subsetsim.problem.dependence.joint import as_slice
from subsetsim.problem.dependent import Dependent
from subsetsim.problem.quantities import Derivation

_NUMBERS_IN_A_TILE = 8192


class Step(NamedTuple):
    """Columns that follow from earlier ones."""

    rule: Dependent | Derivation
    columns: range

    def values(self, scores: Array, parents: Array) -> Array:
        rule = self.rule
        return (
            rule(parents) if isinstance(rule, Derivation) else rule.from_standard(scores, parents)
        )


class Recipe:
    """For these `columns`, which are in order and hold all their own parents."""

    def __init__(self, columns: Indices, marginals: Sequence[Any], steps: Sequence[Step]) -> None:
        self.columns = columns
        own = [marginals[it] for it in columns.tolist()]
        sds, medians = [it.normal_sd or 0.0 for it in own], [it.median for it in own]
        # Whole blocks of coefficients: broadcasting over short rows is several times slower.
        height = 1 + _NUMBERS_IN_A_TILE // max(len(own), 1)
        self._tiles = [np.tile(row, (height, 1)) for row in (sds, medians)]
        by_law: dict[int, list[int]] = {}
        for place, marginal in enumerate(own):
            if not hasattr(marginal, "parents"):
                by_law.setdefault(id(marginal), []).append(place)
        self._groups = [(own[it[0]], as_slice(np.array(it))) for it in by_law.values()]
        self._steps = [
            (it, self.places(it.columns), self.places(it.rule.parents.columns))
            for it in steps
            if it.columns[0] in columns
        ]

    def places(self, columns: Indices | range) -> Indices | slice:
        return as_slice(np.searchsorted(self.columns, columns))

    def values(self, scores: Array) -> tuple[Array, Step | None]:
        """Also the first step that gave NaN, at which the work ends."""
        x = np.empty(scores.shape)
        sds, medians = self._tiles
        for start in range(0, len(x), len(sds)):
            block = x[start : start + len(sds)]
            np.multiply(scores[start : start + len(sds)], sds[: len(block)], out=block)
            block += medians[: len(block)]
        for marginal, places in self._groups:
            if marginal.normal_sd is None:
                x[:, places] = marginal.from_standard(scores[:, places])
        for step, places, parents in self._steps:
            x[:, places] = step.values(scores[:, places], x[:, parents])
            if np.isnan(x[:, places]).any():
                return x, step
        return x, None

    def scores(self, x: Array) -> Array:
        """From a table of all inputs, of which only the random columns count."""
        own, scores = x[:, as_slice(self.columns)], np.zeros((len(x), len(self.columns)))
        for marginal, places in self._groups:
            scores[:, places] = marginal.to_standard(own[:, places])
        for step, places, _ in self._steps:
            if isinstance(rule := step.rule, Dependent):
                scores[:, places] = rule.to_standard(own[:, places], x[:, rule.parents.columns])
        return scores
