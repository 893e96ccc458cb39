"""A measured value in `given`, as an event whose probability is its likelihood (Straub 2011).

With a normal error, `sag + error == 2` has the likelihood exp(-r²/2), where r is the misfit in
sds of the error. That is the chance that a Rayleigh variable exceeds r, and the error's own score
is free to give that variable.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.problem.condition import Comparison, Condition, Tree
from subsetsim.problem.formula import Program, execute, is_fixed
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.parents import columns_at
from subsetsim.problem.quantities import MeasurementError

_NEVER = (
    "given: {text!r:.200} never holds exactly. For a measurement, add its error, as in "
    "'sag + error == 0.012': a normal input that nothing else uses. If the model takes all inputs "
    "as an array, mark it as a subsetsim.MeasurementError."
)


class _Sum(NamedTuple):
    """Of a formula: its `value` if that is fixed, and the factor of each input that is a term."""

    value: float | None
    terms: dict[int, float]


def with_measurements(
    condition: Condition, first: int, space: InputSpace, read: Collection[str]
) -> Condition:
    """The evidence is the comparisons from the `first` on. `read` has the inputs of the model."""
    comparisons, required = list(condition.comparisons), set(_required(condition.tree))
    used = [k for it in comparisons for item, n in it.difference if not n for k in _columns(item)]
    for place, it in enumerate(comparisons):
        if place < first or it.relation != "==":
            continue
        terms = {k: b for k, b in _terms(it.difference).items() if k < len(space.names) and b}
        errors = [k for k in terms if used.count(k) == 1 and _is_error(k, space, read)]
        if errors and place in required:
            comparisons[place] = _measured(it, errors[-1], terms[errors[-1]], space)
        elif _is_continuous(it, terms, space):
            raise ValueError(_NEVER.format(text=it.text))
    return condition.with_comparisons(comparisons)


def _columns(item: Any) -> range:
    return columns_at(item) if isinstance(item, int | range) else range(0)


def _required(tree: Tree) -> Iterator[int]:
    """The comparisons that must hold for it to."""
    if isinstance(tree, int):
        yield tree
    elif tree.k is None and not tree.negated:
        for part in tree.parts:
            yield from _required(part)


def _is_error(column: int, space: InputSpace, read: Collection[str]) -> bool:
    name = space.names[column]
    is_unread = name not in read or isinstance(space.laws.get(name), MeasurementError)
    is_parent = any(column in it.rule.parents.columns for it in space.steps)
    is_free = not is_parent and not space.joint.is_tied(column)
    return is_unread and is_free and space.marginals[column].normal_sd is not None


def _is_continuous(comparison: Comparison, terms: Collection[int], space: InputSpace) -> bool:
    """An output may be a count, so it is taken to be one unless it is to equal a fraction."""
    if any(it not in space.discrete and it not in space.derived for it in terms):
        return True
    has_output = max(comparison.columns, default=0) >= len(space.names)
    values = (execute(it, {}) for it in (comparison.left, comparison.right) if is_fixed(it))
    return has_output and any(it % 1 for it in values)


def _terms(program: Program) -> dict[int, float]:
    def as_sum(operand: Any) -> _Sum:
        return operand if isinstance(operand, _Sum) else _Sum(float(operand), {})

    def scaled(it: _Sum, factor: float) -> dict[int, float]:
        return {column: factor * b for column, b in it.terms.items()}

    def apply(function: Callable[..., Any], operands: list[Any]) -> _Sum:
        a, *others = sums = [*map(as_sum, operands)]
        if all(it.value is not None for it in sums) and len(sums) <= 2:
            return _Sum(float(np.ravel(function(*(it.value for it in sums)))[0]), {})
        if function is np.negative:
            return _Sum(None, scaled(a, -1))
        if function is np.add or function is np.subtract:
            second = scaled(others[0], 1 if function is np.add else -1)
            return _Sum(None, {k: a.terms.get(k, 0) + second.get(k, 0) for k in a.terms | second})
        if function is np.multiply:
            a, b = sorted(sums, key=lambda it: it.value is not None)
            return _Sum(None, scaled(a, b.value) if b.value else {})
        if function is np.divide and others[0].value:
            return _Sum(None, scaled(a, 1 / others[0].value))
        return _Sum(None, {})

    operands = (item for item, n in program if not n and isinstance(item, int | range))
    leaves = {it: _Sum(None, {it: 1.0} if isinstance(it, int) else {}) for it in operands}
    return as_sum(execute(program, leaves, apply)).terms


def _measured(comparison: Comparison, error: int, factor: float, space: InputSpace) -> Comparison:
    mean, sd = space.marginals[error].median, space.marginals[error].normal_sd
    misfit = [
        (mean if isinstance(item, int) and item == error else item, n)
        for item, n in comparison.difference
    ]
    width = [(error, 0), (partial(_rayleigh, mean, sd, abs(factor)), 1)]
    return replace(comparison, left=[*misfit, (np.abs, 1)], relation="<", right=width)


def _rayleigh(mean: float, sd: float, factor: float, error: Array) -> Array:
    return factor * sd * np.sqrt(-2 * special.log_ndtr((mean - error) / sd))
