"""What is asked: a model, the law of its inputs, and when it fails."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from subsetsim import arguments
from subsetsim.arguments import Array, suggestion
from subsetsim.errors import InputError, ModelError
from subsetsim.problem.condition import Condition
from subsetsim.problem.dependence.copulas import Copula
from subsetsim.problem.evidence import with_measurements
from subsetsim.problem.inputs import InputSpace
from subsetsim.problem.outputs import LONE, OUTPUT, UNKNOWN, Layout

_MOST_NUDGES = 60  # each twice the last, from a rounding error of a float to any of a format
_QUARTILES_APART = 1.349  # of a standard normal variable
ON_ERROR = ("stop", "fail", "safe", "skip")

Values = TypeVar("Values", float, Array)


@dataclass(frozen=True)
class Fidelity:
    """One of the models of a problem. `name` tells it from the others in messages."""

    model: Callable[[Array], Any]
    cost: float = 1.0
    name: str = ""


@dataclass(frozen=True)
class Simulator:
    """All that it takes to turn a standard normal point into outputs. Failure is no part of it.

    Attributes:
        received: The columns that name an evaluation, if not all: those that the model reads, and
            those that they are made of.
        read: Just the first of these, if they are fewer.
        check: If the model may have several outputs: raises ValueError unless they will do.
    """

    space: InputSpace
    fidelities: tuple[Fidelity, ...]
    vectorized: bool = True
    on_error: str = "stop"
    received: list[int] | None = None
    check: Callable[[Layout], None] | None = None
    retries: int = 0
    read: list[int] | None = None

    @property
    def survives_errors(self) -> bool:
        """Whether work may go on after a run that gives no number."""
        return self.on_error != "stop" or self.retries > 0

    @cached_property
    def columns(self) -> list[int]:
        return list(range(len(self.space.names))) if self.received is None else self.received

    @property
    def may_repeat(self) -> bool:
        """Whether two different points can be the same to the model."""
        return self.received is not None or bool(self.space.discrete)

    @property
    def layout(self) -> Layout:
        """As far as it is known before any run."""
        if self.fidelities[0].model is _no_model:
            return Layout({})
        return UNKNOWN if self.check else LONE

    def as_given(self, model: Any, x: Array) -> Array:
        """The points as this model reads them. Its rounding must not cross an input's bound."""
        if not hasattr(model, "as_read"):
            return x
        read = model.as_read(x)
        lows, highs = self.space.supports
        for column in np.flatnonzero(((read < lows) | (read > highs)).any(axis=0)).tolist():
            low, high = lows[column], highs[column]
            for power in range(_MOST_NUDGES):
                if not (over := read[:, column] - read[:, column].clip(low, high)).any():
                    break
                nudged = x[over != 0]
                nudged[:, column] -= 2**power * over[over != 0]
                read[over != 0, column] = model.as_read(nudged)[:, column]
        return read

    def completed(self, read: Array) -> Array:
        """Whole points from the inputs that the model reads, with medians for the others."""
        return self.space.completed(read, self.columns)

    def standardised(self, x: Array) -> Array:
        """The inputs that the model reads, about their medians, and nearly in standard units."""
        marginals = [self.space.marginals[column] for column in self.columns]
        medians, spreads = [it.median for it in marginals], [it.spread for it in marginals]
        return (x[:, self.columns] - medians) * (_QUARTILES_APART / np.array(spreads))

    def check_outputs(self, layout: Layout) -> None:
        try:
            if self.check:
                self.check(layout)
            elif layout is not LONE:
                raise ValueError(f"a threshold needs one output, but there are {layout.columns}")
        except ValueError as error:
            raise ModelError(f"failure: {error}") from None


def _no_model(x: Array) -> dict[str, Array]:
    return {}


