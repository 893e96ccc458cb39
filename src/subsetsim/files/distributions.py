"""Distributions as engineers give them: by mean and spread, or by bounds."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from subsetsim.arguments import suggestion
from subsetsim.files.nodes import Node
from subsetsim.files.parameters import EXAMPLE, OF_ANY_LAW, Parameters, Reader, Value
from subsetsim.problem.bounded import Bounded
from subsetsim.problem.extremes import maximum_of, minimum_of

_MOMENTS = ("mean", "sd", "cov")
_NEWTON_STEPS = 12  # enough for any cov that a Weibull or Fréchet distribution may have here

Law = tuple[Any, ...]  # a family of SciPy's, then its arguments


def _normal(given: Parameters) -> Law:
    given.allow(*_MOMENTS)
    return stats.norm, *given.moments()


def _lognormal(given: Parameters) -> Law:
    given.allow(*_MOMENTS, "lower")
    lower, mean, cov = given.above_lower()
    return stats.lognorm, np.sqrt(np.log1p(cov**2)), lower, mean / np.hypot(1, cov)


def _uniform(given: Parameters) -> Law:
    given.allow(*_MOMENTS, "lower", "upper")
    if not given.has(*_MOMENTS):
        return stats.uniform, *_span(*given.ends())
    if given.has("lower", "upper"):
        given.node.fail("give either the bounds, or the mean and spread, not both")
    mean, sd = given.moments()
    return stats.uniform, mean - math.sqrt(3) * sd, math.sqrt(12) * sd


def _triangular(given: Parameters) -> Law:
    given.allow("lower", "mode", "upper")
    (lower, upper), mode = given.ends(), given.get("mode")
    inside = (lower <= mode) & (mode <= upper)
    given.require(inside, "mode", lambda: "must lie between 'lower' and 'upper'")
    return stats.triang, (mode - lower) / (upper - lower), *_span(lower, upper)


def _gumbel(given: Parameters) -> Law:
    given.allow(*_MOMENTS)
    mean, sd = given.moments()
    scale = sd * math.sqrt(6) / math.pi
    return stats.gumbel_r, mean - np.euler_gamma * scale, scale


def _power_of_exponential(wanted: Any, t: Any) -> Any:
    """The t for which E^t has log(1 + cov²) as wanted, by Newton's method from a larger |t|."""
    for _ in range(_NEWTON_STEPS):
        misfit = special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - wanted
        t = t - misfit / (2 * special.digamma(1 + 2 * t) - 2 * special.digamma(1 + t))
    return t


def _weibull(given: Parameters) -> Law:
    given.allow(*_MOMENTS, "lower")
    lower, mean, cov = given.above_lower()
    fault = "a Weibull distribution needs a cov between 1e-5 and 100, not {:g}"
    given.require((cov > 1e-5) & (cov < 100), None, lambda: fault.format(cov))
    wanted = np.log1p(cov**2)
    t = _power_of_exponential(wanted, np.sqrt(wanted) + wanted)
    return stats.weibull_min, 1 / t, lower, mean / special.gamma(1 + t)


def _frechet(given: Parameters) -> Law:
    given.allow(*_MOMENTS, "lower")
    lower, mean, cov = given.above_lower()
    fault = "a Fréchet distribution needs a cov between 1e-4 and 100, not {:g}"
    given.require((cov > 1e-4) & (cov < 100), None, lambda: fault.format(cov))
    wanted = np.log1p(cov**2)
    t = -_power_of_exponential(wanted, -np.minimum(np.sqrt(wanted), 0.5 - 0.1 / (1 + cov**2)))
    return stats.invweibull, 1 / t, lower, mean / special.gamma(1 - t)


def _gamma(given: Parameters) -> Law:
    given.allow(*_MOMENTS, "lower")
    lower, mean, cov = given.above_lower()
    return stats.gamma, cov**-2, lower, mean * cov**2


