"""Which inputs may be tied to one another, and the joint law that the ties make."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from subsetsim.arguments import suggestion
from subsetsim.problem.columns import Columns
from subsetsim.problem.dependence import correlation
from subsetsim.problem.dependence.copulas import Copula, couplings
from subsetsim.problem.dependence.correlation import Factor, Pairs
from subsetsim.problem.dependence.fields import Field
from subsetsim.problem.dependence.joint import Joint
from subsetsim.problem.discrete import Discrete
from subsetsim.problem.parents import columns_at
from subsetsim.problem.quantities import Parameter

_REMEDY = "Let one law depend on the other input."


class Ties(NamedTuple):
    """As `Problem` takes them."""

    correlation: Any = None
    rank_correlation: Any = None
    copula: Any = ()


def joint_of(columns: Columns, ties: Ties) -> tuple[Joint, list[Pairs]]:
    """Also the pairs of Pearson's correlation, and those of ranks."""
    names = columns.names
    is_random = ~np.isin(np.arange(len(names)), columns.derived)
    fields = [
        Factor(np.array(columns.places[name]), it.factor, it.landmarks)
        for name, it in columns.laws.items()
        if isinstance(it, Field)
    ]
    barred = dict.fromkeys(columns.derived, "is derived")
    parameters = (name for name, it in columns.laws.items() if isinstance(it, Parameter))
    barred |= {names.index(it): "is a parameter" for it in parameters}
    barred |= dict.fromkeys(columns.dependent, "depends on other inputs")
    in_fields = {k for it in fields for k in it.columns.tolist()}
    barred |= dict.fromkeys(in_fields, "is part of a field")
    barred |= {
        k: "is discrete" for k, it in enumerate(columns.marginals) if isinstance(it, Discrete)
    }

    def check(what: str, tied: Iterable[int]) -> None:
        # Only Pearson's correlation would change with the law.
        free = (
            [] if what == "correlation" else [k for k in columns.parametric if k not in in_fields]
        )
        for column in sorted(barred.keys() & set(tied).difference(free)):
            fault = f"{names[column]!r} {barred[column]}, so it cannot be given one"
            remedy = "Use rank_correlation." if column in columns.parametric else _REMEDY
            raise ValueError(f"{what}: {fault}. {remedy}")

    pairs = []
    for what in ("correlation", "rank_correlation"):
        found = correlation.read_pairs(what, getattr(ties, what), names, np.flatnonzero(is_random))
        check(what, np.append(found.first, found.second).tolist())
        pairs.append(found)
    factors = list(correlation.factors(pairs[0], pairs[1], names, columns.marginals))
    singular = (k for it in factors if it.landmarks is not None for k in it.columns.tolist())
    barred |= dict.fromkeys(singular, "has a singular correlation")
    groups = {it: _columns_of(it, columns) for it in _checked_copulas(ties.copula)}
    check("copula", (k for it in groups.values() for k in it))
    correlated = (k for it in factors for k in it.columns.tolist())
    return Joint(is_random, [*fields, *factors], couplings(groups, correlated, names)), pairs


def _checked_copulas(given: Any) -> list[Copula]:
    copulas = list(given) if isinstance(given, list | tuple) else [given] * (given is not None)
    for it in copulas:
        if not isinstance(it, Copula):
            raise TypeError(f"copula must be a subsetsim.Copula or a list of them, not {it!r:.80}")
    return copulas


def _columns_of(copula: Copula, columns: Columns) -> list[int]:
    found: list[int] = []
    for name in copula.inputs:
        if name in columns.places:
            found += columns_at(columns.places[name])
        elif name in columns.names:
            found.append(columns.names.index(name))
        else:
            raise ValueError(f"copula: {name!r} is no input. {suggestion(name, columns.places)}")
    return found
