"""An input whose law depends on earlier inputs (Rosenblatt's transform)."""

import warnings
from collections.abc import Callable
from functools import cache, cached_property
from numbers import Number
from typing import Any

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.errors import InputError
from subsetsim.problem.bounded import exactly, is_discrete
from subsetsim.problem.discrete import Discrete, scores_of
from subsetsim.problem.marginals import BadInput, Marginal
from subsetsim.problem.parents import Parents
from subsetsim.problem.steps import method
from subsetsim.problem.tabulated import Tabulated
from subsetsim.problem.tails import FARTHEST

_MANY, _CELLS = 200, 150  # values of a parent that are worth a table, and its cells
_SAFE_DISTANCE = 8.0  # up to which one less a tail keeps some digits


class Dependent:
    """`function` takes its `parents` by name, and returns a distribution.

    Each `x` is a table of those. So are the `probes`, whose first row has their medians, and sets
    `median`.
    """

    normal_sd = None

    def __init__(self, name: str, function: Any, parents: Parents, probes: Array) -> None:
        self.name, self.distribution, self._probes = name, function, probes
        self.parents = parents
        try:
            typical = self.law(probes[0])
        except InputError:
            raise
        except Exception as error:
            raise BadInput(name, f"the function for {name!r} raised {error!r}") from error
        self.typical = Marginal.of(name, typical)
        self.median, self.spread = self.typical.median, self.typical.spread
        # Not at 0, where a discrete law may have a step, whose side is a matter of convention.
        u, self.takes_arrays = np.linspace(-6, 5.99, 9), False
        exact, rows = self.typical.from_standard(u), np.resize(probes[::-1], (9, probes.shape[1]))
        if not np.allclose(_quantiles(typical, u), exact, rtol=1e-5, atol=1e-5 * self.spread):
            fault = f"SciPy's quantiles of {name!r} are not precise enough in the tails for it to"
            if isinstance(self.typical, Discrete) and self.typical.rearranged:
                fault = f"{name!r} has a rare value between likelier ones, so it cannot"
            raise BadInput(name, f"{fault} depend on other inputs")
        one_by_one, self.takes_arrays = self.from_standard(u, rows), True
        try:
            self.takes_arrays = np.allclose(self.from_standard(u, rows), one_by_one, 1e-9, 0, True)
        except Exception:
            self.takes_arrays = False

    def law(self, x: Array) -> Any:
        """Given a table of the parents, or one row of it."""
        return self.distribution(**self.parents.by_name(x))

    def from_standard(self, u: Array, x: Array) -> Array:
        """NaN where the parents give no valid law. `u` may have a column for each member."""
        return self._by_rows(_quantiles, u, x)

    def to_standard(self, values: Array, x: Array) -> Array:
        return np.nan_to_num(self._by_rows(_scores, values, x), nan=FARTHEST)

    def _by_rows(self, work: Callable[[Any, Array], Array], column: Array, x: Array) -> Array:
        if column.ndim > 1 and not self.takes_arrays:
            return np.column_stack([self._by_rows(work, it, x) for it in column.T])
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if self.takes_arrays:
                return work(self.law(x), column.T).T
            # A function with `if` or `math` in it. SciPy takes half a millisecond for each law.
            out = np.full(len(column), np.nan)
            is_lone = x.shape[1] == 1 and not self.parents.lengths
            if is_lone and len(np.unique(x)) > _MANY and (table := self._table):
                out = work(table(x[:, 0]), column)
            left = np.flatnonzero(np.isnan(out))
            _, firsts, groups = np.unique(x[left], axis=0, return_index=True, return_inverse=True)
            members = np.split(
                left[np.argsort(groups.ravel())], np.bincount(groups.ravel()).cumsum()
            )
            for first, rows in zip(left[firsts], members, strict=False):
                try:
                    out[rows] = work(self.law(x[first]), column[rows])
                except (ValueError, ArithmeticError):
                    continue
            return out

    @cached_property
    def _table(self) -> Callable[[Array], Any] | None:
        """Interpolates the law's arguments in its one parent, with NaN where that is unsafe."""
        name, model = next(iter(self.parents)), self.typical.distribution
        if not hasattr(model, "dist") or len(knots := np.unique(self._probes[:, 0])) < 2:
            return None
        # Cells start narrow, lest a short stretch with another law fall between their points.
        grid = np.interp(np.linspace(0, len(knots) - 1, _CELLS), range(len(knots)), knots)
        form = _form(model)

        @cache
        def arguments(value: float) -> Array:
            law = self.distribution(**{name: value})
            given = np.array([*law.args, *law.kwds.values()], dtype=float)
            return (
                given if _form(law) == form else np.full(len(model.args) + len(model.kwds), np.nan)
            )

        try:
            table = Tabulated(arguments, grid)
        except (AttributeError, ArithmeticError, TypeError, ValueError):
            return None

        def laws_at(values: Array) -> Any:
            given = table(values).T
            named = dict(zip(model.kwds, given[len(model.args) :], strict=True))
            return model.dist(*given[: len(model.args)], **named)

        return laws_at

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_table"}


def _form(law: Any) -> tuple[object, ...]:
    """Its family, and what each argument stands for. Families may share a name."""
    state = {key: it for key, it in law.dist.__getstate__().items() if key != "_random_state"}
    return type(law.dist), _frozen(state), len(law.args), *law.kwds


def _frozen(value: Any) -> object:
    """Equal only for values that are the same."""
    if isinstance(value, dict):
        return [(key, _frozen(it)) for key, it in value.items()]
    if isinstance(value, list | tuple):
        return [*map(_frozen, value)]
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return repr(value) if isinstance(value, str | Number | None) else (id(value), [value])


def _quantiles(law: Any, u: Array) -> Array:
    def within(distance: float) -> Array:
        tail = special.ndtr(-np.minimum(np.abs(u), distance))
        return np.where(u < 0, method(law, "ppf")(tail), method(law, "isf")(tail)).astype(float)

    x = within(FARTHEST)
    return x if np.isfinite(x).all() else np.where(np.isfinite(x), x, within(_SAFE_DISTANCE))


def _scores(law: Any, x: Array) -> Array:
    exact = exactly(law)
    half = exact.pmf(x) / 2 if is_discrete(law) else 0.0
    below, above = exact.cdf(x) - half, method(exact, "sf")(x) + half
    return scores_of(below, above)
