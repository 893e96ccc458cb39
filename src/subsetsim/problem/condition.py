"""When a system fails: comparisons of formulas, joined by and, or, not and at_least."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np

from subsetsim.arguments import Array, Indices, suggestion
from subsetsim.problem.formula import (
    MAX_NESTING,
    NO_ROWS,
    ROW_FUNCTIONS,
    Parser,
    Program,
    Rows,
    _member,  # noqa: F401 (pickles of version 0.2 name it here)
    block_of,
    execute,
    is_fixed,
    operands_of,
)
from subsetsim.problem.outputs import Layout
from subsetsim.problem.parents import columns_at

_RELATIONS = (">", "<", ">=", "<=", "==", "!=")
_MISTAKEN = {"=": "==", "&": "and", "|": "or", "!": "not", "~": "not"}


@dataclass(frozen=True)
class Comparison:
    """`left` and `right` use the columns of `Condition.names`. `counted` is within at_least."""

    text: str
    left: Program
    relation: str
    right: Program
    counted: bool

    @property
    def difference(self) -> Program:
        return [*self.left, *self.right, (np.subtract, 2)]

    @property
    def columns(self) -> set[int]:
        return {column for it in operands_of(self.difference) for column in columns_at(it)}

    def margin(self, difference: Array, tie: float = 1.0) -> Array:
        """Positive just where it holds, given left less right in units of its spread.

        Counts and clipped outputs tie often, and must then lie clearly on their side.
        """
        if self.relation in ("==", "!="):
            gap = np.where(difference == 0, 1.0, -np.abs(difference))
            return gap if self.relation == "==" else -gap
        margin = difference if ">" in self.relation else -difference
        return np.where(margin == 0, tie if "=" in self.relation else -tie, margin)


@dataclass(frozen=True)
class Gate:
    """It holds if at least `k` of its parts do; with `k` None, all. A number is a comparison."""

    k: int | None
    parts: tuple["Gate | int", ...]
    negated: bool = False
    counts: bool = False  # at_least, which takes each member of a row for a part


Tree: TypeAlias = Gate | int


class Condition:
    """Raises ValueError, with the place in the text, for anything but a condition.

    `names` has the columns of the inputs and then the outputs that it uses. Unless the `outputs`
    are given, any other name is taken for one, until `check` is called.
    """

    # Version 0.2 pickled neither.
    rows: Rows = NO_ROWS
    constants: Mapping[str, float] = {}

    def __init__(
        self,
        text: str,
        inputs: Sequence[str],
        constants: Mapping[str, float] | None = None,
        outputs: Sequence[str] | None = None,
        rows: Rows = NO_ROWS,
    ) -> None:
        self.constants, self.rows = dict(constants or {}), dict(rows)
        parser = _ConditionParser(text, inputs, self.constants, outputs, rows)
        self.text, self.tree = " ".join(text.split()), parser.condition()
        self.comparisons, self.used = parser.comparisons, parser.used
        self.names = list(parser.columns)
        self._n_inputs = len(inputs)
        self.outputs = [name for name in self.names[len(inputs) :] if name in self.used]

    def both(self, other: "Condition") -> "Condition":
        """Its own comparisons come first."""
        text, constants = f"({self.text}) and ({other.text})", {**self.constants, **other.constants}
        return Condition(text, self.names[: self._n_inputs], constants, None, self.rows)

    def with_comparisons(self, comparisons: list[Comparison]) -> "Condition":
        """In the same places, and of the same inputs and outputs."""
        changed = copy.copy(self)
        changed.comparisons = comparisons
        return changed

    @cached_property
    def input_columns(self) -> Indices:
        """Those that it reads, in order."""
        columns = {k for it in self.comparisons for k in it.columns if k < self._n_inputs}
        return np.array(sorted(columns), dtype=int)

    @cached_property
    def limit(self) -> tuple[str, str, float] | None:
        """The output, the side and the threshold, if the condition says no more than that."""
        it = self.comparisons[0]
        if self.tree == 0 and it.relation in (">", "<") and len(self.outputs) == 1:
            for one, other, above in ((it.left, it.right, ">"), (it.right, it.left, "<")):
                if len(one) == 1 and is_fixed(other):
                    side = "above" if it.relation == above else "below"
                    return self.outputs[0], side, float(execute(other, []))
        return None

    def check(self, layout: Layout) -> None:
        """Raises ValueError unless the condition makes sense for such outputs."""
        known = [*self.names[: self._n_inputs], *self.rows, *self.constants]
        for name in self.outputs:
            if name not in layout.lengths:
                hint = suggestion(name, [*layout.lengths, *known])
                raise ValueError(f"{name!r} is neither an output nor an input. {hint}")
        for name in self.used & layout.lengths.keys() & set(known):
            raise ValueError(f"{name!r} is both an input and an output. Rename one.")
        for name in self.used & layout.lengths.keys() - {*self.names, *self.rows}:
            raise ValueError(f"{name!r} is both an output and a mathematical constant. Rename it.")
        ones = layout.blocks(np.ones((1, len(layout.columns))))
        values = self.values(np.ones((1, self._n_inputs)), ones)
        margins = []
        for it in self.comparisons:
            try:
                margins.append(self.difference(it, values))
            except IndexError:
                raise ValueError(
                    f"{it.text!r:.200} asks for a member past the end of its row"
                ) from None
            except ValueError:
                raise ValueError(f"{it.text!r:.200} joins rows of different lengths") from None
            if margins[-1].shape[1] > 1 and not it.counted:
                hint = "Reduce it with max or min, or count its members with at_least."
                raise ValueError(f"{it.text!r:.200} compares a whole row. {hint}")
        self.combine(margins)

    def values(self, x: Array, outputs: Mapping[str, Any]) -> dict[Any, Any]:
        """For each operand, a block with a row for each point."""
        return self.values_from(x[:, self.input_columns], outputs)

    def values_from(self, inputs: Array, outputs: Mapping[str, Any]) -> dict[Any, Any]:
        """The same, from the `input_columns` alone. None has a column of zeros."""
        values: dict[Any, Any] = {it: block_of(inputs, own) for it, own in self._operands.items()}
        named = enumerate(self.names[self._n_inputs :], start=self._n_inputs)
        values |= {column: outputs.get(name) for column, name in named}
        return values | {None: np.zeros((len(inputs), 1))}

    @cached_property
    def _operands(self) -> dict[int | range, range]:
        """Those that are inputs, each with its place among the `input_columns`."""
        found = {}
        for operand in (it for own in self.comparisons for it in operands_of(own.difference)):
            if (columns := columns_at(operand))[0] < self._n_inputs:
                start = int(np.searchsorted(self.input_columns, columns[0]))
                found[operand] = range(start, start + len(columns))
        return found

    def difference(self, comparison: Comparison, values: Mapping[Any, Array]) -> Array:
        return execute(comparison.difference, values) + values[None]

    def combine(self, margins: Sequence[Array], tree: Tree | None = None) -> Array:
        """The system's margin from those of its comparisons: the k-th largest at each gate."""
        return self._margin(self.tree if tree is None else tree, margins)[:, 0]

    def _margin(self, tree: Tree, margins: Sequence[Array]) -> Array:
        if isinstance(tree, int):
            return margins[tree]
        parts = [self._margin(part, margins) for part in tree.parts]
        if not tree.counts:  # on rows, and and or go member by member
            margin = reduce(np.maximum if tree.k else np.minimum, parts)
        elif tree.k is None or tree.k > (stacked := np.hstack(parts)).shape[1]:
            n = sum(part.shape[1] for part in parts)
            raise ValueError(f"at_least asks for {tree.k} comparisons to hold, but has only {n}")
        else:
            margin = np.sort(stacked, axis=1)[:, [-tree.k]]
            margin[np.isnan(stacked).any(axis=1)] = np.nan
        return -margin if tree.negated else margin

    def extremes(self, name: str) -> set[int] | None:
        """1 if it uses the largest member of this row, and -1 the least. None if it uses more."""
        column, sides = self.names.index(name), set[int]()
        largest, least = ROW_FUNCTIONS["max"], ROW_FUNCTIONS["min"]
        for program in (it.difference for it in self.comparisons):
            for place, (item, n) in enumerate(program):
                if n == 0 and isinstance(item, int) and item == column:
                    applied = [it for it, _ in program[place + 1 : place + 3]]
                    if applied == [np.abs, largest]:
                        sides |= {1, -1}
                    elif applied[0] in (largest, least):
                        sides.add(1 if applied[0] is largest else -1)
                    else:
                        return None
        return sides

    def branches(self) -> Iterable[Tree]:
        """Conditions that each suffice for failure."""
        either = isinstance(self.tree, Gate) and self.tree.k == 1 and not self.tree.negated
        parts = self.tree.parts if either and isinstance(self.tree, Gate) else ()
        return [Gate(1, (part,), counts=True) for part in parts] if len(parts) > 1 else []