def _exponential(given: Parameters) -> Law:
    given.allow(*_MOMENTS, "lower")
    if given.has("sd", "cov"):
        mean, sd = given.moments()
        agree = np.isclose(given.get("lower", mean - sd) + sd, mean, rtol=1e-9, atol=0)
        fault = "an exponential distribution has sd = mean - lower. Give two of the three."
        given.require(agree, None, lambda: fault)
        return stats.expon, mean - sd, sd
    lower, mean = given.get("lower", 0.0), given.get("mean")
    given.require(mean > lower, "mean", lambda: f"must be above the lower bound, {lower:g}")
    return stats.expon, lower, mean - lower


def _beta(given: Parameters) -> Law:
    given.allow(*_MOMENTS, "lower", "upper")
    lower, upper = given.ends(0.0, 1.0)
    mean, sd = given.moments(lower, upper)
    largest = np.sqrt((mean - lower) * (upper - mean))
    fault = "with this mean and these bounds, the sd must be below {:g}"
    given.require(sd < largest, None, lambda: fault.format(largest))
    size, share = (largest / sd) ** 2 - 1, (mean - lower) / (upper - lower)
    return stats.beta, size * share, size * (1 - share), *_span(lower, upper)


def _truncated_normal(given: Parameters) -> Law:
    """The mean and sd are those of the normal before it is cut."""
    given.allow(*_MOMENTS, "lower", "upper")
    if not given.has("lower", "upper"):
        given.node.fail("give 'lower', 'upper' or both")
    (lower, upper), (mean, sd) = given.ends(-math.inf, math.inf), given.moments()
    a, b = (lower - mean) / sd, (upper - mean) / sd
    for _ in range(4):  # rounding must not move an end outwards
        a = np.where(a * sd + mean < lower, np.nextafter(a, b), a)[()]
        b = np.where(b * sd + mean > upper, np.nextafter(b, a), b)[()]
    return stats.truncnorm, a, b, mean, sd


def _poisson(given: Parameters) -> Law:
    given.allow("mean", example="{distribution: poisson, mean: 2}")
    given.require((mean := given.get("mean")) >= 0, "mean", lambda: "must not be negative")
    return stats.poisson, mean


def _discrete(given: Parameters) -> Law:
    example = "{distribution: discrete, values: [0, 1], probabilities: [0.9, 0.1]}"
    given.allow(*(keys := ("values", "probabilities")), example=example, required=keys)
    values, masses = ([*map(given.read, given.fields[key].items("[0.9, 0.1]"))] for key in keys)
    if len(values) != len(masses) or len(set(values)) < len(values):
        given.node.fail("give each value once, and one probability for each")
    if min(masses, default=-1) < 0 or not math.isclose(sum(masses), 1, abs_tol=1e-6):
        fault = f"they must be at least 0 and add up to 1, but add up to {sum(masses):.7g}"
        given.fields["probabilities"].fail(fault)
    return (stats.rv_discrete(name="discrete", values=(values, np.divide(masses, sum(masses)))), 0)


def _span(lower: Value, upper: Value) -> tuple[Value, Value]:
    """`loc` and `scale`, whose sum is not rounded past the upper end."""
    scale = upper - lower
    return lower, np.where(lower + scale > upper, np.nextafter(scale, 0), scale)[()]


def _from_scipy(family: Any, given: Parameters) -> Law:
    shapes = re.findall(r"\w+", family.shapes or "")
    defaults = {"loc": 0.0, "scale": 1.0} if hasattr(family, "pdf") else {"loc": 0.0}
    keys = [*shapes, *defaults]
    example = f"{{distribution: {family.name}, {', '.join(f'{key}: ...' for key in keys)}}}"
    given.allow(*keys, example=example, required=shapes)
    return family, *(given.get(key, defaults.get(key)) for key in keys)


_COMMON = (_normal, _lognormal, _uniform, _triangular, _gumbel, _weibull, _gamma, _exponential)
_RARER = (_frechet, _beta, _truncated_normal, _poisson, _discrete)
_FAMILIES = {f.__name__[1:]: f for f in (*_COMMON, *_RARER)}
_BY_LETTERS = {name.replace("_", ""): make for name, make in _FAMILIES.items()}


