"""Keeps the surrogates of a system's outputs fitted, and widens the sd of those that erred."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from subsetsim.arguments import Array, Indices
from subsetsim.auto.surrogate.fitting import SURPRISE, sd_factor_after
from subsetsim.auto.system.model import SystemSurrogate
from subsetsim.auto.system.numbers import Logarithms, NumberFitter
from subsetsim.auto.system.rows import SplittingFitter
from subsetsim.auto.system.trend import Output, WithTrend, remainder
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.problem.condition import Condition
from subsetsim.problem.margin import spread_of
from subsetsim.problem.outputs import OUTPUT

_NEAR = 4  # decay lengths from the limit, within which every error counts in full
_FEWEST = 2  # distinct evaluations, to fit anything


class SystemFitter:
    """`changed` says that the last evaluations overturned what the surrogates held."""

    def __init__(
        self, limit_state: LimitState, rng: np.random.Generator, trend: Mapping[str, Output]
    ) -> None:
        self.limit_state, problem = limit_state, limit_state.problem
        sign, unnamed = ">" if problem.failure == "above" else "<", range(problem.dimension)
        limit = f"{OUTPUT} {sign} {problem.threshold!r}"
        self.condition = problem.condition or Condition(limit, [f"_{i}" for i in unnamed])
        self._reference = problem.space.from_standard(rng.standard_normal((200, problem.dimension)))
        logarithms = Logarithms(
            limit_state.simulator, np.vstack([limit_state.inputs, self._reference])
        )
        useful = logarithms if len(logarithms.columns) else None

        def fitter(name: str) -> SplittingFitter | NumberFitter:
            is_row = limit_state.layout.lengths[name]
            return SplittingFitter(useful) if is_row else NumberFitter(useful, rng)

        self._fitters = {name: fitter(name) for name in self.condition.outputs}
        self._trend = trend
        self._of_differences = {(it, ratio): fitter(it) for it in trend for ratio in (False, True)}
        self._errors: dict[str, list[float]] = defaultdict(list)
        self._all_discrete = set(limit_state.simulator.columns) <= set(problem.space.discrete)
        self._critical: dict[str, float] = {}
        self.changed = True
        self._refit(surprised=())

    def attend(self, critical: dict[str, float]) -> None:
        """Only the outputs in doubt are worth a search among forms. Each has a critical value."""
        self._critical = critical

    def evaluate(self, points: Array, decay_length: float, tolerance: float) -> tuple[Array, Array]:
        """As `Fitter.evaluate` does, but for each comparison.

        No shortfall is small, since a surprise in one output may not show in the system's margin.
        """
        limit_state, bare = self.limit_state, replace(self.surrogate, sd_factors={})
        excess = limit_state(points)
        x, table = limit_state.inputs[-len(points) :], limit_state.table[-len(points) :]
        predicted, observed = bare.compare(x), bare.compare(x, limit_state.layout.blocks(table))
        wrong_side = ((excess > 0) != (bare.margin(predicted)[:, 0] > 0)) & ~np.isnan(excess)
        by_output: dict[str, Array] = defaultdict(lambda: np.zeros(len(x)))
        for it, (mean, sd), (truth, _) in zip(
            self.condition.comparisons, predicted, observed, strict=True
        ):
            with np.errstate(all="ignore"):
                remote = (np.abs(mean) - _NEAR * decay_length) / 4
                allowed = np.hypot(sd, np.maximum(remote, tolerance * decay_length))
                errors = np.abs(truth - mean) / (allowed + 1e-300)
            errors = np.where(np.isfinite(errors), errors, wrong_side[:, None] * (SURPRISE + 1))
            names = {self.condition.names[column] for column in it.columns}
            for name in names & self._fitters.keys():
                by_output[name] = np.maximum(by_output[name], errors.max(axis=1))
        for name, errors in by_output.items():
            self._errors[name] += errors.tolist()
        surprised = [name for name, errors in by_output.items() if errors.max() > SURPRISE]
        self._refit(surprised)
        self.changed = bool(surprised)
        return np.max([np.zeros(len(x)), *by_output.values()], axis=0), np.full(len(x), np.inf)

    @property
    def uses_trend(self) -> bool:
        return any(isinstance(it, WithTrend) for it in self.surrogate.outputs.values())

    def _fit(self, name: str, features: Array, block: Array, surprised: bool) -> Output | WithTrend:
        critical, trend = self._critical.get(name), self._trend.get(name)
        known = trend.predict(features).mean if trend else block
        if not (trend and (found := remainder(known, block))):
            return self._fitters[name].fit(features, block, surprised, critical)
        rest, factor = found
        level = None if critical is None else float(np.median(rest))
        difference = self._of_differences[name, factor is None].fit(
            features, rest, surprised, level
        )
        return WithTrend(difference, trend, factor, known)

    def _distinct(self) -> tuple[Indices, Array]:
        """The rows of the evaluations to fit to, and the inputs that the model read in each row."""
        limit_state = self.limit_state
        blocks = limit_state.layout.blocks(limit_state.table)
        finite = np.ones(len(limit_state.table), dtype=bool)
        for name in self._fitters:
            finite &= np.isfinite(blocks[name]).all(axis=1)
        features = limit_state.simulator.standardised(limit_state.inputs)
        rows = np.flatnonzero(finite)
        if not self._fitters:
            return rows, features
        return np.sort(rows[np.unique(features[rows], axis=0, return_index=True)[1]]), features

    def _refit(self, surprised: list[str] | tuple[()]) -> None:
        limit_state, (rows, features) = self.limit_state, self._distinct()
        rows, outputs = np.resize(rows, max(len(rows), _FEWEST)), {}
        blocks = limit_state.layout.blocks(
            np.nan_to_num(limit_state.table[rows], posinf=0, neginf=0)
        )
        for name in self._fitters:
            outputs[name] = self._fit(name, features[rows], blocks[name], name in surprised)
        unscaled = [1.0] * len(self.condition.comparisons)
        bare = SystemSurrogate(
            limit_state.simulator, self.condition, outputs, len(features), rows, unscaled
        )
        with np.errstate(all="ignore"):
            scales = [spread_of(it.mean) for it in bare.compare(self._reference)]
        sides = np.where(np.isinf(limit_state.excesses), np.sign(limit_state.excesses), 0.0)
        self.surrogate = replace(
            bare,
            scales=scales,
            sd_factors={name: sd_factor_after(self._errors[name]) for name in outputs},
            known=(KDTree(features[rows]), blocks) if self._all_discrete and outputs else None,
            in_doubt=tuple(self._critical),
            invalid=(KDTree(features), sides) if sides.any() and outputs else None,
        )
