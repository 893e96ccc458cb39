"""Formulas as a model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.problem.digest import digest
from subsetsim.problem.formula import Formula
from subsetsim.problem.outputs import OUTPUT


class Formulas:
    """Each output is a formula or, for a row, a list of them. `names` are the columns."""

    def __init__(
        self, outputs: Mapping[str, Formula | list[Formula]], names: Sequence[str]
    ) -> None:
        self._outputs = outputs
        rows = {name: it if isinstance(it, list) else [it] for name, it in outputs.items()}
        formulas = [formula for row in rows.values() for formula in row]
        self.used = {name for it in formulas for name in it.used}
        self.received_inputs = [
            names[k] for k in sorted({k for it in formulas for k in it.columns})
        ]
        self.lengths = {
            name: sum(f.length or 1 for f in it) if isinstance(it, list) else it.length
            for name, it in outputs.items()
        }
        self.fingerprint = digest("formula", self._each(Formula.steps, list, self.received_inputs))
        self.fingerprint_v1 = digest("formula", self._each(Formula.steps, list, names))

    def __call__(self, x: Array) -> Any:
        def joined(members: list[Array]) -> Array:
            return np.concatenate([it.reshape(*x.shape[:-1], -1) for it in members], axis=-1)

        return self._each(Formula.__call__, joined, x)

    def _each(self, work: Any, join: Any, argument: Any) -> Any:
        values = {
            name: join([work(f, argument) for f in it])
            if isinstance(it, list)
            else work(it, argument)
            for name, it in self._outputs.items()
        }
        return values[OUTPUT] if list(values) == [OUTPUT] else values
