"""The parameters of a distribution: numbers, or formulas in constants and earlier inputs."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from subsetsim.files.nodes import Node
from subsetsim.files.text import parse_number
from subsetsim.problem.formula import Formula
from subsetsim.problem.outputs import Layout

EXAMPLE = "{distribution: normal, mean: 10, sd: 2}"
OF_ANY_LAW = ("maximum_of", "minimum_of", "size", "field", "unit", "characteristic")
_NO_FORMULAS = ("distribution", "field", "unit", "characteristic", "data", "column", "fit")
_INFINITE = re.compile(r"([-+−]?)\.?(?:inf|infinity|∞)", re.IGNORECASE)
# A number that is mistyped or has a unit, which reading it as a number explains best.
_NOT_ARITHMETIC = re.compile(r"[-+−]?(?:\.?nan|[\d.,]+ ?(?:%|[^\W\d][\w/°² ]*)?)|", re.IGNORECASE)

Value = Any  # a float or, given arrays of earlier inputs, an array


class Parameters:
    """Checks fail with the file's line. On arrays they mark the rows that are not `valid`."""

    def __init__(self, node: Node, read: Callable[[Node], Value]) -> None:
        self.node, self.read, self.valid = node, read, np.True_
        self.fields = node.mapping(EXAMPLE)

    def allow(self, *keys: str, example: str = EXAMPLE, required: Sequence[str] = ()) -> None:
        self.node.fields(["distribution", *keys, "bounds", *OF_ANY_LAW], example, required)

    def has(self, *keys: str) -> bool:
        return any(key in self.fields for key in keys)

    def require(self, sound: Any, key: str | None, fault: Callable[[], str]) -> None:
        if np.ndim(sound):
            self.valid = self.valid & sound
        elif not sound:
            (self.fields[key] if key else self.node).fail(fault())

    def get(self, key: str, default: float | None = None) -> Value:
        if key in self.fields:
            return self.read(self.fields[key])
        return self.node.fail(f"{key!r} is missing") if default is None else default

    def spread(self) -> tuple[str, Value]:
        if self.has("sd") == self.has("cov"):
            both = ", not both" * self.has("sd")
            self.node.fail(f"give either 'sd' or 'cov' (which is sd / mean){both}")
        if self.has("sd"):
            return "sd", self.get("sd")
        text = self.fields["cov"].text().strip()
        percent = parse_number(text[:-1]) if text.endswith("%") else None
        return "cov", self.get("cov") if percent is None else percent / 100

    def moments(self, lower: Value = -math.inf, upper: Value = math.inf) -> tuple[Value, Value]:
        mean = self.get("mean")
        inside = (lower < mean) & (mean < upper)
        self.require(inside, "mean", lambda: f"must lie between {lower:g} and {upper:g} here")
        key, spread = self.spread()
        self.require(spread > 0, key, lambda: f"must be positive, not {spread:g}")
        if key == "sd":
            return mean, spread
        self.require(mean != 0, key, lambda: "means nothing when the mean is 0. Give 'sd'.")
        return mean, abs(mean) * spread

    def above_lower(self) -> tuple[Value, Value, Value]:
        """The lower bound, the mean's distance from it, and the cov about it."""
        lower = self.get("lower", 0.0)
        mean, sd = self.moments(lower)
        return lower, mean - lower, sd / (mean - lower)

    def ends(self, lower: float | None = None, upper: float | None = None) -> tuple[Value, Value]:
        low, high = self.get("lower", lower), self.get("upper", upper)
        fault = "'lower' ({:g}) must be less than 'upper' ({:g})"
        self.require(low < high, None, lambda: fault.format(low, high))
        return low, high

    def bounds(self) -> list[Value]:
        items = self.fields["bounds"].items("[0, inf]")
        if len(items) != 2:
            self.fields["bounds"].fail("give a lower and an upper one, as in [0, inf]")
        texts = (_INFINITE.fullmatch(item.text().strip()) for item in items)
        low, high = (
            (-math.inf if text[1] in ("-", "−") else math.inf) if text else self.read(item)
            for item, text in zip(items, texts, strict=True)
        )
        self.require(low < high, "bounds", lambda: "the first must be less than the second")
        return [low, high]


class Reader:
    """Gives the value of a node. `names` are the random inputs that formulas may use."""

    def __init__(self, names: Sequence[str], constants: Mapping[str, float]) -> None:
        self._lengths: dict[str, int | None] = dict.fromkeys(names)
        self._constants = dict(constants)
        self.used: set[str] = set()
        self._formulas: dict[str, Formula] = {}

    def fix(self, name: str, value: float) -> None:
        """An input has turned out to be a constant."""
        self._constants[name] = value
        self._lengths.pop(name, None)

    def lengthen(self, name: str, length: int | None) -> None:
        """An input has turned out to be a row."""
        self._lengths[name] = length

    def formula(self, node: Node) -> Formula:
        layout = Layout(dict(self._lengths))
        try:
            formula = Formula(node.text(), layout.columns, self._constants, layout.rows)
        except ValueError as error:
            node.fail(f"{error}{node.hint_if_cut()}")
        self.used |= formula.used
        return formula

    def random_in(self, used: Collection[str]) -> list[str]:
        return [name for name in self._lengths if name in used] if used else []

    def scan(self, node: Node) -> list[str]:
        """The random inputs that the parameters of this distribution use."""
        used: set[str] = set()
        for key, field in node.mapping(EXAMPLE).items():
            items = field.value if isinstance(field.value, list) else [field]
            for item in items if key not in _NO_FORMULAS else ():
                if isinstance(text := item.value, str) and may_be_formula(text):
                    formula = self._formulas[text] = self.formula(item)
                    if formula.length:
                        item.fail("it gives a row, where one number is needed")
                    used |= formula.used
        return self.random_in(used)

    def __call__(self, given: Mapping[str, Value], node: Node) -> Value:
        if (formula := self._formulas.get(node.text())) is None:
            return node.number()
        return self.value_of(formula, given, node)

    @staticmethod
    def value_of(formula: Formula, given: Mapping[str, Value], node: Node) -> Value:
        value = formula.of(given)
        if not np.ndim(value) and not np.isfinite(value):
            node.fail(f"{node.text()[:60]!r} gives {value}, not a finite number")
        return value


def may_be_formula(text: str) -> bool:
    mistyped = _NOT_ARITHMETIC.fullmatch(text.strip()) or _INFINITE.fullmatch(text.strip())
    return parse_number(text) is None and not mistyped
