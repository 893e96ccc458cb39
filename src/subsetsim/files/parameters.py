"""The parameters of a distribution: numbers, or formulas in constants and earlier inputs."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from subsetsim.files.nodes import Node
from subsetsim.files.text import parse_number
from subsetsim.problem.formula import Formula

EXAMPLE = "{distribution: normal, mean: 10, sd: 2}"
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
        self.node.fields(["distribution", *keys, "bounds"], example, required)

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
        self._names, self._constants = names, dict(constants)
        self.used: set[str] = set()
        self._formulas: dict[str, Formula] = {}

    def fix(self, name: str, value: float) -> None:
        """An input has turned out to be a constant."""
        self._constants[name] = value
        self._names = [it for it in self._names if it != name]

    def scan(self, node: Node) -> list[str]:
        """The random inputs that the parameters of this distribution use."""
        used: set[str] = set()
        for key, field in node.mapping(EXAMPLE).items():
            items = field.value if isinstance(field.value, list) else [field]
            for item in items if key != "distribution" else ():
                if isinstance(text := item.value, str) and _may_be_formula(text):
                    try:
                        formula = self._formulas[text] = Formula(text, self._names, self._constants)
                    except ValueError as error:
                        item.fail(f"{error}{item.hint_if_cut()}")
                    used |= formula.used
        self.used |= used
        return [name for name in self._names if name in used] if used else []

    def __call__(self, given: Mapping[str, Value], node: Node) -> Value:
        if (formula := self._formulas.get(node.text())) is None:
            return node.number()
        value = formula.of(given)
        if not np.ndim(value) and not np.isfinite(value):
            node.fail(f"{node.text()[:60]!r} gives {value}, not a finite number")
        return value


def _may_be_formula(text: str) -> bool:
    mistyped = _NOT_ARITHMETIC.fullmatch(text.strip()) or _INFINITE.fullmatch(text.strip())
    return parse_number(text) is None and not mistyped
