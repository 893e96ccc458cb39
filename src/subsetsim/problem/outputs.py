"""The check of what a model returns."""

from typing import Any

import numpy as np

from subsetsim.arguments import Array
from subsetsim.errors import ModelError


def checked_outputs(returned: Any, n: int | None) -> Array:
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
        wanted = "With vectorized=False the model must return one number"
        raise ModelError(f"{wanted}, not shape {outputs.shape}.")
    if n is not None and outputs.shape not in ((n,), (n, 1)):
        wanted = f"The model was given {n} points and must return shape ({n},)"
        raise ModelError(f"{wanted}, not {outputs.shape}.")
    return outputs.reshape(-1)