class Conditional:
    """A function from earlier inputs, its `parents`, to a distribution."""

    def __init__(self, node: Node, reader: Reader, parents: list[str]) -> None:
        self.node, self.reader, self.parents = node, reader, parents
        self._family = _family(node)
        if parents and self._family is _discrete:
            node.fail("a list of values cannot depend on other inputs. Use bernoulli or binom.")

    def __call__(self, /, **parents: Value) -> Any:
        given = Parameters(self.node, partial(self.reader, parents))
        try:
            with np.errstate(all="ignore"):
                family, *first, last = self._family(given)
        except ArithmeticError:
            self.node.fail("the parameters are too extreme for this distribution")
        bounds = given.bounds() if given.has("bounds") else None
        return finished(family(*first, np.where(given.valid, last, np.nan)[()]), bounds, given)


def finished(law: Any, bounds: list[Value] | None, given: Parameters) -> Any:
    """Each value is bounded, before the largest or least of them is taken."""
    law = Bounded(law, *bounds) if bounds else law
    if given.has("maximum_of") and given.has("minimum_of"):
        given.node.fail("give either 'maximum_of' or 'minimum_of', not both")
    for key, extreme in (("maximum_of", maximum_of), ("minimum_of", minimum_of)):
        if given.has(key):
            n = given.get(key)
            try:
                return extreme(law, n)
            except ValueError as error:
                given.node.fail(str(error))
    return law


def read_input(node: Node, reader: Reader) -> Any:
    """A distribution, a `Conditional` or, for a constant, a float."""
    fields = node.mapping(EXAMPLE)
    if "distribution" not in fields:
        keys = ["distribution", *_MOMENTS, "lower", "upper", "bounds", "data", *OF_ANY_LAW]
        node.fields(keys, EXAMPLE, required=keys[:1])
    if fields["distribution"].text().strip().lower() == "constant":
        example = "{distribution: constant, value: 6}"
        return node.fields(["distribution", "value", "unit"], example, ["value"])["value"].number()
    _check_keys(node)
    law = Conditional(node, reader, parents := reader.scan(node))
    given = Parameters(node, partial(reader, {}))
    if parents:
        return law
    if not (given.has("mean") and given.has("sd", "cov")) or given.spread()[1] != 0:
        return law()
    given.allow(*_MOMENTS, "lower", "upper")  # without any spread, an input is its mean
    low, high = given.bounds() if given.has("bounds") else given.ends(-math.inf, math.inf)
    given.require(low <= (mean := given.get("mean")) <= high, "mean", lambda: "is out of bounds")
    return float(mean)


class _KeysAllowed(Exception):
    pass


class _Keys(Parameters):
    def allow(self, *keys: str, example: str = EXAMPLE, required: Sequence[str] = ()) -> None:
        super().allow(*keys, example=example, required=required)
        raise _KeysAllowed


def _check_keys(node: Node) -> None:
    """Before any value is read, since that of an unknown key need be no formula."""
    for it in node.mapping(EXAMPLE).values():
        if isinstance(it.value, str) and it.value.strip() and (hint := it.hint_if_cut()):
            it.fail(f"a parenthesis is not closed.{hint}")
    with suppress(_KeysAllowed):
        _family(node)(_Keys(node, Node.number))  # each family first says which it allows


def family_name(node: Node) -> str:
    return node.mapping(EXAMPLE)["distribution"].text().strip().lower().replace("é", "e")


def _family(node: Node) -> Callable[[Parameters], Law]:
    fields = node.mapping(EXAMPLE)
    name = family_name(node)
    ours = _BY_LETTERS.get(re.sub(r"[-_ ]", "", name))
    family = getattr(stats, re.sub(r"^(scipy\.)?(stats\.)?", "", name), None)
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        shapes = re.findall(r"\w+", family.shapes or "")
        if not ours or fields.keys() & {*shapes, "loc", "scale"}:
            return partial(_from_scipy, family)
    if not ours:
        hint = suggestion(name, [*_FAMILIES, "constant"])
        fields["distribution"].fail(f"{name[:60]!r} is neither ours nor one of SciPy's. {hint}")
    return ours
