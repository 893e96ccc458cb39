"""The surrogate of an output that is one number, on the inputs that the model reads."""

import math
from dataclasses import dataclass

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.surrogate.fitting import FormSearch, enough_for_two_pieces
from subsetsim.auto.surrogate.model import Surrogate
from subsetsim.auto.system.uncertain import Uncertain, apply
from subsetsim.kriging.model import Kriging
from subsetsim.problem.definition import Simulator


class Logarithms:
    """From standardised inputs to the logarithms of those that are always positive."""

    def __init__(self, simulator: Simulator, x: Array) -> None:
        marginals = [simulator.space.marginals[column] for column in simulator.columns]
        laws = [getattr(it, "typical", it).distribution for it in marginals]
        positive = [law.support()[0] >= 0 and hasattr(law, "pdf") for law in laws]
        self.columns = np.flatnonzero(
            np.array(positive, dtype=bool) & (x[:, simulator.columns] > 0).all(axis=0)
        )
        self._covs = -1 / simulator.standardised(np.zeros_like(x[:1]))[0, self.columns]

    def __call__(self, features: Array) -> Array:
        features = features.copy()
        ratios = np.maximum(1 + self._covs * features[:, self.columns], 1e-9)
        features[:, self.columns] = np.log(ratios) / np.arcsinh(self._covs)
        return features


@dataclass(frozen=True)
class Number:
    """An output that is one number. Its surrogate is of the excess over `level`."""

    surrogate: Surrogate
    level: float
    length = 1

    @property
    def is_rough(self) -> bool:
        return self.surrogate.is_rough

    @property
    def is_analytic(self) -> bool:
        return math.isinf(self.surrogate.form.nu) and len(self.surrogate.pieces) == 1

    def predict(self, features: Array) -> Uncertain:
        inputs = self.surrogate.form.features(features)
        pieces = [Uncertain(*it.predict(inputs).T[:, :, None]) for it in self.surrogate.pieces]
        extreme = np.maximum if self.surrogate.sign > 0 else np.minimum
        return self._unwarped(*(apply(extreme, pieces) if len(pieces) > 1 else pieces[0]))

    def left_out(self) -> Uncertain:
        return self._unwarped(*self.surrogate.leave_one_out().T[:, :, None])

    def kriging_at(self, features: Array) -> tuple[Kriging, Array]:
        """The piece with the most doubt where it gives the output, and its view of the points."""
        inputs, pieces = self.surrogate.form.features(features), self.surrogate.pieces
        bounds = [it.predict(inputs) @ [self.surrogate.sign, 3] for it in pieces]
        doubts = np.array([it.predict(inputs)[:, 1] for it in pieces])
        deciding = np.argmax(bounds, axis=0)
        totals = np.bincount(deciding, doubts[deciding, np.arange(len(inputs))])
        return pieces[totals.argmax()], inputs

    def _unwarped(self, mean: Array, sd: Array) -> Uncertain:
        warp = self.surrogate.form.warp
        if math.isfinite(warp.width):
            mean, sd = warp.inverse(mean), (warp.inverse(mean + sd) - warp.inverse(mean - sd)) / 2
        return Uncertain(mean + self.level, sd)


class NumberFitter:
    def __init__(self, logarithms: Logarithms | None, rng: np.random.Generator) -> None:
        self._logarithms, self._rng = logarithms, rng
        self._search: FormSearch | None = None
        self._level, self._aimed = 0.0, False

    def fit(self, features: Array, block: Array, surprised: bool, critical: float | None) -> Number:
        """`critical` is a value near which the output decides failure, if it is in doubt."""
        values = block[:, 0]
        aim = (
            critical is not None
            and not self._aimed
            and len(values) >= enough_for_two_pieces(features.shape[1])
        )
        if self._search is None or aim:  # pieces are told apart where that matters
            self._level = critical if aim and critical is not None else float(values[0])
            choices = [self._logarithms] if self._logarithms else []
            self._search, self._aimed = FormSearch(choices, -self._level, self._rng), aim
        thorough = surprised or critical is not None
        best = self._search.refit(features, values - self._level, surprised, thorough, self._aimed)
        return Number(best, self._level)
