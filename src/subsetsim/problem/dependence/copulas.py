"""Copulas as users state them, and the order in which several are applied."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from scipy import integrate, optimize

from subsetsim import arguments
from subsetsim.problem.dependence import families
from subsetsim.problem.dependence.families import Family

FAMILIES = ("gaussian", "t", "gumbel", "clayton", "frank")
MOST_MEMBERS = 100  # the coefficients of an Archimedean group grow as their factorial
_STRONGEST = 0.98  # of Kendall's τ: Frank's copula then holds e^-200
_WEAKEST = 1e-9  # likewise, below which the members are independent
_LARGEST_FRANK = 250.0  # a θ beyond the strongest
_SMALL_FRANK = 1e-3  # a θ below which τ is θ / 9


class Copula:
    """Joins two or more inputs, all pairs of them alike.

    Args:
        family: "gaussian", "t", "gumbel" (they peak together), "clayton" (they are low together)
            or "frank".
        inputs: Their names. The name of a row stands for all its members.
        tau: Kendall's τ.
        theta, rho: In its place, the family's own parameter: ρ for "gaussian" and "t".
        df: The degrees of freedom of "t".
    """

    def __init__(
        self,
        family: str,
        inputs: Iterable[str],
        tau: float | None = None,
        *,
        theta: float | None = None,
        rho: float | None = None,
        df: float | None = None,
    ) -> None:
        self.family = arguments.one_of("family", family, FAMILIES)
        if isinstance(inputs, str) or not isinstance(inputs, Iterable):
            raise TypeError(f"the inputs of a copula must be a list of names, not {inputs!r}")
        self.inputs = tuple(map(str, inputs))
        self.is_elliptical = family in ("gaussian", "t")
        name, own, other = ("rho", rho, theta) if self.is_elliptical else ("theta", theta, rho)
        if other is not None or (tau is None) == (own is None):
            raise ValueError(f"a {family} copula takes either tau or {name}")
        if (df is None) == (family == "t"):
            raise ValueError("a t copula needs its degrees of freedom, df, and no other takes them")
        self.df = math.inf if df is None else arguments.real("df", df)
        if self.df < 1:
            raise ValueError(f"df must be at least 1, not {df!r}")
        self.tau = arguments.real("tau", tau) if own is None else self._tau_of(name, own)
        least = 0.0 if family in ("gumbel", "clayton") else -_STRONGEST
        if not least <= self.tau <= _STRONGEST:
            given = f"tau is {self.tau:.3g}" if own is None else f"{name} = {own:g} lies outside"
            raise ValueError(f"a {family} copula has tau from {least:g} to {_STRONGEST}; {given}")
        self.parameter = self._parameter() if own is None else float(own)

    def __repr__(self) -> str:
        df = f", df={self.df:g}" if self.family == "t" else ""
        return f"Copula({self.family!r}, {list(self.inputs)}, tau={self.tau:.6g}{df})"

    def transform(self, size: int) -> Family:
        """For so many members."""
        names = ", ".join(self.inputs)
        if not 2 <= size <= MOST_MEMBERS:
            raise ValueError(f"copula: it joins 2 to {MOST_MEMBERS} inputs, but {names} are {size}")
        if self.is_elliptical and 1 + (size - 1) * self.parameter > 0:
            return families.Elliptical(self.parameter, self.df)
        if abs(self.tau) < _WEAKEST:
            return families.Elliptical(0.0, math.inf)
        if self.tau < 0 and size > 2:
            raise ValueError(f"copula: {names} cannot all oppose one another so strongly")
        kinds = {"gumbel": families.Gumbel, "clayton": families.Clayton, "frank": families.Frank}
        family = kinds[self.family](abs(self.parameter))
        return families.Mirrored(family) if self.tau < 0 else family

    def _tau_of(self, name: str, parameter: float) -> float:
        """It is -1 or 1 for a parameter that the family does not have."""
        value = arguments.real(name, parameter)
        if self.is_elliptical:
            return 2 / math.pi * math.asin(max(min(value, 1), -1))
        if self.family == "frank":
            return _frank_tau(value)
        if self.family == "gumbel":
            return 1 - 1 / value if value >= 1 else -1.0
        return value / (value + 2) if value >= 0 else -1.0

    def _parameter(self) -> float:
        tau = self.tau
        if self.is_elliptical:
            return math.sin(math.pi * tau / 2)
        if self.family == "frank":
            ends = (-_LARGEST_FRANK, _LARGEST_FRANK)
            return float(optimize.brentq(lambda theta: _frank_tau(theta) - tau, *ends))
        return 1 / (1 - tau) if self.family == "gumbel" else 2 * tau / (1 - tau)


def _frank_tau(theta: float) -> float:
    if (size := abs(theta)) < _SMALL_FRANK:
        return theta / 9
    upper = min(size, _LARGEST_FRANK)
    debye = integrate.quad(lambda t: t / math.expm1(t), 0, upper, epsrel=1e-12)[0] / size
    return math.copysign(1 - 4 * (1 - debye) / size, theta)


class Coupling(NamedTuple):
    """The first of its `columns` is known by the time that it is applied."""

    family: Family
    columns: list[int]


def couplings(
    groups: Mapping[Copula, list[int]], correlated: Iterable[int], names: Sequence[str]
) -> list[Coupling]:
    """As a tree: each shares at most one input with the `correlated` ones and those before it."""
    known, waiting, found = set(correlated), dict(groups), []
    while waiting:
        copula = next((it for it in waiting if known & set(waiting[it])), next(iter(waiting)))
        columns = waiting.pop(copula)
        if len(set(columns)) < len(columns):
            raise ValueError(f"copula: an input is listed twice in {', '.join(copula.inputs)}")
        shared = [it for it in columns if it in known]
        if len(shared) > 1:
            raise ValueError(
                f"copula: {names[shared[0]]!r} and {names[shared[1]]!r} are both tied already, by "
                "other copulas or by correlations. Copulas must form a tree, with no loop, that "
                "has at most one correlated input."
            )
        ordered = shared + [it for it in columns if it not in known]
        found.append(Coupling(copula.transform(len(columns)), ordered))
        known.update(columns)
    return found
