"""A surrogate for each named output, on the inputs that the model reads."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from subsetsim.arguments import Array
from subsetsim.auto.surrogate import selection
from subsetsim.auto.surrogate.fitting import RESELECT, FormSearch, enough_for_two_pieces
from subsetsim.auto.surrogate.model import Surrogate
from subsetsim.auto.system.uncertain import Uncertain, apply
from subsetsim.kriging import reml
from subsetsim.kriging.model import Kriging
from subsetsim.kriging.rows import RowKriging
from subsetsim.problem.definition import Simulator

# Regularity and nugget, with what each must gain in deviance, as in `selection`.
_COVARIANCES = {(math.inf, 1e-13): 3.0, (math.inf, 1e-10): 6.0, (math.inf, 1e-7): 9.0}
_COVARIANCES |= {(2.5, 1e-13): 0.0, (2.5, 1e-4): 12.0, (1.5, 1e-13): 0.0}
_LOG_PENALTY = 4.0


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

    @property
    def is_rough(self) -> bool:
        return self.surrogate.is_rough

    def predict(self, features: Array) -> Uncertain:
        inputs = self.surrogate.form.features(features)
        pieces = [Uncertain(*it.predict(inputs).T[:, :, None]) for it in self.surrogate.pieces]
        extreme = np.maximum if self.surrogate.sign > 0 else np.minimum
        return self._unwarped(*(apply(extreme, pieces) if len(pieces) > 1 else pieces[0]))

    def left_out(self) -> Uncertain:
        return self._unwarped(*self.surrogate.leave_one_out().T[:, :, None])

    def kriging_at(self, features: Array) -> tuple[Kriging, Array]:
        """The piece that gives the output at most of these points, and its own view of them."""
        inputs, pieces = self.surrogate.form.features(features), self.surrogate.pieces
        bounds = [it.predict(inputs) @ [self.surrogate.sign, 3] for it in pieces]
        doubts = np.array([it.predict(inputs)[:, 1] for it in pieces])
        deciding = np.argmax(bounds, axis=0)
        return pieces[
            np.bincount(deciding, doubts[deciding, np.arange(len(inputs))]).argmax()
        ], inputs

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
            self._search, self._aimed = FormSearch(self._logarithms, self._rng), aim
        thorough = surprised or critical is not None
        best = self._search.refit(features, values - self._level, surprised, thorough, self._aimed)
        return Number(best, self._level)


@dataclass(frozen=True)
class Row:
    """An output that is a row. With a `sign`, the logarithms of its sizes are fitted."""

    kriging: RowKriging
    logarithms: Logarithms | None
    sign: float
    score: float

    @property
    def is_rough(self) -> bool:
        return self.kriging.nu < 2

    def predict(self, features: Array) -> Uncertain:
        return self._unwarped(*self.kriging.predict_rows(self.kriging_at(features)[1]))

    def left_out(self) -> Uncertain:
        return self._unwarped(*self.kriging.rows_left_out())

    def kriging_at(self, features: Array) -> tuple[Kriging, Array]:
        return self.kriging, self.logarithms(features) if self.logarithms else features

    def _unwarped(self, mean: Array, sd: Array) -> Uncertain:
        if not self.sign:
            return Uncertain(mean, sd)
        size = np.exp(np.minimum(mean, 300))
        return Uncertain(self.sign * size, size * np.sinh(np.minimum(sd, 30)))


class RowFitter:
    """However long the row, there is one search for one covariance."""

    def __init__(self, logarithms: Logarithms | None) -> None:
        self._logarithms, self._selected_at = logarithms, 0
        self._best: Row | None = None

    def fit(self, features: Array, block: Array, surprised: bool, critical: float | None) -> Row:
        sign = float(np.sign(block[0, 0])) if (block * np.sign(block[0, 0]) > 0).all() else 0.0
        fit, found, best = partial(_fitted_row, features, block), [], self._best
        if best and best.sign in (0, sign):
            covariance = (best.kriging.nu, best.kriging.nugget)
            found.append(fit(best.logarithms, best.sign, covariance, best.kriging.ranges, 10))
        due = len(block) >= RESELECT * self._selected_at and critical is not None
        if not found or due or (surprised and len(block) > 1.05 * self._selected_at):
            forms = list(product({None: 0, self._logarithms: 0}, {0.0: 0, sign: 0}, _COVARIANCES))
            shape = found[0].kriging.ranges if found else np.full(features.shape[1], 20.0)
            screened = {
                form: min((fit(*form, shape * k, 0) for k in (0.2, 1, 5)), key=_score)
                for form in forms
            }
            for form in sorted(forms, key=lambda form: screened[form].score)[:3]:
                found.append(fit(*form, screened[form].kriging.ranges, 30))
            self._selected_at = len(block)
        self._best = min(found, key=_score)
        return self._best


def _fitted_row(
    features: Array,
    block: Array,
    logarithms: Logarithms | None,
    sign: float,
    covariance: tuple[float, float],
    ranges: Array,
    steps: int,
) -> Row:
    inputs = logarithms(features) if logarithms else features
    rows, ranges = np.log(sign * block) if sign else block, np.clip(ranges, *reml.RANGE_BOUNDS)
    build = partial(RowKriging, inputs, rows, nu=covariance[0], nugget=covariance[1])
    kriging = reml.descend(build, ranges, selection.SHRINKAGE, steps) if steps else build(ranges)
    assert isinstance(kriging, RowKriging)
    score = reml.penalised_deviance(kriging, selection.SHRINKAGE) + _COVARIANCES[covariance]
    if sign and (kriging.sds > 0).any():  # the Jacobian makes the two scales comparable
        score += 2 * (len(rows) - 1) * rows[:, kriging.sds > 0].mean() + _LOG_PENALTY
    return Row(kriging, logarithms, sign, score)


def _score(row: Row) -> float:
    return row.score
