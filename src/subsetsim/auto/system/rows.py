"""The surrogate of an output that is a row. Its members share one covariance, or a few."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.surrogate import selection
from subsetsim.auto.surrogate.fitting import RESELECT, RESELECT_SOON
from subsetsim.auto.system.numbers import Logarithms
from subsetsim.auto.system.uncertain import Uncertain
from subsetsim.kriging import reml
from subsetsim.kriging.model import Kriging
from subsetsim.kriging.rows import RowKriging

# Regularity and nugget, with what each must gain in deviance, as in `selection`.
_COVARIANCES = {(math.inf, 1e-13): 3.0, (math.inf, 1e-10): 6.0, (math.inf, 1e-7): 9.0}
_COVARIANCES |= {(2.5, 1e-13): 0.0, (2.5, 1e-4): 12.0, (1.5, 1e-13): 0.0}
_LOG_PENALTY = 4.0
_MOST_GROUPS = 16  # each costs a fit, and a prediction at every point
_FELT = 0.05  # an input's effect on a member, beside the largest, from which it counts
_RANGE_BOUNDS = (0.05, 2e4)  # the members of a row are often exactly linear in many inputs


@dataclass(frozen=True)
class Row:
    """An output that is a row. With a `sign`, the logarithms of its sizes are fitted."""

    kriging: RowKriging
    logarithms: Logarithms | None
    sign: float
    score: float

    @property
    def length(self) -> int:
        return len(self.kriging.sds)

    @property
    def is_rough(self) -> bool:
        return self.kriging.nu < 2

    @property
    def is_analytic(self) -> bool:
        return math.isinf(self.kriging.nu)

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
        if not found or due or (surprised and len(block) > RESELECT_SOON * self._selected_at):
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
    rows, ranges = np.log(sign * block) if sign else block, np.clip(ranges, *_RANGE_BOUNDS)
    build = partial(RowKriging, inputs, rows, nu=covariance[0], nugget=covariance[1])
    tune = partial(reml.descend, build, shrinkage=selection.SHRINKAGE, bounds=_RANGE_BOUNDS)
    kriging = tune(ranges, max_steps=steps) if steps else build(ranges)
    assert isinstance(kriging, RowKriging)
    score = reml.penalised_deviance(kriging, selection.SHRINKAGE) + _COVARIANCES[covariance]
    if sign and (kriging.sds > 0).any():  # the Jacobian makes the two scales comparable
        score += 2 * (len(rows) - 1) * rows[:, kriging.sds > 0].mean() + _LOG_PENALTY
    return Row(kriging, logarithms, sign, score)


def _score(row: Row) -> float:
    return row.score


@dataclass(frozen=True)
class SplitRow:
    """A row whose members each need few inputs. A part has its members, inputs and surrogate."""

    whole: Row
    parts: Sequence[tuple[Indices, Indices, Row]]

    @property
    def length(self) -> int:
        return self.whole.length

    @property
    def is_rough(self) -> bool:
        return any(row.is_rough for *_, row in self.parts)

    @property
    def is_analytic(self) -> bool:
        return all(row.is_analytic for *_, row in self.parts)

    def predict(self, features: Array) -> Uncertain:
        mean, sd = np.empty((2, self.length, len(features)))
        for members, inputs, row in self.parts:
            mean[members], sd[members] = (it.T for it in row.predict(features[:, inputs]))
        return Uncertain(mean.T, sd.T)

    def left_out(self) -> Uncertain:
        return self.whole.left_out()

    def kriging_at(self, features: Array) -> tuple[Kriging, Array]:
        return self.whole.kriging_at(features)


class SplittingFitter:
    """Tries the members that feel the same inputs together, on those inputs alone."""

    def __init__(self, logarithms: Logarithms | None) -> None:
        self._whole = RowFitter(logarithms)
        self._fitters: dict[object, RowFitter] = defaultdict(partial(RowFitter, None))

    def fit(
        self, features: Array, block: Array, surprised: bool, critical: float | None
    ) -> Row | SplitRow:
        whole = self._whole.fit(features, block, surprised, critical)
        masks, groups = np.unique(_felt(whole, features, block), axis=0, return_inverse=True)
        if (
            (critical is None and not self._fitters)
            or not 1 < len(masks) <= _MOST_GROUPS
            or masks.mean() > 0.5
        ):
            return whole
        parts, errors = [], np.abs(whole.left_out().mean - block)
        for group, mask in enumerate(masks):
            members, inputs = np.flatnonzero(groups.ravel() == group), np.flatnonzero(mask)
            _, rows, twins = np.unique(
                features[:, inputs], axis=0, return_index=True, return_inverse=True
            )
            own, fitter = block[:, members], self._fitters[members.tobytes(), inputs.tobytes()]
            if not len(inputs) or len(rows) < len(inputs) + 3:
                return whole
            row = fitter.fit(features[rows][:, inputs], own[rows], surprised, critical)
            # Runs that differ in other inputs alone show any effect that was overlooked.
            overlooked = np.abs(own[rows][twins.ravel()] - own).max()
            error = np.median(np.abs(row.left_out().mean - own[rows]))
            if max(overlooked, error) > np.median(errors[rows][:, members]):
                return whole
            parts.append((members, inputs, row))
        return SplitRow(whole, parts)


def _felt(row: Row, features: Array, block: Array) -> Mask:
    """For each member and each input, whether moving that input alone has an effect."""
    bases, d = features[:12], features.shape[1]
    moved = (bases[:, None, None] + np.array([2, -2])[:, None, None] * np.eye(d)).reshape(-1, d)
    ups, downs = row.predict(moved).mean.reshape(len(bases), 2, d, -1).transpose(1, 0, 3, 2)
    effects = np.abs(ups - downs).mean(axis=0)
    felt = effects >= _FELT * effects.max(axis=1, keepdims=True)
    # The runs along the axes settle it, without the errors of a fit.
    apart = np.abs(features - features[0]) > 1e-9
    for i in range(d):
        if (along := apart[:, i] & (apart.sum(axis=1) == 1)).any():
            felt[:, i] = (block[along] != block[0]).any(axis=0)
    return felt
