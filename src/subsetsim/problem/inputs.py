"""The joint law of the inputs, as a map from independent standard normals."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import special, stats

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.problem.columns import Columns, Laws
from subsetsim.problem.dependence.joint import STRAY
from subsetsim.problem.dependent import Dependent
from subsetsim.problem.discrete import Discrete
from subsetsim.problem.marginals import BadInput
from subsetsim.problem.parents import Parents, columns_at, values_at
from subsetsim.problem.quantities import Computed, Derivation, Fixed, Parameter
from subsetsim.problem.recipe import Recipe, Step
from subsetsim.problem.tails import FARTHEST
from subsetsim.problem.ties import Ties, joint_of

_SOUND = 7.0  # standard deviations, within which parents must give a valid law: all but 1e-12
_SOUND_IN_MANY = 5.0  # likewise, beyond the usual distance of a point in many dimensions
_MOST_PROBED = 64  # coordinates, along which a law is tried
_MOST_WITH_CORNERS = 6  # coordinates, likewise
_TYPICAL_POINTS = 256  # at most, that give a derived quantity its spread
_FEWEST_TYPICAL = 16
_TYPICAL_NUMBERS = 2_000_000  # in those points
_SAME_PARAMETER = 1e-3  # of its spread, which a deck's format may round off
_MOST_NAMED = 6  # parents, in a message


class InputSpace:
    """Converts between standard normal space, of `dimension` coordinates, and the user's units.

    `names` has the columns in those units: a row has one for each member, and `places` says where.
    A field has fewer coordinates than columns, and a derived quantity has none.
    """

    def __init__(
        self, inputs: Laws, correlation: Any, rank_correlation: Any = None, copula: Any = ()
    ) -> None:
        columns = Columns(inputs)
        self.laws, self.names, self.places = columns.laws, columns.names, columns.places
        self.marginals, self.ties = columns.marginals, Ties(correlation, rank_correlation, copula)
        self.joint, self.pairs = joint_of(columns, self.ties)
        self.dimension = self.joint.dimension
        self.dependent, self.derived = columns.dependent, columns.derived
        self.steps: list[Step] = []
        self._recipes: dict[bytes, Recipe] = {}
        for name, rule in columns.rules.items():
            own = columns_at(self.places[name])
            if isinstance(rule, Fixed):
                self._add(Step(rule, own), [rule], np.zeros((1, self.dimension)))
            elif isinstance(rule, Derivation):
                self._add_derived(rule, own)
            else:
                self._add_dependent(name, *rule, own)
        typical = (getattr(it, "typical", it) for it in self.marginals)
        self.discrete = [i for i, it in enumerate(typical) if isinstance(it, Discrete)]
        is_standard = all(it.normal_sd == 1 and not it.median for it in self.marginals)
        self._is_standard = is_standard and self.joint.is_identity

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recipes": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "joint" not in state:  # versions 0.1 and 0.2 pickled the laws and the Nataf factor
            laws = zip(state["names"], (it.distribution for it in state["marginals"]), strict=True)
            factor = state["_factor"]
            ranks = None if factor is None else 6 / np.pi * np.arcsin(factor @ factor.T / 2)
            state = vars(InputSpace(dict(laws), None, ranks))
        vars(self).update(state)

    def with_law(self, name: str, law: Any) -> "InputSpace":
        return InputSpace(self.laws | {name: law}, *self.ties)

    @property
    def parameters(self) -> dict[int, Parameter]:
        """By column."""
        return {own[0]: it.parameter for it, own in self.steps if isinstance(it, Fixed)}

    def at(self, column: int, value: float) -> "InputSpace":
        """With this parameter at another value. Typical values and spreads stay as they were."""
        space, name = copy.copy(self), self.names[column]
        rule = Fixed(name, replace(self.parameters[column], value=value))
        space.laws, space._recipes = self.laws | {name: rule.parameter}, {}
        space.marginals = [rule if k == column else it for k, it in enumerate(self.marginals)]
        space.steps = [it._replace(rule=rule) if column in it.columns else it for it in self.steps]
        return space

    def check_laws(self) -> None:
        """Raises BadInput if one is invalid at these values of the parameters."""
        for rule, own in self.steps:
            self.values(self._probes(rule.parents), np.array(own))

    def following(self, columns: Iterable[int]) -> set[int]:
        """These columns, and those that are derived from them."""
        found = set(columns)
        for rule, own in self.steps:
            if isinstance(rule, Derivation) and not found.isdisjoint(rule.parents.columns.tolist()):
                found.update(own)
        return found

    def shapes_a_law(self, columns: Iterable[int]) -> bool:
        found = self.following(columns)
        laws = (rule for rule, _ in self.steps if isinstance(rule, Dependent))
        return any(not found.isdisjoint(it.parents.columns.tolist()) for it in laws)

    def with_own_parameters(self, x: Array) -> Array:
        """The same random inputs, at the parameters of this space."""
        x, changed = x.copy(), self.following(self.parameters)
        for rule, own in self.steps:
            if isinstance(rule, Derivation) and own[0] in changed:
                x[:, own.start : own.stop] = rule(x[:, rule.parents.columns])
        return x

    @property
    def rows(self) -> dict[str, range]:
        return {name: it for name, it in self.places.items() if isinstance(it, range)}

    @cached_property
    def spreads(self) -> Array:
        """Of each column, the distance between its quartiles."""
        return np.array([it.spread for it in self.marginals])

    @cached_property
    def supports(self) -> Array:
        """The lower and the upper end of each column, if it has a law of its own."""
        laws = {id(it): it.distribution for it in self.marginals if not hasattr(it, "parents")}
        ends = {key: law.support() for key, law in laws.items()}
        return np.array([ends.get(id(it), (-np.inf, np.inf)) for it in self.marginals], float).T

    @cached_property
    def stepped(self) -> dict[int, int]:
        """The coordinate of each discrete column that has one of its own."""
        own = self.joint.coordinate_of
        return {column: int(own[column]) for column in self.discrete if own[column] >= 0}

    @property
    def is_affine(self) -> bool:
        """Whether each input is just its own standard normal, shifted and scaled."""
        return self.joint.is_identity and all(it.normal_sd for it in self.marginals)

    def by_name(self, x: Array) -> dict[str, Any]:
        """One point, with an array for each row."""
        values = ((name, values_at(x, place)) for name, place in self.places.items())
        return {name: it.copy() if np.ndim(it) else float(it) for name, it in values}

    def ancestors(self, columns: Iterable[int]) -> Indices:
        """These columns, and all that are needed to compute them."""
        found = set(columns)
        for rule, own in reversed(self.steps):
            if not found.isdisjoint(own):
                found.update(own, rule.parents.columns.tolist())
        return np.array(sorted(found), dtype=int)

    def sources(self, columns: Iterable[int]) -> set[int]:
        """The standard normal variables that these inputs are made from."""
        return self.joint.sources(self.ancestors(columns).tolist())

    def naming(self, columns: Iterable[int]) -> list[int]:
        """The columns by which a run is known, if the model reads these.

        A derived quantity, or a part of a field, would not say where in standard space it lies.
        """
        found, size = set(columns), -1
        while len(found) > size:
            size = len(found)
            for it in self.joint.reduced:
                if not found.isdisjoint(members := it.columns.tolist()):
                    found.update(members)
            for rule, own in reversed(self.steps):
                if self.joint.coordinate_of[own[0]] < 0 and not found.isdisjoint(own):
                    found.update(rule.parents.columns.tolist())
        return sorted(found)

    def correlate(self, u: Array) -> Array:
        """Standard normal scores of the inputs themselves, which carry their dependence."""
        return self.joint.scores(u)

    def from_standard(self, u: Array) -> Array:
        u = np.asarray(u, dtype=float)
        return u.copy() if self._is_standard else self._values(u, self._recipe(None))

    def values(self, u: Array, columns: Indices) -> Array:
        """Of these columns, without the cost of the others."""
        recipe = self._recipe(columns)
        return self._values(u, recipe)[:, recipe.places(columns)]

    def to_standard(self, x: Array, is_strict: bool = True, any_parameters: bool = False) -> Array:
        """If it `is_strict`, a point that cannot occur lies very far out.

        Such are one that is no draw of a field, one whose derived quantities are off, and, but for
        `any_parameters`, one whose parameters have other values.
        """
        x = np.asarray(x, dtype=float)
        recipe = self._recipe(telling := self.joint.telling)
        scores = recipe.scores(x)[:, recipe.places(telling)].clip(-FARTHEST, FARTHEST)
        u, is_stray = self.joint.coordinates(scores)
        if is_strict:
            u[is_stray | self.is_inconsistent(x).any(axis=1)] = FARTHEST
        for column, it in self.parameters.items() if is_strict and not any_parameters else ():
            u[np.abs(x[:, column] - it.value) > _SAME_PARAMETER * self.spreads[column]] = FARTHEST
        return u.clip(-FARTHEST, FARTHEST)

    def is_inconsistent(self, x: Array) -> Mask:
        """For each `derived` column, whether it is not what its parents give."""
        found = [np.zeros((len(x), 0), dtype=bool)]
        for rule, own in self.steps:
            if isinstance(rule, Fixed):
                found.append(np.zeros((len(x), 1), dtype=bool))
            elif isinstance(rule, Derivation):
                gaps = np.abs(rule(x[:, rule.parents.columns]) - values_at(x, own))
                found.append(~(gaps <= STRAY * values_at(self.spreads, own)))
        return np.hstack(found)

    def completed(self, known: Array, columns: list[int]) -> Array:
        """Whole points from these columns. The others are at their medians, or follow."""
        x = np.tile([marginal.median for marginal in self.marginals], (len(known), 1))
        x[:, columns] = known
        is_known = np.isin(np.arange(len(self.names)), columns)
        for step in self.steps:
            if self.joint.coordinate_of[step.columns[0]] < 0:
                own = values_at(x, step.columns)
                values = step.values(np.zeros(own.shape), x[:, step.rule.parents.columns])
                own[:] = np.where(values_at(is_known, step.columns) | np.isnan(values), own, values)
        return x

    def centred(self, u: Array) -> Array:
        """The same inputs, with each discrete one in the middle of its step.

        A surrogate that sees only such points has no jumps to learn.
        """
        if not self.stepped:
            return u
        x, u = self.from_standard(u), u.copy()
        for column, own in self.stepped.items():
            marginal = self.marginals[column]
            parents = [x[:, marginal.parents.columns]] if isinstance(marginal, Dependent) else []
            middles = marginal.to_standard(x[:, column], *parents)
            u[:, own] = np.where(np.abs(middles) < FARTHEST, middles, u[:, own])
        return u

    def _recipe(self, columns: Indices | None) -> Recipe:
        key = b"all" if columns is None else columns.tobytes()
        if key not in self._recipes:
            wanted = range(len(self.names)) if columns is None else columns.tolist()
            self._recipes[key] = Recipe(self.ancestors(wanted), self.marginals, self.steps)
        return self._recipes[key]

    def _values(self, u: Array, recipe: Recipe) -> Array:
        """Parents that give no valid value are pulled in, if they are too far out to matter."""
        x, broken = recipe.values(self.joint.scores(u, recipe.columns))
        if broken is None:
            return x
        rows = np.flatnonzero(np.isnan(x[:, recipe.places(broken.columns)]).any(axis=1))
        parents = broken.rule.parents.columns
        free = np.array(sorted(self.sources(parents.tolist())), dtype=int)
        distances = np.linalg.norm(u[np.ix_(rows, free)], axis=1)
        sound = max(_SOUND, math.sqrt(len(free)) + _SOUND_IN_MANY)
        if distances.min() <= sound + 1e-9:
            values = x[rows[distances.argmin()], recipe.places(parents)]
            raise _invalid(
                broken, {self.names[k]: it for k, it in zip(parents, values, strict=True)}
            )
        u = u.copy()
        u[np.ix_(rows, free)] *= sound / distances[:, None]
        return self._values(u, recipe)

    def _probes(self, parents: Parents) -> Array:
        """The centre, and points far out in each direction of these parents."""
        free = sorted(self.sources(parents.columns.tolist()))
        n = len(free)
        directions = np.vstack([np.eye(min(n, _MOST_PROBED), n), np.ones(n) / np.sqrt(n or 1)])
        if 1 < n <= _MOST_WITH_CORNERS:
            directions = np.vstack([directions, np.array([*product((-1, 1), repeat=n)]) / n**0.5])
        u = np.zeros((1 + 6 * len(directions), self.dimension))
        u[1:, free] = np.vstack([r * directions for r in (1, -1, 3, -3, _SOUND, -_SOUND)])
        return u

    def _add_dependent(self, name: str, function: Any, parents: Parents, own: range) -> None:
        u = self._probes(parents)
        marginal = Dependent(name, function, parents, self.values(u, parents.columns))
        self._add(Step(marginal, own), [marginal] * len(own), u)

    def _add_derived(self, rule: Derivation, own: range) -> None:
        width = max(len(own), len(rule.parents.columns), self.dimension)
        n = min(max(_TYPICAL_NUMBERS // width, _FEWEST_TYPICAL), _TYPICAL_POINTS)
        u = np.vstack([np.zeros(self.dimension), _spread_out(n, self.dimension)])
        values = rule(self.values(u, rule.parents.columns))
        samples = np.sort(values[1:], axis=0).T
        marginals = [Computed(rule, *it) for it in zip(values[0].tolist(), samples, strict=True)]
        self._add(Step(rule, own), marginals, np.vstack([u[:n], self._probes(rule.parents)[:n]]))

    def _add(self, step: Step, marginals: list[Any], tried: Array) -> None:
        self.marginals[step.columns.start : step.columns.stop] = marginals
        self.steps.append(step)
        self.values(tried, np.array(step.columns))
        self._recipes.clear()


def _spread_out(n: int, dimension: int) -> Array:
    """Typical points that are the same each time: a Latin hypercube with a seed of its own."""
    return special.ndtri(stats.qmc.LatinHypercube(dimension, scramble=False, seed=0).random(n))


def _invalid(step: Step, parents: Mapping[str, float]) -> BadInput:
    name = step.rule.name
    where = ", ".join(f"{key}={it:.6g}" for key, it in list(parents.items())[:_MOST_NAMED])
    where += ", ..." * (len(parents) > _MOST_NAMED)
    fault = f"the distribution of {name!r} has invalid parameters at {where}"
    if isinstance(step.rule, Derivation):
        fault = f"the derived quantity {name!r} has no finite value at {where}"
    return BadInput(name, f"{fault}. Bound the inputs that it depends on.")
