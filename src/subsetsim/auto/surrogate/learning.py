"""Turns the runs into a surrogate: a fit for each output, with meshes and crashes as its parts."""

from dataclasses import replace

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.runs import Runs
from subsetsim.auto.surrogate import envelope
from subsetsim.auto.surrogate.features import Points, Scales
from subsetsim.auto.surrogate.fitting import Fitter
from subsetsim.auto.surrogate.gate import Gate, fit_gate
from subsetsim.auto.surrogate.outputs import Discrepancy, Group, Surrogate
from subsetsim.auto.surrogate.process import Data
from subsetsim.auto.surrogate.segmentation import Hint
from subsetsim.auto.surrogate.warp import Warp
from subsetsim.problem.condition import Condition

_MOST_RUNS = 700  # and two for each input: a fit takes their cube
_REMOTE_SPREAD = 3.0  # sds in every input at once, beyond which a run is remote
_REMOTE_MARGIN = 2.0  # sds beyond the failure boundary, likewise
_LARGE_CLUSTER = 41  # runs: those of a gradient among 40 inputs
_ENVELOPE_GROWTH = 1.3  # of the runs, before the members of a long row are chosen again
_GATE_GROWTH = 1.2  # of the runs, before the shape of a region without numbers is chosen again


class Learner:
    """Learns from the `working` model. If that is a coarser one, `fine` runs correct it."""

    def __init__(
        self,
        working: Runs,
        fine: Runs,
        condition: Condition | None,
        scales: Scales,
        rng: np.random.Generator,
    ) -> None:
        self.working = working
        self.fine = fine
        self._condition = condition
        self.scales = scales
        self._rng = rng
        self._fitters: list[Fitter] = []
        self._differences: dict[Fitter, Fitter] = {}
        self._latest: dict[Fitter, Discrepancy] = {}
        self.holds_discrepancy = False
        self._gates: dict[float, Gate] = {}
        self._shaped_at = self._enveloped_at = 0
        self._suspects: list[tuple[Indices, bool]] = []
        self._telling = self._aside = self._dropped = np.empty(0, dtype=int)

    def set_aside(self, place: int, cluster: Indices) -> None:
        """Here the model does something of its own that does not matter.

        The cluster around the run would outweigh the rest. Among many inputs it is kept all the
        same, as it shows which way the model bends.
        """
        self._aside = np.concatenate([self._aside, [place], cluster])
        if len(cluster) <= _LARGE_CLUSTER:
            self._dropped = np.append(self._dropped, cluster)

    def suspect(self, places: Indices, is_jump: bool) -> None:
        """These runs may lie on a piece of their own, which matters however far out they are."""
        self._suspects.append((places, is_jump))
        self._telling = np.append(self._telling, places)

    def start_over(self) -> None:
        """After the features have changed."""
        self._fitters = []

    @property
    def has_fitted(self) -> bool:
        return bool(self._fitters)

    @property
    def is_full(self) -> bool:
        """Whether a further run would only push an earlier one out of the fit."""
        return len(self._usable) >= self._capacity

    @property
    def _capacity(self) -> int:
        return _MOST_RUNS + 2 * self.scales.dimension

    @property
    def _usable(self) -> Indices:
        return np.flatnonzero(
            self.working.instructive & ~np.isin(self.working.places, self._dropped)
        )

    def refit(self, index: float) -> Surrogate:
        """`index` is a rough reliability index."""
        rows = _latest(self._usable, self._capacity)
        data = self._data(self.working, rows, self.working.table[rows], index)
        sets = [Hint(np.isin(data.rows, it), sure) for it, sure in self._suspects]
        self._suspects = []
        if not self._fitters:
            self._fitters = [Fitter(it, self._rng) for it in self._needed_outputs().values()]
        self._narrow_long_rows(data)
        for fitter in self._fitters:
            fitter.update(data, sets)
        self._fitters = [it for fitter in self._fitters for it in fitter.separated()]
        groups = []
        for fitter in self._fitters:
            group = Group(fitter.columns, fitter.fit or fitter.update(data))
            groups.append(Group(group.columns, group.fit, self._discrepancy(fitter, group, index)))
        return Surrogate(groups)

    def remote(self, runs: Runs, index: float) -> Mask:
        limit = (index + _REMOTE_MARGIN) ** 2 + _REMOTE_SPREAD**2 * (len(self.axes) - 1)
        is_far = np.square(runs.points[:, self.axes]).sum(axis=1) > limit
        is_far |= np.isin(runs.places, self._aside)
        return (is_far | (runs.purposes == "exploration")) & ~np.isin(runs.places, self._telling)

    @property
    def axes(self) -> list[int]:
        """The coordinates of standard space that the model depends on."""
        return self.scales.axes

    def _narrow_long_rows(self, data: Data) -> None:
        """A member that has been an extreme of any run since is taken in at once."""
        condition = self._condition
        is_due = len(self.working) >= _ENVELOPE_GROWTH * self._enveloped_at
        for name, row in self._needed_outputs().items():
            sides = condition and len(row) > envelope.LONG and condition.extremes(name)
            if not sides or self.working is not self.fine:
                continue
            place = next(k for k, it in enumerate(self._fitters) if it.columns[0] in row)
            values, kept = data.values[:, row], self._fitters[place].columns - row[0]
            if is_due or not envelope.holds(values, kept, sides):
                points = data.points.u[:, self.axes]
                columns = row[envelope.envelope(points, values, sides)]
                self._enveloped_at = len(self.working)
                if not np.array_equal(columns, self._fitters[place].columns):
                    self._fitters[place] = Fitter(columns, self._rng)

    def _needed_outputs(self) -> dict[str, Indices]:
        layout, condition = self.working.layout, self._condition
        blocks = layout.blocks(np.arange(len(layout.columns), dtype=float)[None])
        return {
            name: it[0].astype(int)
            for name, it in blocks.items()
            if not condition or name in condition.outputs
        }

    def _data(self, runs: Runs, rows: Indices, values: Array, index: float) -> Data:
        order = np.argsort(runs.places[rows], kind="stable")
        rows = rows[order]
        x = runs.inputs[rows] if runs.foreign.any() else None
        points, remote = Points(self.scales, runs.points[rows], x), self.remote(runs, index)[rows]
        return Data.of(points, values[order], remote, runs.places[rows])

    def _discrepancy(self, fitter: Fitter, group: Group, index: float) -> Discrepancy | None:
        """Pairs far out stay out of it, and so can show a mode that the coarser model lacks."""
        if self.working is self.fine:
            return None
        if self.holds_discrepancy and fitter in self._latest:
            return replace(self._latest[fitter], is_held=True)
        partners = self.working.rows_at(self.fine.points)
        partners[self.fine.foreign] = self.working.rows_of(self.fine.places[self.fine.foreign])
        paired = self.fine.instructive & np.append(self.working.instructive, False)[partners]
        is_far = self.remote(self.fine, index) | (self.fine.purposes == "investigation")
        rows = np.flatnonzero(paired & ~is_far)
        fine = self.fine.table[np.ix_(rows, group.columns)]
        coarse = self.working.table[np.ix_(partners[rows], group.columns)]
        latest = self._latest.get(fitter)
        if latest and len(latest.process.data) == len(rows):
            return replace(latest, is_held=self.holds_discrepancy)
        warp = max(group.fit.parts, key=lambda part: len(part.data)).warp
        warp = min(Warp(), warp, key=lambda it: _misfit(it, coarse, fine))  # it may not suit both
        fine, coarse = warp(fine), warp(coarse)
        factor = _slopes(coarse, fine)
        plain = Fitter(np.arange(len(group.columns)), self._rng, is_plain=True)
        differences = self._differences.setdefault(fitter, plain)
        fit = differences.update(self._data(self.fine, rows, fine - factor * coarse, index))
        self._latest[fitter] = Discrepancy(warp, factor, fit.parts[0], self.holds_discrepancy)
        return self._latest[fitter]

    def overrides(self, telling: Mask) -> dict[Gate, float]:
        """The regions where the model gives no finite number, from these of its runs."""
        runs, overrides = self.fine, {}
        thorough = len(runs) >= _GATE_GROWTH * self._shaped_at
        for side in (1.0, -1.0):
            if (inside := (side * runs.margins > 0) & ~runs.sound)[telling].any():
                points = Points(self.scales, runs.points[telling])
                earlier = self._gates.get(side)
                self._gates[side] = fit_gate(points, inside[telling], earlier, thorough)
                self._shaped_at = len(runs) if thorough else self._shaped_at
                overrides[self._gates[side]] = side
        return overrides


def _latest(rows: Indices, most: int) -> Indices:
    """The first, which are spread out, and the latest, which lie where it matters."""
    return rows if len(rows) <= most else np.append(rows[: most // 2], rows[most // 2 - most :])


def _misfit(warp: Warp, coarse: Array, fine: Array) -> float:
    """Minus twice the log likelihood of a straight line between the warped outputs."""
    residuals = warp(fine) - _slopes(warp(coarse), warp(fine)) * warp(coarse)
    spread = len(fine) * np.log(residuals.var(axis=0) + 1e-300).sum()
    return float(spread - 2 * warp.log_slope(fine).sum())


def _slopes(coarse: Array, fine: Array) -> Array:
    """Of each column's straight line, or 1 where that would not rise."""
    centred = coarse - coarse.mean(axis=0)
    products, squares = (centred * fine).sum(axis=0), np.square(centred).sum(axis=0)
    return np.divide(products, squares, out=np.ones_like(squares), where=products * squares > 0)
