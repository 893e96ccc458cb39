"""Inputs that are more than one law: rows, derived quantities, and errors of measurement."""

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
