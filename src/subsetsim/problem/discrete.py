"""An input that takes separate values, as a step function of a standard normal variable."""

from typing import Any

import numpy as np
from scipy import special

from subsetsim.arguments import Array, Indices
from subsetsim.problem.bounded import Bounded, exactly
from subsetsim.problem.steps import Steps, method

_MOST_VALUES = 2**21  # on each side of the median
_MOST_LISTED = 1000  # values that may be put in another order
_THIN = 0.1  # of the likeliest value on either side, below which one between them is rare
_QUARTILES = np.array([-0.6745, 0, 0.6745])  # of a standard normal variable
_NEGLIGIBLE = 1e-80  # as the probability of one value
_LOST_IN_A_SUM = 1e-11  # of masses, by their own rounding


class Discrete:
    normal_sd = None

    def __init__(self, name: str, law: Any) -> None:
        self.name, self.distribution = name, law
        with np.errstate(all="ignore"):
            values, masses = _atoms(law)
        self.values, masses = values[masses > 0].astype(float), masses[masses > 0]
        if not abs(masses.sum() - 1) < 1e-7:
            fault = "has invalid parameters, or spreads over too many values"
            raise ValueError(f"inputs: the distribution of {name!r} {fault}")
        self.masses = masses = masses / masses.sum()
        order = _order(masses) if len(masses) <= _MOST_LISTED else np.arange(len(masses))
        self._arranged, masses = self.values[order], masses[order]
        self.rearranged = bool((np.diff(order) < 0).any())
        below, above = np.cumsum(masses), np.cumsum(masses[::-1])[::-1]  # each with its digits
        self._steps = scores_of(below[:-1], above[1:])
        self._middles = scores_of(below - masses / 2, above - masses / 2)[np.argsort(order)]
        low, self.median, high = self.from_standard(_QUARTILES).tolist()
        gaps = np.diff(self.values)
        self.spread = abs(high - low) or (float(gaps.min()) if len(gaps) else 1.0)

    def from_standard(self, u: Array) -> Array:
        return self._arranged[np.searchsorted(self._steps, u)]

    def to_standard(self, x: Array) -> Array:
        """The middle of the step. Infinite for a value that the law never takes."""
        nearest = np.searchsorted((self.values[1:] + self.values[:-1]) / 2, x)
        taken = np.abs(self.values[nearest] - x) <= 1e-9 * (np.abs(x) + self.spread)
        return np.where(taken, self._middles[nearest], np.inf)


def _order(masses: Array) -> Indices:
    """By size, unless a rare value lies between likelier ones: then the rarer, the farther out.

    Sampling can find a tail, but not a thin slab.
    """
    inwards = np.minimum(np.maximum.accumulate(masses), np.maximum.accumulate(masses[::-1])[::-1])
    if (masses >= _THIN * inwards).all():
        return np.arange(len(masses))
    falling = np.argsort(-masses, kind="stable")
    return np.concatenate([falling[1::2][::-1], falling[::2]])


def scores_of(below: Array, above: Array) -> Array:
    """Normal scores, each from the smaller of its two tails."""
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def _atoms(law: Any) -> tuple[Any, Array]:
    steps, pmf = Steps(law.law if isinstance(law, Bounded) else law), exactly(law).pmf
    if steps.listed is not None:
        return (values := steps.listed + steps.loc), pmf(values)
    median, reach = np.round(float(method(law, "ppf")(0.5)) - steps.loc), 64
    while True:
        values = median + np.arange(-reach, reach + 1) + steps.loc
        masses = np.nan_to_num(pmf(values))
        # The sum shows values beyond a stretch that has none.
        is_whole = max(masses[0], masses[-1]) < _NEGLIGIBLE and masses.sum() > 1 - _LOST_IN_A_SUM
        if is_whole or reach >= _MOST_VALUES:
            return values, masses
        reach *= 4
