"""Keeps the surrogate of one output fitted as the runs come in."""

from collections.abc import Sequence

import numpy as np

from subsetsim.arguments import Indices, Mask
from subsetsim.auto.surrogate import segmentation, selection
from subsetsim.auto.surrogate.pieces import Piecewise, joined, residuals
from subsetsim.auto.surrogate.process import Data, Process
from subsetsim.auto.surrogate.segmentation import Hint
from subsetsim.auto.surrogate.selection import Smooth

# Choosing the form takes many fits. So it waits until the runs have grown by this, at these sizes.
_SIZES = (0, 120, 400, 1000)
_GROWTH = (1.1, 1.3, 1.5, 3.0)
_GROWTH_IF_SURPRISED = (1.05, 1.1, 1.25, 2.5)
_JUMP_GROWTH = 2.0  # of the runs after a jump was shown, before a smooth fit may take its place
_MOST_SEPARATE_MEMBERS = 64  # of a row
_MOST_MEMBERS_IN_PIECES = 4  # the search for pieces is made for each
_SEPARATE_GAIN = 12.0  # in deviance, for a member to be better off alone


class Fitter:
    """For a number, or for members of a row that share their covariance."""

    def __init__(self, columns: Indices, rng: np.random.Generator, is_plain: bool = False) -> None:
        self.columns, self._rng = columns, rng
        self._is_plain = is_plain or len(columns) > 1
        self.fit: Piecewise | None = None
        self._whole: Smooth | None = None
        self._n_seen = self._selected_at = self._held_until = 0
        self._last_row = -1

    def update(self, data: Data, suspects: Sequence[Hint] = ()) -> Piecewise:
        data, earlier = data.members(self.columns), self.fit
        self._n_seen += int((data.rows > self._last_row).sum())
        self._last_row = data.rows[-1]
        if earlier is None:
            parts = [selection.fit(data, selection.first_form(data), selection.STEPS)]
            outliers = np.zeros(len(data), dtype=bool)
        else:
            outliers = _outliers(earlier.parts, data)
            parts = segmentation.refitted(earlier.parts, data)
        growths = _GROWTH_IF_SURPRISED if outliers.any() else _GROWTH
        growth = float(np.interp(self._n_seen, _SIZES, growths))
        was_plane = earlier is not None and all(it.form.kernel.is_linear for it in earlier.parts)
        is_due = self._n_seen >= growth * self._selected_at or (was_plane and outliers.any())
        if not is_due and not suspects:
            self.fit = joined(parts, data, earlier, thorough=False)
            return self.fit

        self._selected_at = self._n_seen
        parts = [selection.select(it, not self._is_plain) for it in parts]
        best = joined(segmentation.with_shared_view(parts), data, earlier)
        if len(best.parts) == 1:
            self._whole = best.parts[0]
        elif (
            self._whole
            and self._n_seen >= self._held_until
            and not all(map(selection.is_exact, best.parts))
        ):
            self._whole = selection.select(selection.fit(data, self._whole.form))
            best = min(best, Piecewise.whole(self._whole), key=lambda it: it.deviance)
        if not self._is_plain:
            best = self._in_pieces(best, earlier or best, data, [Hint(outliers), *suspects])
        self.fit = best
        return best

    def _in_pieces(
        self, best: Piecewise, earlier: Piecewise, data: Data, hints: list[Hint]
    ) -> Piecewise:
        hints = [it for it in hints if it.runs.any()]
        # Of several outputs, only one whose fit missed these runs can have jumped.
        hints = [Hint(it.runs, it.is_jump and _missed(earlier, data[it.runs])) for it in hints]
        if any(it.is_jump for it in hints):
            self._held_until = int(_JUMP_GROWTH * self._n_seen)
        elif all(map(selection.is_exact, best.parts)):
            hints = []
        best = segmentation.with_hints(best, earlier, data, hints)
        return (
            best if self._n_seen < self._held_until else segmentation.search(best, data, self._rng)
        )

    def separated(self) -> list["Fitter"]:
        """One for each member of a short row, if a member gains much by a form of its own."""
        k = len(self.columns)
        shared = self.fit.parts[0] if self.fit else None
        is_new = self._n_seen == self._selected_at
        if not (is_new and isinstance(shared, Process) and 1 < k <= _MOST_SEPARATE_MEMBERS):
            return [self]
        if selection.is_exact(shared):
            return [self]
        member = int(self._rng.integers(k))
        alone = selection.select(
            selection.fit(shared.data.members(np.array([member])), shared.form)
        )
        if alone.deviance > shared.deviances[member] + shared.form.kernel.prior - _SEPARATE_GAIN:
            return [self]
        is_plain = k > _MOST_MEMBERS_IN_PIECES
        return [Fitter(column, self._rng, is_plain) for column in self.columns[:, None]]


def _missed(fit: Piecewise, data: Data) -> bool:
    return not all(map(selection.is_exact, fit.parts)) or bool(_outliers(fit.parts, data).any())


def _outliers(parts: Sequence[Smooth], data: Data) -> Mask:
    """New runs that no part explains."""
    is_new = data.rows > max(it.data.rows[-1] for it in parts)
    outliers = np.zeros(len(data), dtype=bool)
    if is_new.any():
        scores = residuals(parts, data[is_new])[0]
        outliers[is_new] = np.abs(scores).min(axis=0) > segmentation.OUTLIER
    return outliers
