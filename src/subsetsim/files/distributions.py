"""Distributions as engineers give them: by mean and spread, or by bounds."""

import math
import re
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from subsetsim.arguments import suggestion
from subsetsim.files.nodes import Node
from subsetsim.files.text import parse_number

EXAMPLE = "{distribution: normal, mean: 10, sd: 2}"
IN_PLAIN_WORDS = {"norm": "normal", "lognorm": "lognormal", "truncnorm": "truncated normal"}
IN_PLAIN_WORDS |= {"gumbel_r": "gumbel", "weibull_min": "weibull", "expon": "exponential"}


class _Parameters:
    def __init__(self, node: Node, *bounds: str) -> None:
        self.node = node
        self.fields = node.fields(["distribution", "mean", "sd", "cov", *bounds], EXAMPLE)

    def get(self, key: str, default: float | None = None) -> float:
        if key in self.fields:
            return self.fields[key].number()
        return self.node.fail(f"{key!r} is missing") if default is None else default

    def moments(self, lower: float = -math.inf, upper: float = math.inf) -> tuple[float, float]:
        mean = self.get("mean")
        if not lower < mean < upper:
            self.fields["mean"].fail(f"must lie between {lower:g} and {upper:g} for this law")
        if self.has("sd") == self.has("cov"):
            both = ", not both" * self.has("sd")
            self.node.fail(f"give either 'sd' or 'cov' (which is sd / mean){both}")
        if "sd" in self.fields:
            return mean, self.fields["sd"].positive()
        if mean == 0:
            self.fields["cov"].fail("means nothing when the mean is 0. Give 'sd'.")
        text = self.fields["cov"].text().strip()
        percent = parse_number(text[:-1]) if text.endswith("%") else None
        cov = percent / 100 if percent and percent > 0 else self.fields["cov"].positive()
        return mean, abs(mean) * cov

    def as_constant(self) -> float:
        """Without any spread, an input is its mean."""
        mean = self.get("mean")
        if self.has("sd") and self.has("cov"):
            self.node.fail("give either 'sd' or 'cov' (which is sd / mean), not both")
        if not self.get("lower", -math.inf) <= mean <= self.get("upper", math.inf):
            self.fields["mean"].fail("must lie between 'lower' and 'upper'")
        return mean

    def above_lower(self) -> tuple[float, float, float]:
        """The lower bound, the mean's distance from it, and the cov about it."""
        lower = self.get("lower", 0.0)
        mean, sd = self.moments(lower)
        return lower, mean - lower, sd / (mean - lower)

    def bounds(self, lower: float | None = None, upper: float | None = None) -> tuple[float, float]:
        lower, upper = self.get("lower", lower), self.get("upper", upper)
        if lower >= upper:
            self.node.fail(f"'lower' ({lower:g}) must be less than 'upper' ({upper:g})")
        return lower, upper

    def has(self, *keys: str) -> bool:
        return any(key in self.fields for key in keys)


def _normal(node: Node) -> Any:
    return stats.norm(*_Parameters(node).moments())


def _lognormal(node: Node) -> Any:
    lower, mean, cov = _Parameters(node, "lower").above_lower()
    return stats.lognorm(math.sqrt(math.log1p(cov**2)), lower, mean / math.hypot(1, cov))


def _uniform(node: Node) -> Any:
    given = _Parameters(node, "lower", "upper")
    if not given.has("mean", "sd", "cov"):
        lower, upper = given.bounds()
        return stats.uniform(lower, upper - lower)
    if given.has("lower", "upper"):
        node.fail("give either the bounds, or the mean and spread, not both")
    mean, sd = given.moments()
    return stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd)


def _gumbel(node: Node) -> Any:
    mean, sd = _Parameters(node).moments()
    scale = sd * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _weibull(node: Node) -> Any:
    lower, mean, cov = _Parameters(node, "lower").above_lower()
    if not 1e-5 < cov < 100:
        node.fail(f"a Weibull distribution needs a cov between 1e-5 and 100, not {cov:g}")

    def misfit(t: float) -> float:
        return special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - math.log1p(cov**2)

    inverse_shape = optimize.brentq(misfit, 1e-6, 20, xtol=1e-15)
    return stats.weibull_min(1 / inverse_shape, lower, mean / special.gamma(1 + inverse_shape))


