"""Arithmetic on named inputs. The text is parsed here and never reaches Python's own evaluator."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from types import MappingProxyType
from typing import Any

import numpy as np

from subsetsim.arguments import Array, suggestion

# Postfix: (column, 0), (range of a row's columns, 0), (number, 0) and (function, arguments).
Program = list[tuple[Any, int]]
Rows = Mapping[str, range]  # the columns of each input that is a row

NO_ROWS: Rows = MappingProxyType({})
MAX_LENGTH, MAX_NESTING = 100_000, 100
_INDEX_DIGITS = 9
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


def _member(index: int, row: Array) -> Array:
    return np.take(np.atleast_2d(row), [index], axis=1)


def _members(start: int | None, stop: int | None, row: Array) -> Array:
    row = np.atleast_2d(row)
    chosen = _sliced(range(row.shape[1]), start, stop)
    return row[:, chosen.start : chosen.stop]


def _sliced(members: range, start: int | None, stop: int | None) -> range:
    """Python would cut a slice short in silence."""
    if max(abs(start or 0), abs(stop or 0)) > len(members) or not members[start:stop]:
        raise IndexError
    return members[start:stop]


def is_fixed(program: Program) -> bool:
    return not any(isinstance(item, int | range | partial) for item, _ in program)


def operands_of(program: Program) -> list[int | range]:
    return [item for item, _ in program if isinstance(item, int | range)]


def block_of(x: Array, operand: int | range) -> Array:
    """A column for each member."""
    if isinstance(operand, range):
        return x[..., operand.start : operand.stop]
    return x[..., operand, None]


def _applied(function: Callable[..., Any], operands: list[Any]) -> Any:
    return function(operands[0]) if len(operands) == 1 else reduce(function, operands)


def execute(program: Program, columns: Any, apply: Callable[..., Any] = _applied) -> Any:
    stack: list[Any] = []
    with np.errstate(all="ignore"):  # NaN is reported with its point by the caller
        for item, n in program:
            if n == 0:
                stack.append(columns[item] if isinstance(item, int | range) else item)
            else:
                stack[-n:] = [apply(item, stack[-n:])]
    return stack[0]


class Formula:
    """Raises ValueError, with the place in the text, for anything but arithmetic.

    `names` are the columns. `used` has the names of inputs, rows and constants, and `columns` what
    it reads of the first two. `length` is None unless it gives a row.
    """

    length: int | None = None
    _rows: Rows = NO_ROWS

    def __init__(
        self, text: str, names: Sequence[str], constants: Mapping[str, float], rows: Rows = NO_ROWS
    ) -> None:
        parser = Parser(text, names, constants, rows)
        self._program, self.used = parser.expression(), parser.used
        parser.expect("", "an operator")
        self._names, self._rows = names, dict(rows)
        ones = np.broadcast_to(1.0, (1, len(names)))
        try:
            width = np.shape(self._run(lambda it: block_of(ones, it)))[1:]
        except IndexError:
            raise ValueError("it asks for a member past the end of its row") from None
        except ValueError:
            raise ValueError("it joins rows of different lengths") from None
        self.length = width[0] if width > (1,) else None

    @property
    def columns(self) -> set[int]:
        operands = operands_of(self._program)
        return {k for it in operands for k in (it if isinstance(it, range) else [it])}

    def steps(self, names: Sequence[str]) -> list[tuple[Any, int]]:
        """Its program, in plain values, if it were given just these inputs."""
        columns = {name: i for i, name in enumerate(names)}

        def plain(item: Any) -> Any:
            if isinstance(item, range):
                return columns[self._names[item[0]]], len(item)
            if isinstance(item, partial):
                return item.func.__name__, *item.args
            return (
                columns[self._names[item]]
                if isinstance(item, int)
                else getattr(item, "__name__", item)
            )

        return [(plain(item), n) for item, n in self._program]

    def of(self, given: Mapping[str, Any]) -> Any:
        """From inputs by name, with a further axis for the members of a row."""

        def block(operand: int | range) -> Array:
            members = operand if isinstance(operand, range) else range(operand, operand + 1)
            for name, row in self._rows.items():
                if members[0] in row:
                    return given[name][..., members.start - row.start : members.stop - row.start]
            return np.asarray(given[self._names[members[0]]])[..., None]

        value = self._run(block)
        return value[..., 0][()] if np.ndim(value) and not self.length else value

    def __call__(self, x: Array) -> Array:
        table = np.atleast_2d(x)
        value = np.broadcast_to(self._run(partial(block_of, table)), (len(table), self.length or 1))
        return value.reshape((*x.shape[:-1], self.length) if self.length else x.shape[:-1])

    def _run(self, block: Callable[[int | range], Array]) -> Any:
        return execute(self._program, {it: block(it) for it in operands_of(self._program)})


class Parser:
    """Precedence climbing, to a `Program`."""

    def __init__(
        self, text: str, names: Sequence[str], constants: Mapping[str, float], rows: Rows
    ) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"the formula is longer than {MAX_LENGTH:,} characters")
        if dot := re.search(r"(?<![\w.^])[0-9]+·[0-9]+(?![0-9^⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", text):
            raise ValueError(f"{dot[0]!r:.80} may be a product or a decimal. Write * or a point.")
        squares = any(re.search("[⁰¹²³⁴⁵⁶⁷⁸⁹]", name) for name in (*names, *constants))
        plain = text.translate(_SIGNS) if squares else plain_signs(text)  # a² may be an input
        self.shown = text if len(plain) == len(text) else plain
        self.columns = {name: i for i, name in enumerate(names)}
        self.rows, self.has_rows = rows, bool(rows)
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

    @property
    def vocabulary(self) -> list[str]:
        members = {k for row in self.rows.values() for k in row}
        lone = (name for name, column in self.columns.items() if column not in members)
        return [*lone, *self.rows, *self.constants]

    def unknown(self, name: str, position: int) -> None:
        hint = suggestion(name, self.vocabulary)
        raise ValueError(f"{name!r}, at character {position + 1}, is not an input. {hint}")

    def function(self, name: str, given: int) -> tuple[Callable[..., Any], int] | None:
        if self.has_rows and name in ROW_FUNCTIONS and (given == 1 or name in ("sum", "mean")):
            return ROW_FUNCTIONS[name], 1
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
            if not any(token in it for it in (self.rows, self.columns, self.constants)):
                self.unknown(token, position)
            self.used.add(token)
            item = self.rows.get(token, self.columns.get(token, self.constants.get(token)))
            self.program.append((item, 0))
        if self.has_rows and self.tokens[-1][0] == "[":
            self._subscript(token)

    def _subscript(self, name: str) -> None:
        """Of an input's row, only the members that are named are read."""
        place = f"at character {self.tokens.pop()[1] + 1}"
        start, is_slice = self._index(), self.tokens[-1][0] == ":"
        if is_slice:
            self.tokens.pop()
        stop = self._index() if is_slice else None
        if self.tokens.pop()[0] != "]" or (start is None and not is_slice):
            forms = "as in stress[0], and sliced as in stress[0:30]"
            raise ValueError(f"the members of a row, {place}, are numbered {forms}")
        if not isinstance(row := self.program[-1][0], range):
            function = partial(_members, start, stop) if is_slice else partial(_member, start or 0)
            self.program.append((function, 1))
            return
        try:
            self.program[-1] = (_sliced(row, start, stop) if is_slice else row[start or 0], 0)
        except IndexError:
            fault = f"asks for members that it lacks: it has {len(row):,}, numbered from 0"
            raise ValueError(f"{name!r}, {place}, {fault}") from None

    def _index(self) -> int | None:
        signs = int(self.tokens[-1][0] == "-")
        digits = self.tokens[-1 - signs][0]
        if not digits.isdecimal() or len(digits) > _INDEX_DIGITS:
            return None
        del self.tokens[-1 - signs :]
        return -int(digits) if signs else int(digits)

    def _call(self, name: str, position: int, depth: int) -> None:
        if not self.function(name.lower(), 1):
            known = name in self.vocabulary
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
