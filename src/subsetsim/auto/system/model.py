"""The failure condition, applied to predicted outputs and to the inputs themselves."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from subsetsim.arguments import Array, Indices
from subsetsim.auto.system.trend import Output, WithTrend
from subsetsim.auto.system.uncertain import Uncertain, apply
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.problem.condition import Condition, Tree
from subsetsim.problem.definition import Simulator
from subsetsim.problem.formula import execute

_SURE = 1e6  # sds, which stands for exact
_CELLS = 2**17  # points times outputs at a time, so that they stay in cache


@dataclass(frozen=True)
class SystemSurrogate:
    """Predicts the system's margin at points of standard space.

    Attributes:
        n_points, fitted: How many evaluations there were, and the distinct ones that were fitted.
        scales: The unit of each comparison.
        sd_factors: What each output's past errors demand. `sd_factor` applies to all.
        in_doubt: The outputs that the estimate's error comes from.
        tree: A part of the condition to predict in place of the whole.
        known: If the model reads discrete inputs only: its evaluations, which then recur.
        invalid: As for `Surrogate`, but on the inputs that the model reads.
    """

    simulator: Simulator
    condition: Condition
    outputs: dict[str, Output | WithTrend]
    n_points: int
    fitted: Indices
    scales: list[float]
    sd_factors: dict[str, float] = field(default_factory=dict)
    in_doubt: Collection[str] = ()
    sd_factor: float = 1.0
    tree: Tree | None = None
    known: tuple[KDTree, dict[str, Array]] | None = None
    invalid: tuple[KDTree, Array] | None = None

    @property
    def is_rough(self) -> bool:
        return any(self.outputs[name].is_rough for name in self.in_doubt)

    @property
    def may_hide_modes(self) -> bool:
        """The creases of the condition are known, so only those of an output can."""
        return not all(output.is_analytic for output in self.outputs.values())

    @property
    def is_explained(self) -> bool:
        return not self.may_hide_modes

    def predict(self, points: Array) -> Array:
        """Its sd is such that the mean lies as many sds from 0 as the comparison that decides."""
        x = self.simulator.space.from_standard(points)
        size = max(_CELLS // (8 + sum(it.length for it in self.outputs.values())), 128)
        parts = [self.margin(self.compare(x[i : i + size])) for i in range(0, len(x), size)]
        predictions = np.concatenate([np.empty((0, 2)), *parts])
        if self.invalid:  # near one, the prediction may be beside the point
            tree, sides = self.invalid
            contested = sides[tree.query(self.simulator.standardised(x))[1]] * predictions[:, 0] < 0
            predictions[contested, 1] = np.abs(predictions[contested]).max(axis=1)
        return predictions

    def as_excess(self, predicted: Array) -> Array:
        """A lone limit has the unit of its output."""
        return predicted * self.scales[0] if self.condition.limit else predicted

    def mean(self, points: Array, piece: None = None) -> Array:
        return self.predict(points)[:, 0]

    def leave_one_out(self, limit_state: LimitState) -> tuple[Array, Array]:
        """The mean and sd at each fitted point from the others, as two rows, and the truth."""
        x, table = limit_state.inputs[self.fitted], limit_state.table[self.fitted]
        left_out = {name: output.left_out() for name, output in self.outputs.items()}
        truth = self.margin(self.compare(x, limit_state.layout.blocks(table)))[:, 0]
        return self.margin(self.compare(x, left_out)).T, self.as_excess(truth)

    def predict_outputs(self, x: Array) -> dict[str, Uncertain]:
        features, predicted = self.simulator.standardised(x), {}
        for name, output in self.outputs.items():
            mean, sd = output.predict(features)
            predicted[name] = Uncertain(mean, sd * (self.sd_factor * self.sd_factors.get(name, 1)))
        if self.known:
            gaps, rows = self.known[0].query(features)
            for name, (mean, sd) in predicted.items():
                mean[gaps == 0], sd[gaps == 0] = self.known[1][name][rows[gaps == 0]], 0
        return predicted

    def compare(self, x: Array, outputs: Mapping[str, Any] | None = None) -> list[Uncertain]:
        """Left less right, for each comparison, in its unit."""
        values = self.condition.values(x, self.predict_outputs(x) if outputs is None else outputs)
        differences = []
        for comparison, scale in zip(self.condition.comparisons, self.scales, strict=True):
            result = execute(comparison.difference, values, apply)
            mean, sd = result if isinstance(result, Uncertain) else (result, 0.0)
            mean = np.broadcast_to(mean / scale, np.broadcast(mean, values[0]).shape)
            differences.append(Uncertain(mean, np.broadcast_to(sd / scale, mean.shape)))
        return differences

    def margin(self, differences: list[Uncertain]) -> Array:
        margins, distances = [], []
        with np.errstate(all="ignore"):
            for comparison, (mean, sd) in zip(self.condition.comparisons, differences, strict=True):
                # NaN is in doubt until the model has been asked.
                margin = comparison.margin(np.nan_to_num(mean, nan=1e-9, posinf=1e9, neginf=-1e9))
                distance = np.where(np.isnan(mean), 1e-6, np.nan_to_num(margin / sd, nan=1e-6))
                margins.append(margin)
                distances.append(np.clip(distance, -_SURE, _SURE))
            mean, distance = (self.condition.combine(it, self.tree) for it in (margins, distances))
            sd = np.abs(mean) / np.abs(distance).clip(1e-9)
        return np.column_stack([mean, np.maximum(sd, 1e-290)])
