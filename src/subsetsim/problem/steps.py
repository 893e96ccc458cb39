"""A discrete law that is asked about values which rounding may have moved."""

from typing import Any

import numpy as np

from subsetsim.arguments import Array

_OTHER_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf", "var": "variance"}
_ROUNDING = 1e-12  # of the size of a value and of its shift


def method(law: Any, name: str) -> Any:
    """By the name that frozen distributions give it. Those like `stats.Normal()` have others."""
    return getattr(law, name, None) or getattr(law, _OTHER_NAMES[name])


class Steps:
    """SciPy wants a value less `loc` to be one of the law's to the last bit, and its newer laws
    interpolate between their values. This asks the law without its shift, at its own values.
    """

    def __init__(self, law: Any) -> None:
        self.law, self.loc = law, 0
        if hasattr(law, "dist"):
            n_shapes, named = law.dist.numargs, dict(law.kwds)
            self.loc = named.pop("loc", (*law.args[n_shapes:], 0)[0])
            self.law = law.dist(*law.args[:n_shapes], **named) if np.any(self.loc) else law
        self.listed: Array | None = getattr(getattr(law, "dist", law), "xk", None)

    def pmf(self, x: Any) -> Array:
        nearest, is_taken = self._nearest(x)
        return np.where(is_taken, self.law.pmf(nearest), 0.0)

    def cdf(self, x: Any) -> Array:
        return np.asarray(self.law.cdf(self._at_most(x)))

    def sf(self, x: Any) -> Array:
        return np.asarray(method(self.law, "sf")(self._at_most(x)))

    def inside(self, lower: Any, upper: Any) -> tuple[Array, Array]:
        """The first and the last of its values between these bounds."""
        return self._at_least(lower) + self.loc, self._at_most(upper) + self.loc

    def before(self, x: Any) -> Array:
        """Its last value that is below x, or any number below its first."""
        first = self._at_least(x)
        if self.listed is None:
            return first - 1 + self.loc
        return np.append(-np.inf, self.listed)[np.searchsorted(self.listed, first)] + self.loc

    def _nearest(self, x: Any) -> tuple[Array, Array]:
        """Without the shift, and whether x is that value."""
        unshifted = np.asarray(x, dtype=float) - self.loc
        if self.listed is None:
            nearest = np.round(unshifted)
        else:
            nearest = self.listed[
                np.searchsorted((self.listed[1:] + self.listed[:-1]) / 2, unshifted)
            ]
        with np.errstate(invalid="ignore"):
            off = np.abs(nearest - unshifted)
        return nearest, off <= _ROUNDING * (np.abs(nearest) + np.abs(self.loc))

    def _snapped(self, x: Any) -> Array:
        nearest, is_taken = self._nearest(x)
        return np.where(is_taken, nearest, np.asarray(x, dtype=float) - self.loc)

    def _at_most(self, x: Any) -> Array:
        if self.listed is None:
            return np.floor(self._snapped(x))
        places = np.searchsorted(self.listed, self._snapped(x), "right")
        return np.append(-np.inf, self.listed)[places]

    def _at_least(self, x: Any) -> Array:
        if self.listed is None:
            return np.ceil(self._snapped(x))
        return np.append(self.listed, np.inf)[np.searchsorted(self.listed, self._snapped(x))]
