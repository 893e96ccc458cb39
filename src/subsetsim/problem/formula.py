"""Arithmetic on named inputs. The text is parsed here and never reaches Python's own evaluator."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from subsetsim.arguments import Array, suggestion

Program = list[tuple[Any, int]]  # postfix: (column, 0), (number, 0) and (function, arguments)

MAX_LENGTH, MAX_NESTING = 100_000, 100
_LONGEST_WORD = 500  # characters, of a name or a number

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")
_CONSTANTS = {"pi": math.pi, "e": math.e}
# Each has its precedence. A sign, at 3, binds more loosely than a power: -x^2 is -(x^2).
_OPERATORS = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4, "**": 4}
_UFUNCS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_UNARY = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh abs sign floor ceil"
# Each has its number of arguments; 0 stands for two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY.split()},
    "ln": (np.log, 1),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "min": (np.minimum, 0),
    "max": (np.maximum, 0),
}

_SIGNS = str.maketrans("−–—‐‑×·⋅∙∗÷∕⁄\u2009\u202f", "-----*****///  ")
_LONGHAND = {"≥": ">=", "≤": "<=", "≠": "!="}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")


def plain_signs(text: str) -> str:
    """For what is pasted from a document: its dashes, times signs and raised exponents."""
    text = text.translate(_SIGNS)
    return re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda it: f"^({it[0].translate(_RAISED)})", text)


def _row_max(row: Array) -> Array:
    return np.max(row, axis=-1, keepdims=True) if np.ndim(row) else row


def _row_min(row: Array) -> Array:
    return -_row_max(-row)


def _row_sum(row: Array) -> Array:
    return np.sum(row, axis=-1, keepdims=True) if np.ndim(row) else row


def _row_mean(row: Array) -> Array:
    return _row_sum(row) / np.shape(np.atleast_1d(row))[-1]


ROW_FUNCTIONS = {"max": _row_max, "min": _row_min, "sum": _row_sum, "mean": _row_mean}


def _applied(function: Callable[..., Any], operands: list[Any]) -> Any:
    return function(operands[0]) if len(operands) == 1 else reduce(function, operands)


def execute(program: Program, columns: Any, apply: Callable[..., Any] = _applied) -> Any:
    stack: list[Any] = []
    with np.errstate(all="ignore"):  # NaN is reported with its point by the caller
        for item, n in program:
            if n == 0:
                stack.append(columns[item] if isinstance(item, int) else item)
            else:
                stack[-n:] = [apply(item, stack[-n:])]
    return stack[0]


class Formula:
    """Raises ValueError, with the place in the text, for anything but arithmetic."""

    def __init__(self, text: str, names: Sequence[str], constants: Mapping[str, float]) -> None:
        parser = Parser(text, names, constants)
        self._program, self.used = parser.expression(), parser.used
        parser.expect("", "an operator")
        self._names = names

    def steps(self, names: Sequence[str]) -> list[tuple[Any, int]]:
        """Its program, in plain values, if it were given just these inputs."""
        columns = {name: i for i, name in enumerate(names)}
        return [
            (columns[self._names[it]] if isinstance(it, int) else getattr(it, "__name__", it), n)
            for it, n in self._program
        ]

    def of(self, given: Mapping[str, Any]) -> Any:
        return execute(
            self._program,
            {self._names.index(name): given[name] for name in self.used & given.keys()},
        )

    def __call__(self, x: Array) -> Array:
        return np.broadcast_to(execute(self._program, x.T), x.shape[:-1])


class Parser:
    """Precedence climbing, to a `Program`."""

    def __init__(self, text: str, names: Sequence[str], constants: Mapping[str, float]) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"the formula is longer than {MAX_LENGTH:,} characters")
        if dot := re.search(r"(?<![\w.^])[0-9]+·[0-9]+(?![0-9^⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", text):
            raise ValueError(f"{dot[0]!r:.80} may be a product or a decimal. Write * or a point.")
        squares = any(re.search("[⁰¹²³⁴⁵⁶⁷⁸⁹]", name) for name in (*names, *constants))
        plain = text.translate(_SIGNS) if squares else plain_signs(text)  # a² may be an input
        self.shown = text if len(plain) == len(text) else plain
        self.columns = {name: i for i, name in enumerate(names)}
        self.constants = {**_CONSTANTS, **constants}
        found = [(_LONGHAND.get(it[0], it[0]), it.start()) for it in _TOKEN.finditer(plain)]
        for token, position in (it for it in found if len(it[0]) > _LONGEST_WORD):
            raise ValueError(f"{token[:20]!r}..., at character {position + 1}, is too long")
        self.tokens = [("", len(plain)), *reversed(found)]
        self.used: set[str] = set()

    def expression(self, depth: int = 0) -> Program:
        self.program: Program = []
        self._expression(0, depth)
        return self.program

    def unknown(self, name: str, position: int) -> None:
        hint = suggestion(name, [*self.columns, *self.constants])
        raise ValueError(f"{name!r}, at character {position + 1}, is not an input. {hint}")

    def function(self, name: str, given: int) -> tuple[Callable[..., Any], int] | None:
        return _FUNCTIONS.get(name)

    def _expression(self, loosest: int, depth: int) -> None:
        if depth > MAX_NESTING:
            raise ValueError(f"the formula is nested more than {MAX_NESTING} deep")
        self._operand(depth + 1)
        while _OPERATORS.get(operator := self.tokens[-1][0], 0) > loosest:
            self.tokens.pop()
            precedence = _OPERATORS[operator]
            self._expression(3 if precedence == 4 else precedence, depth + 1)  # 2^3^2 is 2^(3^2)
            self.program.append((_UFUNCS[operator.replace("**", "^")], 2))

    def _operand(self, depth: int) -> None:
        token, position = self.tokens[-1]
        if not re.match(r"[^\W\d]|\.?[0-9]|[-+(]", token):
            self.expect("(", "a number, a name or '('")
        self.tokens.pop()
        if token in "+-":
            self._expression(3, depth)
            self.program += [(np.negative, 1)] * (token == "-")
        elif token == "(":
            self._expression(0, depth)
            self.expect(")", "')'")
        elif token[0] in "0123456789.":
            self.program.append((float(token), 0))
        elif self.tokens[-1][0] == "(":
            self._call(token, position, depth)
        else:
            if token not in self.columns and token not in self.constants:
                self.unknown(token, position)
            self.used.add(token)
            self.program.append((self.columns.get(token, self.constants.get(token)), 0))

    def _call(self, name: str, position: int, depth: int) -> None:
        if not self.function(name.lower(), 1):
            known = name in self.columns or name in self.constants
            hint = "Write * to multiply." if known else suggestion(name, _FUNCTIONS)
            raise ValueError(f"{name!r}, at character {position + 1}, is not a function. {hint}")
        given = 0
        while given == 0 or self.tokens[-1][0] == ",":
            self.tokens.pop()
            self._expression(0, depth)
            given += 1
        self.expect(")", "')'")
        function, wanted = self.function(name.lower(), given) or _FUNCTIONS[name]
        if given != wanted if wanted else given < 2:
            takes = f"{wanted or 'at least 2'} argument{'s' * (wanted != 1)}"
            raise ValueError(f"{name}, at character {position + 1}, takes {takes}, not {given}")
        self.program.append((function, given))

    def expect(self, wanted: str, description: str) -> None:
        token, position = self.tokens.pop()
        if token != wanted:
            found = f"found {token!r}" if token else "the formula ends"
            hint = " Write decimals with a point." if token == "," else ""
            if token[:1].isalnum() or token == "(":
                hint = (
                    " Write * to multiply" + ", and numbers without units" * token.isalpha() + "."
                )
            place = f"at character {position + 1}"
            raise ValueError(f"expected {description} {place}, but {found}.{hint}")
