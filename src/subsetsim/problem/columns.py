"""From the inputs as a user names them to the columns of the model's array."""

from collections.abc import Iterable, Mapping
from typing import Any

from scipy import stats

from subsetsim.problem.dependence.fields import Field
from subsetsim.problem.fitted import fit_in
from subsetsim.problem.marginals import BadInput, Marginal, is_law_like
from subsetsim.problem.parents import Parents, Place, check_order, columns_at, parents_of
from subsetsim.problem.quantities import (
    Derivation,
    Derived,
    Fixed,
    MeasurementError,
    Parameter,
    Row,
)

Laws = Mapping[str, Any] | Iterable[Any]

MOST_COLUMNS = 500_000
_NOT_YET = Marginal("", stats.norm())  # holds the place of a column that follows from others


class Columns:
    """`rules` has how the `dependent` and the `derived` ones follow, by the name of their input."""

    def __init__(self, inputs: Laws) -> None:
        if isinstance(inputs, str) or not isinstance(inputs, Iterable):
            raise TypeError(f"inputs must be a dict or a list of distributions, not {inputs!r}")
        if not isinstance(inputs, Mapping):
            inputs = {f"x{i}": distribution for i, distribution in enumerate(inputs, start=1)}
        if not inputs:
            raise ValueError("inputs must hold at least one distribution")
        given = {str(name): it for name, it in inputs.items()}
        functions = {name: function for name, it in given.items() if (function := _function_in(it))}
        parents = {it: parents_of(functions[it], given) if it in functions else [] for it in given}
        check_order(parents)
        self.laws: dict[str, Any] = given
        self.places: dict[str, Place] = {}
        self.marginals: list[Any] = []
        self.rules: dict[str, Derivation | tuple[Any, Parents]] = {}
        self.dependent, self.derived = list[int](), list[int]()
        self._prepared: dict[int, Any] = {}  # a law that serves many inputs is prepared once
        for name, law in given.items():
            self._add(name, law, Parents({it: self.places[it] for it in parents[name]}))
        self.names = tuple(it for name, at in self.places.items() for it in member_names(name, at))
        if len(self.derived) == len(self.names):
            raise ValueError("inputs must hold at least one distribution")
        if len(set(self.names)) < len(self.names):
            name = next(it for it in self.places if self.names.count(it) > 1)
            raise BadInput(name, f"{name!r} is also the name of a member of a row. Rename it.")

    @property
    def parametric(self) -> list[int]:
        """The dependent columns whose laws follow from parameters alone."""
        chosen, found = set[str](), list[int]()
        for name, rule in self.rules.items():
            if isinstance(rule, Derivation) and chosen.issuperset(rule.parents):
                chosen.add(name)
            elif isinstance(rule, tuple) and chosen.issuperset(rule[1]):
                found += columns_at(self.places[name])
        return found

    def _add(self, name: str, law: Any, parents: Parents) -> None:
        length = law.size if isinstance(law, Row | Field) else None
        if length and (fitted := fit_in(_law_in(law))) and fitted.fit == "predictive":
            raise BadInput(
                name,
                f"the members of {name!r} would share the doubt about its fit, which a row or a "
                "field cannot hold. Take the fit 'point', or for the worst member maximum_of.",
            )
        marginal, following = _NOT_YET, list[int]()
        if isinstance(law, Parameter):
            self.rules[name], following = Fixed(name, law), self.derived
        elif isinstance(law, Derived):
            if not len(parents):
                raise BadInput(name, f"the derived quantity {name!r} depends on no input")
            self.rules[name] = derivation = Derivation(name, law.function, parents)
            length, following = derivation.length, self.derived
        elif function := _function_in(law):
            self.rules[name], following = (function, parents), self.dependent
        else:
            own = law.law if isinstance(law, Row | Field) else law
            if id(own) not in self._prepared:
                self._prepared[id(own)] = Marginal.of(name, _law_in(law))
            marginal = self._prepared[id(own)]
        start = len(self.marginals)
        if start + (length or 1) > MOST_COLUMNS:
            raise BadInput(name, f"with {name!r} there are over {MOST_COLUMNS:,} values in all")
        self.places[name] = range(start, start + length) if length else start
        following += columns_at(self.places[name])
        self.marginals += [marginal] * (length or 1)


def member_names(name: str, place: Place) -> list[str]:
    return [f"{name}[{i}]" for i in range(len(place))] if isinstance(place, range) else [name]


def _law_in(law: Any) -> Any:
    """Of one member."""
    return law.law if isinstance(law, Row | Field | MeasurementError) else law


def _function_in(law: Any) -> Any:
    if isinstance(law, Derived):
        return law.function
    law = _law_in(law)
    return law if callable(law) and not isinstance(law, type) and not is_law_like(law) else None
