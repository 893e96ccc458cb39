"""The one road from a method to the user's model: it counts, checks and records evaluations."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subsetsim.arguments import Array
from subsetsim.problem import Problem
from subsetsim.progress import Progress

_ON_ERROR_HINT = "Fix the model, or set on_error to 'fail' or 'safe' to count such points."


class ModelError(RuntimeError, ValueError):
    """The model raised an exception, or returned NaN or something of the wrong shape.

    Attributes:
        point: Where it happened, in the user's units, if one point is to blame.
        evaluated_points, evaluated_outputs: What a surrogate method had evaluated until then.
    """

    point: Array | None = None
    evaluated_points: Array | None = None
    evaluated_outputs: Array | None = None


class BudgetExhausted(Exception):
    """Raised in place of evaluations that would exceed the budget."""


def block_size(dimension: int) -> int:
    """How many points to handle at a time, so that their arrays stay in the processor's cache."""
    return min(16384, max(256, 49152 // dimension))


def checked_outputs(returned: Any, n: int | None, advice: str = "") -> Array:
    """What a model returned for n points, or for a lone point if n is None, as a vector."""
    try:
        if returned is None or isinstance(returned, str) or np.iscomplexobj(returned):
            raise TypeError
        if isinstance(returned, np.ma.MaskedArray):
            returned = np.ma.filled(returned.astype(float), np.nan)
        outputs = np.array(returned, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"The model must return real numbers, not {returned!r:.80}.") from None
    if n is None and outputs.size != 1:
        raise ModelError(
            f"With vectorized=False the model must return one number, not shape {outputs.shape}."
        )
    if n is not None and outputs.shape not in ((n,), (n, 1)):
        raise ModelError(
            f"The model was given {n} points and must return shape ({n},), "
            f"not {outputs.shape}.{advice}"
        )
    return outputs.reshape(-1)


class LimitState:
    """A problem as a function of standard normal points, which is positive where it fails.

    A model error that counts as a failure gives +inf, and one that counts as safe gives -inf.
    With `record`, every evaluation is kept in `points` (standard space) and `outputs` (as the
    model gave them).
    """

    def __init__(
        self,
        problem: Problem,
        budget: int | None = None,
        record: bool = False,
        progress: bool | None = False,
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a subsetsim.Problem, not {problem!r}")
        self.problem = problem
        self.dimension = problem.dimension
        self.budget = math.inf if budget is None else budget
        self.record = record
        self.progress = Progress(progress)
        self.batch_size = 1
        self.n_evaluations = 0
        self.n_errors = 0
        self.points = np.empty((0, self.dimension))
        self.outputs = np.empty(0)
        self._gave_a_number = False
        self._last_exception: Exception | None = None

    def __enter__(self) -> "LimitState":
        return self

    def __exit__(self, *exception: object) -> None:
        self.progress.close()

    @property
    def remaining(self) -> float:
        return self.budget - self.n_evaluations

    @property
    def excesses(self) -> Array:
        """The values of the recorded evaluations."""
        return self._excess(self.outputs)

    def is_new(self, points: Array) -> NDArray[np.bool_]:
        """Which of these points are not among the recorded ones."""
        seen = {point.tobytes() for point in self.points}
        return np.array([point.tobytes() not in seen for point in points], dtype=bool)

    def __call__(self, points: Array) -> Array:
        if len(points) > self.remaining:
            raise BudgetExhausted
        try:
            outputs = self._evaluate(points)
            if self.n_errors > 1 and not self._gave_a_number:
                raise ModelError(
                    f"The model gave no number at any of the first {self.n_errors} points, so "
                    f"on_error cannot apply. Last error: {self._last_exception or 'NaN'}"
                ) from self._last_exception
        except ModelError as error:
            if self.record:
                error.evaluated_points = self.problem.space.from_standard(self.points)
                error.evaluated_outputs = self.outputs
            raise
        return self._excess(outputs)

    def _excess(self, outputs: Array) -> Array:
        excess = self.problem.excess(outputs)
        if self.n_errors:
            excess[np.isnan(excess)] = np.inf if self.problem.on_error == "fail" else -np.inf
        return excess

    def _evaluate(self, points: Array) -> Array:
        if self._can_batch(len(points)):
            size = block_size(self.dimension)
            if 0 < len(points) <= size:
                return self._batch(points)
            blocks = [self._batch(points[i : i + size]) for i in range(0, len(points), size)]
            return np.concatenate(blocks) if blocks else np.empty(0)
        return self._one_by_one(points)

    def _can_batch(self, n: int) -> bool:
        if not self.problem.vectorized or self.problem.on_error == "stop":
            return self.problem.vectorized
        # An exception spoils its whole batch, which must then be paid for twice.
        return not self.record and self._last_exception is None and 2 * n <= self.remaining

    def _batch(self, points: Array) -> Array:
        self.n_evaluations += len(points)
        try:
            returned = self.problem.model(self.problem.space.from_standard(points))
        except Exception as exception:
            self._note_exception(exception, points)
            return self._one_by_one(points)
        return self._accept(points, self._checked(returned, len(points)))

    def _one_by_one(self, points: Array) -> Array:
        outputs = np.empty(len(points))
        for i, x in enumerate(self.problem.space.from_standard(points)):
            self.n_evaluations += 1
            try:
                returned = self.problem.model(x[None] if self.problem.vectorized else x)
            except Exception as exception:
                self._note_exception(exception, points[i : i + 1])
                returned = [np.nan]
            outputs[i] = self._accept(points[i : i + 1], self._checked(returned, 1))[0]
        return outputs

    def _checked(self, returned: Any, n: int) -> Array:
        advice = " If it takes one point at a time, pass vectorized=False."
        return checked_outputs(returned, n if self.problem.vectorized else None, advice)

    def _accept(self, points: Array, outputs: Array) -> Array:
        if self.record:
            self.points = np.vstack([self.points, points])
            self.outputs = np.append(self.outputs, outputs)
        self.progress.show(self.n_evaluations)
        missing = np.isnan(outputs)
        self._gave_a_number = self._gave_a_number or not missing.all()
        if missing.any():
            if self.problem.on_error == "stop":
                raise self._error_at(points[missing.argmax()], "returned NaN")
            self.n_errors += int(missing.sum())
        return outputs

    def _note_exception(self, exception: Exception, points: Array) -> None:
        self._last_exception = exception
        if self.problem.on_error != "stop":
            return
        what = f"raised {type(exception).__name__} ({exception})"
        if len(points) == 1:
            raise self._error_at(points[0], what) from exception
        raise ModelError(
            f"The model {what} on an array of shape {points.shape}. If it takes one point at a "
            f"time, pass vectorized=False. Otherwise: {_ON_ERROR_HINT}"
        ) from exception

    def _error_at(self, point: Array, what: str) -> ModelError:
        x = self.problem.space.from_standard(point[None])[0]
        pairs = zip(self.problem.space.names, x.tolist(), strict=True)
        place = ", ".join(f"{name}={value!r}" for name, value in pairs)
        error = ModelError(f"The model {what} at {place:.600}. {_ON_ERROR_HINT}")
        error.point = x
        return error