class _ConditionParser(Parser):
    def __init__(
        self,
        text: str,
        inputs: Sequence[str],
        constants: Mapping[str, float],
        outputs: Sequence[str] | None,
        rows: Rows,
    ) -> None:
        others = (name for name in outputs or () if name not in inputs)
        super().__init__(text, [*inputs, *others], constants, rows)
        self.has_rows = True  # an output may be one
        self.comparisons: list[Comparison] = []
        self._open, self._counted = outputs is None, False
        # A parenthesis holds a condition if a relation stands in it, and otherwise a formula.
        self._logical: set[int] = set()
        opened: list[int] = []
        for token, position in reversed(self.tokens):
            if token in _MISTAKEN:
                place = f"at character {position + 1}"
                raise ValueError(f"{token!r}, {place}, means nothing. Write {_MISTAKEN[token]}.")
            if token in _RELATIONS:
                self._logical.update(opened[:MAX_NESTING])
            if token == "(":
                opened.append(position)
            elif token == ")" and opened:
                opened.pop()

    def condition(self) -> Tree:
        tree = self._either(0)
        self.expect("", "'and', 'or' or the end")
        return tree

    def _either(self, depth: int) -> Tree:
        terms = [[self._term(depth)]]
        while (word := self.tokens[-1][0].lower()) in ("and", "or"):
            self.tokens.pop()
            terms += [[]] * (word == "or")
            terms[-1].append(self._term(depth))
        parts = [Gate(None, tuple(term)) if len(term) > 1 else term[0] for term in terms]
        return Gate(1, tuple(parts)) if len(parts) > 1 else parts[0]

    def _term(self, depth: int) -> Tree:
        token, position = self.tokens[-1]
        if depth > MAX_NESTING // 2:
            raise ValueError(f"the condition is nested more than {MAX_NESTING // 2} deep")
        if token.lower() not in ("not", "at_least") and position not in self._logical:
            return self._comparison(depth)
        self.tokens.pop()
        if token.lower() == "not":
            return Gate(None, (self._term(depth + 1),), negated=True)
        tree = self._either(depth + 1) if token == "(" else self._at_least(position, depth + 1)
        self.expect(")", "')'")
        return tree

    def _at_least(self, position: int, depth: int) -> Tree:
        self.expect("(", "'('")
        count, parts = self.expression(), []
        k = float(execute(count, [])) if is_fixed(count) else None
        before, self._counted = self._counted, True
        while self.tokens[-1][0] == ",":
            self.tokens.pop()
            parts.append(self._either(depth))
        self._counted = before
        if not parts or k is None or not (1 <= k < np.inf and k.is_integer()):
            example = "at_least(2, a > 1, b > 1, c > 1)"
            raise ValueError(f"at_least, at character {position + 1}, is written as {example}")
        return Gate(int(k), tuple(parts), counts=True)

    def _comparison(self, depth: int) -> Tree:
        """a < b < c is two."""
        start, left, found = self.tokens[-1][1], self.expression(depth), []
        while (relation := self.tokens[-1][0]) in _RELATIONS:
            self.tokens.pop()
            middle, right = self.tokens[-1][1], self.expression(depth)
            text = " ".join(self.shown[start : self.tokens[-1][1]].split())
            found.append(len(self.comparisons))
            self.comparisons.append(Comparison(text, left, relation, right, self._counted))
            start, left = middle, right
        if not found:
            self.expect(">", "a comparison, such as '>' or '<',")
        return found[0] if len(found) == 1 else Gate(None, tuple(found))

    def unknown(self, name: str, position: int) -> None:
        if not self._open or name.lower() in ("and", "or", "not"):
            hint = suggestion(name, self.vocabulary)
            place = f"at character {position + 1}"
            raise ValueError(f"{name!r}, {place}, is neither an output nor an input. {hint}")
        self.columns[name] = len(self.columns)