def _checked_coarser(pairs: Any, model: Any) -> tuple[tuple[Any, float], ...]:
    wanted = "coarser must be a list of pairs of a model and its cost, such as [(coarse, 1 / 64)]"
    pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and callable(pair[0])):
            raise TypeError(f"{wanted}, but holds {pair!r:.80}")
        if arguments.positive("the cost of a coarser model", pair[1]) >= 1:
            unit = "is in runs of the model itself, so it must be below 1"
            raise ValueError(f"the cost of a coarser model {unit}, not {pair[1]!r}")
    if pairs and model is None:
        raise ValueError("coarser needs a model that they are coarser than")
    return tuple(sorted(((it, float(cost)) for it, cost in pairs), key=lambda pair: pair[1]))


def _checked_quantiles(quantiles: Mapping[str, float], space: InputSpace) -> dict[str, float]:
    for name in (it for it in quantiles if it not in space.places):
        raise ValueError(f"characteristic: {name!r} is no input. {suggestion(name, space.places)}")
    return {name: arguments.fraction("characteristic", it) for name, it in quantiles.items()}


class Problem:
    """The probability that a condition holds, or that `model(X)` passes a threshold.

    Args:
        model: Maps an (n, d) array in the user's units to n outputs, or to a dict of outputs, each
            of shape (n,) or (n, k). None if the condition needs only the inputs.
        inputs: SciPy distributions, by name or in a list, in the order of the columns. One may be
            `Bounded` or `Fitted`, or be a function of earlier inputs, by name, that returns a
            distribution. A `Row` or a `Field` has a column for each member, and a `Derived`
            quantity or a `Parameter` has its own.
        threshold: The output at which failure begins. Not given with a condition.
        failure: Strictly "above" or "below" the threshold, or a condition on outputs and inputs,
            such as "max(stress) > strength or sag > 0.02".
        correlation: Pearson correlation matrix of the inputs (Nataf model), or triples such as
            ("load", "depth", 0.2). It may be singular. None: independent.
        rank_correlation: The same for Spearman's correlation.
        copula: A `Copula`, or several that form a tree.
        given: What is known to hold, as a condition like `failure`. The probability is then
            conditional on it.
        units: By the name of an input or output, a label. Nothing is converted.
        characteristic: By the name of an input, the quantile that is its characteristic value.
        vectorized: If False, the model is called with one point, of shape (d,), at a time.
        on_error: What a NaN or an exception from the model does: "stop" raises `ModelError`;
            "fail" and "safe" count the point as such; "skip" leaves it out, which suits crashes
            that have nothing to do with the inputs. The result says how many there were.
        retries: How often such a point is run again before `on_error` applies, as far as the
            budget allows. Every attempt counts as an evaluation.
        coarser: Pairs of a cheaper model, with the same inputs and outputs, and its cost in runs
            of `model`. The probability is always that of `model`. They are kept cheapest first.
    """

    def __init__(
        self,
        model: Callable[[Array], Any] | None = None,
        inputs: Mapping[str, Any] | Iterable[Any] | InputSpace = (),
        threshold: float | None = None,
        failure: str | Condition = "above",
        *,
        correlation: ArrayLike | None = None,
        rank_correlation: ArrayLike | None = None,
        copula: Copula | Iterable[Copula] = (),
        given: str | Condition | None = None,
        units: Mapping[str, str] | None = None,
        characteristic: Mapping[str, float] | None = None,
        vectorized: bool = True,
        on_error: str = "stop",
        retries: int = 0,
        coarser: Iterable[tuple[Callable[[Array], Any], float]] = (),
    ) -> None:
        sided = failure in ("above", "below")
        if not callable(model) and (model is not None or sided):
            raise TypeError(f"model must be a function, not {model!r}")
        self.model: Any = model
        self.vectorized = arguments.flag("vectorized", vectorized)
        self.on_error = arguments.one_of("on_error", on_error, ON_ERROR)
        self.retries = arguments.count("retries", retries, minimum=0)
        self.coarser = _checked_coarser(coarser, model)
        ties = (correlation, rank_correlation, copula)
        self.space = inputs if isinstance(inputs, InputSpace) else InputSpace(inputs, *ties)
        self.units = {str(name): str(unit) for name, unit in (units or {}).items()}
        self.characteristic = _checked_quantiles(characteristic or {}, self.space)
        self.constants: dict[str, float] = {}  # of a problem file, for the record
        self.source: dict[str, Any] | None = None  # likewise: its files, and its model in words
        self.threshold: Any = arguments.real("threshold", threshold) if sided else threshold
        self._given = given
        self.failure = failure

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier versions pickled none of these.
        vars(self).update(units={}, characteristic={}, constants={}, evidence=None, _given=None)
        vars(self).update({"source": None} | state)
        if "failure" in state:  # pickled by version 0.1
            self.retries, self.coarser, self.failure = 0, (), vars(self).pop("failure")
        vars(self).setdefault("_own", self.condition)

    @property
    def failure(self) -> str:
        return self._failure

    @failure.setter
    def failure(self, failure: str | Condition) -> None:
        if sided := failure in ("above", "below"):
            arguments.real("threshold", self.threshold)
        self._own = None if sided else self._failure_condition(failure)
        self._failure = self._own.text if self._own else str(failure)
        self.given = self._given

    @property
    def given(self) -> str | None:
        return self.evidence.text if self.evidence else None

    @given.setter
    def given(self, given: str | Condition | None) -> None:
        """With it, `condition` is that it holds and the system fails too."""
        self.condition, self._given = self._own, given
        self.evidence: Condition | None = None
        if given is None:
            return
        if not isinstance(given, str | Condition):
            raise TypeError(f"given must be a condition such as 'strength > 32', not {given!r}")
        evidence = self._condition("given", given)
        if evidence.outputs and self.on_error in ("fail", "safe"):
            raise ValueError(
                f"given: it uses outputs, so a run without any cannot count as {self.on_error!r}. "
                "Set on_error to 'stop' or 'skip'."
            )
        own = self._as_condition()
        known = (self.space, set(self._read))
        self.condition = with_measurements(own.both(evidence), len(own.comparisons), *known)
        self.evidence = with_measurements(evidence, 0, *known)

    def _as_condition(self) -> Condition:
        relation = ">" if self.failure == "above" else "<"
        return self._own or self._condition("failure", f"{OUTPUT} {relation} {self.threshold!r}")

    def _failure_condition(self, failure: Any) -> Condition:
        if self.threshold is not None or not isinstance(failure, str | Condition):
            raise ValueError(
                "failure must be 'above' or 'below', with a threshold, or a condition such as "
                f"'stress > 300', without one; not {failure!r} with threshold={self.threshold!r}"
            )
        return self._condition("failure", failure)

    def _condition(self, what: str, text: str | Condition) -> Condition:
        if isinstance(text, Condition):
            return text
        outputs = () if self.model is None else None
        try:
            condition = Condition(text, self.space.names, self.constants, outputs, self.space.rows)
            if not condition.outputs:
                condition.check(UNKNOWN)
        except ValueError as error:
            raise ValueError(f"{what}: {error}") from None
        return condition

    @property
    def inputs(self) -> dict[str, Any]:
        """A row, a field and a derived quantity are as they were given."""
        space = self.space
        return {
            name: space.laws[name]
            if isinstance(at, range) or at in space.derived
            else space.marginals[at].distribution
            for name, at in space.places.items()
        }

    @property
    def dimension(self) -> int:
        """Of standard normal space."""
        return self.space.dimension

    @property
    def question(self) -> tuple[Any, ...]:
        """What tells it from other questions about the same inputs and model."""
        return self.threshold, self.failure, *[self.given] * bool(self.given)

    @property
    def _read(self) -> Iterable[str]:
        """A model from a problem file knows which columns it reads."""
        everything = () if self.model is None else self.space.names
        return getattr(
            self.model, "read_inputs", getattr(self.model, "received_inputs", everything)
        )

    @property
    def simulator(self) -> Simulator:
        names, absent = self.space.names, self.model is None
        model, wanted = _no_model if absent else self.model, set(self._read)
        read = [column for column, name in enumerate(names) if name in wanted]
        naming = self.space.naming(read)
        received = None if len(naming) == len(names) else naming
        check = self.condition.check if self.condition else None
        how = (self.vectorized or absent, self.on_error)
        return Simulator(self.space, (Fidelity(model),), *how, received, check, self.retries, read)

    def of_evidence(self) -> "Problem":
        """The probability that `given` holds. It has no model if that needs none."""
        assert self.evidence
        problem = copy.copy(self)
        problem.condition = problem._own = self.evidence
        problem.threshold, problem._failure, problem.evidence = None, self.evidence.text, None
        problem._given = None
        return problem if self.evidence.outputs else problem.with_model(None, "stop")

    def of_failure(self) -> "Problem":
        """The same without `given`."""
        problem = copy.copy(self)
        problem.given = None
        problem.condition = self._as_condition()
        return problem

    def with_law(self, name: str, law: Any) -> "Problem":
        problem = copy.copy(self)
        problem.space = self.space.with_law(name, law)
        return problem

    def at(self, **values: float) -> "Problem":
        """The same with parameters at other values, as in `problem.at(depth=0.5)`."""
        problem = copy.copy(self)
        for name, value in values.items():
            column, it = self.parameter(name), arguments.real(name, value)
            known = self.space.parameters[column]
            if not known.low <= it <= known.high:
                span = f"{known.low:g} to {known.high:g}"
                raise InputError(f"{name} = {it:g} lies outside its range, {span}. Widen that.")
            problem.space = problem.space.at(column, it)
        return problem

    def parameter(self, name: str) -> int:
        """Its column."""
        columns = {self.space.names[it]: it for it in self.space.parameters}
        if name in columns:
            return columns[name]
        how = "ss.Parameter(value, low, high), or in a file {value: 0.45, range: [0.3, 0.6]}"
        is_known = name in self.space.places or name in self.constants or not columns
        advice = f"Declare it as {how}." if is_known else suggestion(name, columns)
        raise InputError(f"{name!r} is no parameter. {advice}")

    def with_limit(self, quantity: str, side: str, level: float) -> "Problem":
        """Failure is that a formula of outputs and inputs lies "above" or "below" the level."""
        problem = copy.copy(self)
        if self.threshold is not None and quantity == OUTPUT:
            problem.threshold, problem.failure = level, side
            return problem
        text = quantity if quantity.isidentifier() else f"({quantity})"
        problem.threshold = None
        problem.failure = self._condition(
            "quantity", f"{text} {'>' if side == 'above' else '<'} {float(level)!r}"
        )
        return problem

    def with_model(self, model: Any, on_error: str) -> "Problem":
        """The same question, put to one of the coarser models."""
        problem = copy.copy(self)
        problem.model, problem.on_error, problem.coarser = model, on_error, ()
        return problem

    def excess(self, outputs: Array) -> Array:
        """How far outputs lie beyond the threshold: positive is failure, and larger is worse."""
        return outputs - self.threshold if self.failure == "above" else self.threshold - outputs

    def output(self, excess: Values) -> Values:
        """The inverse of `excess`. A condition of more than one limit has only its margin."""
        side, threshold = self.failure, self.threshold
        if self.condition:
            _, side, threshold = self.condition.limit or ("", "above", 0.0)
        return threshold + excess if side == "above" else threshold - excess

    def __repr__(self) -> str:
        failure = f"if {self.failure}" if self._own else f"{self.failure} {self.threshold:g}"
        given = f", given {self.given}" if self.given else ""
        return f"<Problem: model({', '.join(self.space.places)}) {failure}{given}>"