def _gamma(node: Node) -> Any:
    lower, mean, cov = _Parameters(node, "lower").above_lower()
    return stats.gamma(cov**-2, lower, mean * cov**2)


def _exponential(node: Node) -> Any:
    given = _Parameters(node, "lower")
    if given.has("sd", "cov"):
        mean, sd = given.moments()
        if not math.isclose(given.get("lower", mean - sd) + sd, mean):
            node.fail("an exponential distribution has sd = mean - lower. Give two of the three.")
        return stats.expon(mean - sd, sd)
    lower, mean = given.get("lower", 0.0), given.get("mean")
    if mean <= lower:
        given.fields["mean"].fail(f"must be above the lower bound, {lower:g}")
    return stats.expon(lower, mean - lower)


def _beta(node: Node) -> Any:
    given = _Parameters(node, "lower", "upper")
    lower, upper = given.bounds(0.0, 1.0)
    mean, sd = given.moments(lower, upper)
    largest = math.sqrt((mean - lower) * (upper - mean))
    if sd >= largest:
        node.fail(f"with this mean and these bounds, the sd must be below {largest:g}")
    size, share = (largest / sd) ** 2 - 1, (mean - lower) / (upper - lower)
    return stats.beta(size * share, size * (1 - share), lower, upper - lower)


def _truncated_normal(node: Node) -> Any:
    """The mean and sd are those of the normal before it is cut."""
    given = _Parameters(node, "lower", "upper")
    if not given.has("lower", "upper"):
        node.fail("give 'lower', 'upper' or both")
    (lower, upper), (mean, sd) = given.bounds(-math.inf, math.inf), given.moments()
    return stats.truncnorm((lower - mean) / sd, (upper - mean) / sd, mean, sd)


def _constant(node: Node) -> float:
    example = "{distribution: constant, value: 6}"
    return node.fields(["distribution", "value"], example, ["value"])["value"].number()


_COMMON = (_normal, _lognormal, _uniform, _gumbel, _weibull, _gamma, _exponential, _beta)
_FAMILIES = {read.__name__[1:]: read for read in (*_COMMON, _truncated_normal, _constant)}
_BY_LETTERS = {name.replace("_", ""): make for name, make in _FAMILIES.items()}


def read_input(node: Node) -> Any:
    """A frozen SciPy distribution or, for a constant, a float."""
    if isinstance(node.value, str):
        return node.number()
    fields = node.mapping(EXAMPLE)
    if "distribution" not in fields:
        keys = ["distribution", "mean", "sd", "cov", "lower", "upper"]
        node.fields(keys, EXAMPLE, required=keys[:1])
    name = (named := fields["distribution"]).text().strip().lower()
    ours = _BY_LETTERS.get(re.sub(r"[-_ ]", "", name))
    family = getattr(stats, re.sub(r"^(scipy\.)?(stats\.)?", "", name), None)
    if isinstance(family, stats.rv_discrete):
        named.fail(f"{name} is discrete; only continuous distributions can be used")
    if isinstance(family, stats.rv_continuous):
        shapes = re.findall(r"\w+", family.shapes or "")
        if not ours or fields.keys() & {*shapes, "loc", "scale"}:
            return _from_scipy(node, family, shapes)
    if not ours:
        hint = suggestion(name, _FAMILIES)
        named.fail(f"{name[:60]!r} is neither one of ours nor one of SciPy's. {hint}")
    if "mean" in fields and any(_is_zero(fields[key]) for key in fields.keys() & {"sd", "cov"}):
        return _Parameters(node, "lower", "upper").as_constant()
    try:
        return ours(node)
    except ArithmeticError:
        node.fail("the parameters are too extreme for this distribution")


def _is_zero(node: Node) -> bool:
    return parse_number(node.text().strip().removesuffix("%")) == 0


def _from_scipy(node: Node, family: Any, shapes: list[str]) -> Any:
    keys = [*shapes, "loc", "scale"]
    example = f"{{distribution: {family.name}, {', '.join(f'{key}: ...' for key in keys)}}}"
    fields = node.fields(["distribution", *keys], example, shapes)
    return family(**{key: fields[key].number() for key in keys if key in fields})
