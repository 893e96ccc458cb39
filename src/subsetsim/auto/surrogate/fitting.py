"""Keeps a surrogate fitted to the evaluations, and widens its sd as its past errors demand."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from subsetsim.arguments import Array
from subsetsim.auto.surrogate import piecewise, selection
from subsetsim.auto.surrogate.model import Features, Form, Surrogate
from subsetsim.auto.surrogate.transforms import PhysicalInputs
from subsetsim.auto.trials import Trials

SURPRISE = 3.0  # standard deviations
_OUTLIER = 3.5  # the same, left one out
_REMEMBERED_ERRORS, _LARGEST_ERROR = 8, 6  # one wild error should not widen the sd for long
_CLEAR_GAIN = 15.0  # in deviance
# In decay lengths: how far short of failure an outlier still matters, and how large it must be.
_RELEVANT, _LARGE = 7, 1.5
# Growth of the design before the form is chosen again, after a surprise and otherwise, and before
# the ranges are tuned again. Each costs many fits.
RESELECT_SOON, RESELECT, _RETUNE = 1.05, 1.2, 1.04


class FormSearch:
    """Costly steps come less often as the design grows, and sooner after a surprise."""

    def __init__(self, physical: Sequence[Features], zero: float, rng: np.random.Generator) -> None:
        self._physical, self._zero, self._rng = physical, zero, rng
        self._selected_at = self._tuned_at = 0
        self._best: Surrogate | None = None

    @property
    def n_pieces(self) -> int:
        return len(self._best.pieces) if self._best else 1

    def refit(
        self,
        points: Array,
        excess: Array,
        surprised: bool,
        thorough: bool = True,
        in_pieces: bool = True,
    ) -> Surrogate:
        """Unless it is `thorough`, it keeps the form that it first chose."""
        (n, d), first = points.shape, self._best is None
        if self._best is None:
            self._best = self._whole = selection.fit(Form(), points, excess, ranges=None)
        due = n >= self._selected_at * (RESELECT_SOON if surprised else RESELECT)
        steps, select = 0, first or (due and thorough)
        if select or n >= (_RETUNE if thorough else RESELECT) * self._tuned_at:
            steps, self._tuned_at = 15, n
        whole = selection.fit(self._whole.form, points, excess, self._whole.pieces[0].ranges, steps)
        rivals = [piecewise.update(self._best, points, excess)] if self.n_pieces > 1 else []
        if select or None in rivals:
            rival = selection.select(whole, points, excess, self._physical, self._zero)
            self._selected_at = n
            # With a jump in the data, a smoother form can win narrowly by explaining it away.
            proven_rough = whole.is_rough and n >= _enough_to_show_roughness(d)
            if not proven_rough or rival.is_rough or rival.score < whole.score - _CLEAR_GAIN:
                whole = rival
            if in_pieces and n >= enough_for_two_pieces(d) and np.ptp(excess) > 0:
                form = Form(physical=whole.form.physical)
                rivals += piecewise.propose(form, points, excess, self._rng)
        self._whole = whole
        self._best = min([whole, *filter(None, rivals)], key=lambda surrogate: surrogate.score)
        return self._best


def sd_factor_after(errors: list[float]) -> float:
    recent = np.clip(errors[-_REMEMBERED_ERRORS:] or [1.0], -_LARGEST_ERROR, _LARGEST_ERROR)
    return max(math.sqrt(np.mean(recent**2)), 1.0)


class Fitter:
    """`changed` says that the last evaluations overturned what the surrogate held."""

    surrogate: Surrogate

    def __init__(self, trials: Trials, rng: np.random.Generator) -> None:
        self.trials, self.rng = trials, rng
        physical = PhysicalInputs.choices(trials.limit_state.problem.space)
        self._search = FormSearch(physical, trials.zero, rng)
        self._errors: list[float] = []
        self.changed = True
        self._refit()

    def evaluate(self, points: Array, decay_length: float, tolerance: float) -> tuple[Array, Array]:
        """Run the model and learn from it. Returns how much worse it was than predicted.

        That is first in sds of the prediction (errors), then in units of the excess (shortfalls).
        An error hardly counts if it would change the probability by less than `tolerance`, or is
        small beside the point's distance from the threshold. `decay_length` is that of `Pool`.
        """
        mean, sd = replace(self.surrogate, sd_factor=1.0).predict(points).T
        values = self.trials(points)
        # Not `mean`: with several pieces, that is of the one that decides, not of the extreme one.
        shortfalls = values - self.surrogate.as_excess(self.surrogate.mean(points))
        errors = self.surrogate.form.warp(values) - mean
        wrong_side = (values > 0) != (mean > 0)
        crossing = wrong_side * np.copysign(abs(mean) + sd, values)
        errors = np.where(np.isfinite(values), errors, crossing)
        errors /= np.hypot(sd, np.maximum(np.abs(mean) / 4, tolerance * decay_length))
        errors[np.isnan(values)] = 0.0
        self._errors += errors[~np.isnan(values)].tolist()
        self.changed = bool(np.abs(errors).max() > SURPRISE)
        warp = self.surrogate.form.warp
        self._refit()
        if self.surrogate.form.warp == warp:  # else the length is in other units
            self._allow_for_outliers(decay_length)
        return errors, shortfalls

    def _allow_for_outliers(self, decay_length: float) -> None:
        """One evaluation near failure that the others cannot explain may mark a jump."""
        mean, sd = self.surrogate.leave_one_out().T
        values = self.surrogate.form.warp(self.trials.excesses)
        errors = np.abs(values - mean)
        near = np.isfinite(values) & (values > -_RELEVANT * decay_length)
        telling = near & (errors > _LARGE * decay_length)
        worst = float((errors / sd).max(where=telling, initial=0.0))
        if decay_length > 0 and worst > _OUTLIER:
            self.surrogate = replace(
                self.surrogate, sd_factor=max(self.surrogate.sd_factor, _OUTLIER)
            )

    def _refit(self) -> None:
        (points, excess), pieces = self._data(), self._search.n_pieces
        best = self._search.refit(points, excess, self.changed)
        self.changed |= len(best.pieces) != pieces
        sides = np.sign(excess) * np.isinf(self.trials.excesses)
        self.surrogate = replace(
            best,
            sd_factor=sd_factor_after(self._errors),
            invalid=(KDTree(points), sides) if sides.any() else None,
        )

    def _data(self) -> tuple[Array, Array]:
        """Where the model gave no finite number, mirror the prediction onto the stated side.

        That makes no jump where the two agree, as when a solver diverges deep in failure.
        """
        points, excess = self.trials.points, self.trials.excesses
        finite = np.isfinite(excess)
        if finite.all():
            return points, excess
        size = np.ones(len(excess))
        if finite.sum() >= 3:
            rest = selection.fit(Form(), points[finite], excess[finite], ranges=None)
            size = np.abs(rest.predict(points)[:, 0])
        return points, np.where(finite, excess, np.copysign(size, excess))


def _enough_to_show_roughness(dimension: int) -> int:
    """Two points for each range, and 16 more: on fewer, any bend looks rough."""
    return 16 + 2 * dimension


def enough_for_two_pieces(dimension: int) -> int:
    """Each needs two points for each slope, and ten to show that it is smooth."""
    return 2 * (10 + 2 * dimension)
