"""The evaluations that a surrogate may learn from, in the coordinates that it works in."""

import math
from collections.abc import Callable

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.auto.crashes import CountedCrashes
from subsetsim.evaluation.limit_state import LimitState


class View:
    """Maps between standard space and a surrogate's coordinates. Here they are the same."""

    def reduce(self, points: Array) -> Array:
        return points

    def lift(self, points: Array, rng: np.random.Generator) -> Array:
        return points

    def likeliest(self, points: Array, rng: np.random.Generator) -> Array:
        return points


class Trials:
    """All that were recorded, but for skipped runs. Calling it evaluates, and gives NaN for those.

    `axes` are the coordinates that the model depends on.
    """

    is_projection, most_modes = False, 12

    def __init__(self, limit_state: LimitState, crashes: CountedCrashes) -> None:
        self.crashes = crashes
        self.limit_state, self.dimension, self.view = limit_state, limit_state.dimension, View()
        self._centre = limit_state.problem.space.from_standard(np.zeros((1, self.dimension)))
        self.axes = sorted(limit_state.problem.space.sources(limit_state.simulator.columns))
        self._table: Array | None = None  # that `_found` is of

    def __call__(self, points: Array) -> Array:
        return self.sample(points)[1]

    def sample(self, points: Array) -> tuple[Array, Array]:
        """Where the model was run, in standard space, and the excess."""
        return points, self.limit_state(points)

    @property
    def n_evaluations(self) -> int:
        return self.limit_state.n_evaluations

    @property
    def n_read(self) -> int:
        return len(self.limit_state.simulator.columns)

    @property
    def rows(self) -> Indices:
        return self._usable()[0]

    @property
    def points(self) -> Array:
        return self.limit_state.points[self.rows]

    @property
    def excesses(self) -> Array:
        return self._usable()[1].copy()

    @property
    def centre_excess(self) -> float:
        """At the evaluation nearest to the centre."""
        return float(self.excesses[np.linalg.norm(self.points, axis=1).argmin()])

    @property
    def failed(self) -> Array:
        return self.points[self.excesses > 0]

    @property
    def zero(self) -> float:
        """The excess at which the output itself is 0."""
        problem = self.limit_state.problem
        threshold, beyond = problem.output(0.0), problem.output(math.inf)
        return -threshold if beyond > 0 else threshold

    def left_out_table(
        self, mean: Array, sd: Array, truth: Array, as_excess: Callable[[Array], Array] = np.asarray
    ) -> Array:
        """Predictions, their 95% intervals and the true values, as outputs."""
        predicted = as_excess(mean[:, None] + np.outer(sd, [0, -1.96, 1.96]))
        outputs = self.limit_state.problem.output(np.column_stack([predicted, truth]))
        outputs[:, 1:3].sort(axis=1)
        return outputs

    def is_new(self, points: Array) -> Mask:
        return self.limit_state.is_new(points)

    def _usable(self) -> tuple[Indices, Array]:
        """The rows and their excesses, found anew only after an evaluation: margins cost time."""
        state = self.limit_state
        if self._table is not state.table:
            # An earlier run that today's laws cannot give has no place, and is stored at 0.
            placeless, excesses = np.asarray(~state.points.any(axis=1)), state.excesses
            central = np.isclose(state.inputs[placeless], self._centre, 1e-3).all(axis=1)
            placeless[placeless] = ~central
            rows = np.flatnonzero(~np.isnan(excesses) & ~placeless)
            self._table, self._found = state.table, (rows, excesses[rows])
        return self._found
