"""What is asked: a model, the law of its inputs, and when it fails."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.problem.inputs import InputSpace

Values = TypeVar("Values", float, Array)


@dataclass(frozen=True)
class Fidelity:
    """One of the models of a problem. `name` tells it from the others in messages."""

    model: Callable[[Array], Any]
    cost: float = 1.0
    name: str = ""


@dataclass(frozen=True)
class Simulator:
    """All that it takes to turn a standard normal point into outputs. Failure is no part of it."""

    space: InputSpace
    fidelities: tuple[Fidelity, ...]
    vectorized: bool = True
    on_error: str = "stop"


class Problem:
    """The probability that `model(X)` is strictly above, or strictly below, a threshold.

    Args:
        model: Maps an (n, d) array in the user's units to n outputs.
        inputs: Continuous SciPy distributions, by name or in a list, in the order of the columns.
        threshold: The output at which failure begins.
        failure: "above" or "below".
        correlation: Pearson correlation matrix of the inputs (Nataf model). None: independent.
        vectorized: If False, the model is called with one point, of shape (d,), at a time.
        on_error: What a NaN or an exception from the model does: "stop" raises `ModelError`;
            "fail" and "safe" count the point as such, and the result says how many there were.
    """

    def __init__(
        self,
        model: Callable[[Array], Any],
        inputs: Mapping[str, Any] | Iterable[Any],
        threshold: float,
        failure: str = "above",
        *,
        correlation: ArrayLike | None = None,
        vectorized: bool = True,
        on_error: str = "stop",
    ) -> None:
        if not callable(model):
            raise TypeError(f"model must be a function, not {model!r}")
        self.model = model
        self.threshold = arguments.real("threshold", threshold)
        self.failure = arguments.one_of("failure", failure, ("above", "below"))
        self.vectorized = arguments.flag("vectorized", vectorized)
        self.on_error = arguments.one_of("on_error", on_error, ("stop", "fail", "safe"))
        self.space = InputSpace(inputs, correlation)

    @property
    def inputs(self) -> dict[str, Any]:
        distributions = (marginal.distribution for marginal in self.space.marginals)
        return dict(zip(self.space.names, distributions, strict=True))

    @property
    def dimension(self) -> int:
        return len(self.space.names)

    @property
    def simulator(self) -> Simulator:
        return Simulator(self.space, (Fidelity(self.model),), self.vectorized, self.on_error)

    def excess(self, outputs: Array) -> Array:
        """How far outputs lie beyond the threshold: positive is failure, and larger is worse."""
        return outputs - self.threshold if self.failure == "above" else self.threshold - outputs

    def output(self, excess: Values) -> Values:
        """The inverse of `excess`."""
        return self.threshold + excess if self.failure == "above" else self.threshold - excess

    def __repr__(self) -> str:
        names = ", ".join(self.space.names)
        return f"<Problem: model({names}) {self.failure} {self.threshold:g}>"
