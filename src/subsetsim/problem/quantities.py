"""Inputs that are no plain law: rows, derived quantities, parameters, errors of measurement."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from subsetsim import arguments
from subsetsim.arguments import Array
from subsetsim.errors import InputError
from subsetsim.problem.marginals import BadInput
from subsetsim.problem.parents import Parents

MOST_MEMBERS = 10_000


@dataclass(frozen=True, eq=False)
class Row:
    """`size` independent values with one law, which may be a function of earlier inputs."""

    law: Any
    size: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", arguments.count("size", self.size))
        if self.size > MOST_MEMBERS:
            raise ValueError(f"size must be at most {MOST_MEMBERS:,}, not {self.size:,}")


@dataclass(frozen=True, eq=False)
class Derived:
    """A function of earlier inputs, by name: `Derived(lambda width, depth: width * depth)`.

    It gets arrays of shape (n,), or (n, k) for a row, and returns one of those.
    """

    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"Derived takes a function of earlier inputs, not {self.function!r}")


@dataclass(frozen=True)
class Parameter:
    """A number that is chosen, not random. `sweep` and `solve` vary it from `low` to `high`."""

    value: float
    low: float
    high: float

    def __post_init__(self) -> None:
        for name in ("value", "low", "high"):
            object.__setattr__(self, name, arguments.real(name, getattr(self, name)))
        if not (self.low <= self.value <= self.high and self.low < self.high):
            span = f"{self.low:g} to {self.high:g}"
            raise ValueError(f"a parameter needs a range that holds {self.value:g}, not {span}")


@dataclass(frozen=True, eq=False)
class MeasurementError:
    """A normal error with mean 0, which the model does not read, for `given="sag + error == 2"`."""

    sd: float

    @property
    def law(self) -> Any:
        return stats.norm(0, arguments.positive("sd", self.sd))


class Derivation:
    """Computes the columns of a derived quantity. `length` is None unless it is a row."""

    def __init__(self, name: str, function: Callable[..., Any], parents: Parents) -> None:
        self.name, self._function, self.parents = name, function, parents
        n = min(set(range(2, len(parents) + 3)) - set(parents.lengths))  # unlike any row's length
        shape = np.shape(self._call(np.ones((n, len(parents.columns)))))
        if shape[:1] != (n,) or len(shape) > 2 or 0 in shape:
            fault = f"must have shape (n,) or (n, k) for n points, but has {shape} for {n}"
            raise BadInput(name, f"the derived quantity {name!r} {fault}")
        self.length = shape[1] if len(shape) == 2 else None

    def __call__(self, parents: Array) -> Array:
        """A column for each member, with NaN where there is no finite value."""
        values = self._call(parents).reshape(len(parents), self.length or 1)
        return np.where(np.isfinite(values), values, np.nan)

    def _call(self, parents: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(self._function(**self.parents.by_name(parents)), dtype=float)
        except InputError:
            raise
        except Exception as error:
            fault = f"the function for {self.name!r} raised {error!r}. It must take arrays."
            raise BadInput(self.name, fault) from error


class Fixed(Derivation):
    """The column of a parameter, which follows from nothing. It is its own marginal."""

    normal_sd = None

    def __init__(self, name: str, parameter: Parameter) -> None:
        self.name, self.parameter, self.parents, self.length = name, parameter, Parents({}), None
        self.median, self.spread = parameter.value, (parameter.high - parameter.low) / 2

    def __call__(self, parents: Array) -> Array:
        return np.full((len(parents), 1), self.median)

    def from_standard(self, u: Array) -> Array:
        """As if it were uniform over its range, which gives it a scale."""
        return self.parameter.low + 2 * self.spread * special.ndtr(u)


class Computed:
    """One derived column, whose law is known only roughly, from a `sample` in rising order."""

    normal_sd = None

    def __init__(self, derivation: Derivation, median: float, sample: Array) -> None:
        self.parents, self.median, self.sample = derivation.parents, median, sample
        quarter = len(sample) // 4
        spread = sample[-quarter - 1] - sample[quarter] or sample[-1] - sample[0]
        self.spread = float(spread) or abs(median) or 1.0

    def from_standard(self, u: Array) -> Array:
        scores = special.ndtri((np.arange(len(self.sample)) + 0.5) / len(self.sample))
        slope = (self.sample[-1] - self.sample[0]) / (scores[-1] - scores[0])
        return np.interp(u, scores, self.sample) + slope * (u - np.clip(u, scores[0], scores[-1]))
