"""One call of a model, and the check of what it returns. Worker processes import this alone."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import ModelError


@dataclass(frozen=True)
class Call:
    returned: Any
    exception: BaseException | None
    seconds: float


def call(model: Callable[[Array], Any], argument: Array) -> Call:
    """The model's own exceptions come back as values, apart from those of an executor."""
    start = time.perf_counter()
    try:
        return Call(model(argument), None, time.perf_counter() - start)
    except (Exception, SystemExit) as exception:
        return Call(None, exception, time.perf_counter() - start)


def checked_outputs(returned: Any, n: int | None, advice: str = "") -> Array:
    """What a model returned for n points, or for a lone point if n is None, as a vector."""
    try:
        if returned is None or isinstance(returned, str) or np.iscomplexobj(returned):
            raise TypeError
        if isinstance(returned, np.ma.MaskedArray):
            returned = np.ma.filled(returned.astype(float), np.nan)
        outputs = np.array(returned, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"The model must return real numbers, not {returned!r:.80}.") from None
    if n is None and outputs.size != 1:
        raise ModelError(
            f"With vectorized=False the model must return one number, not shape {outputs.shape}."
        )
    if n is not None and outputs.shape not in ((n,), (n, 1)):
        raise ModelError(
            f"The model was given {n} points and must return shape ({n},), "
            f"not {outputs.shape}.{advice}"
        )
    return outputs.reshape(-1)
