"""Formulas as a model."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.problem.digest import digest
from subsetsim.problem.formula import Formula
from subsetsim.problem.outputs import OUTPUT


class Formulas:
    """Each output is a formula or, for a row, a list of them. `names` are the random inputs."""

    def __init__(
        self, outputs: Mapping[str, Formula | list[Formula]], names: Sequence[str]
    ) -> None:
        self._outputs = outputs
        rows = (it if isinstance(it, list) else [it] for it in outputs.values())
        self.used = {name for row in rows for formula in row for name in formula.used}
        self.received_inputs = [name for name in names if name in self.used]
        self.fingerprint = digest("formula", self._each(Formula.steps, list, self.received_inputs))
        self.fingerprint_v1 = digest("formula", self._each(Formula.steps, list, names))

    def __call__(self, x: Array) -> Any:
        return self._each(Formula.__call__, partial(np.stack, axis=-1), x)

    def _each(self, work: Any, join: Any, argument: Any) -> Any:
        values = {
            name: join([work(f, argument) for f in it])
            if isinstance(it, list)
            else work(it, argument)
            for name, it in self._outputs.items()
        }
        return values[OUTPUT] if list(values) == [OUTPUT] else values
