"""The loop of Table 3.3 of Li's thesis, on a fixed sample."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from subsetsim.arguments import Array
from subsetsim.kriging.covariance import Matern
from subsetsim.kriging.criteria import Criterion
from subsetsim.kriging.model import Kriging


def design_steps(
    sample: Array,
    data: Callable[[], tuple[Array, Array]],
    evaluate: Callable[[list[int]], object],
    criterion: Criterion,
    covariance: Matern,
    pruning: int | None,
    refit_every: int = 1,
    batch_size: Callable[[], int] = lambda: 1,
) -> Iterator[tuple[Kriging, Array]]:
    """Yield the model and its predictions on the sample, then evaluate more, for as long as asked.

    `evaluate` is given rows of the sample, and `data` gives all points and excesses so far.
    """
    model, allowed = covariance.fit(*data()), np.ones(len(sample), dtype=bool)
    for step in count(1):
        predictions = model.predict(sample)
        yield model, predictions
        rows = np.flatnonzero(allowed)
        if not len(rows):
            return
        if criterion.is_integral and pruning and pruning < len(rows):  # section 3.3.4
            sureness = np.abs(predictions[rows, 0]) / predictions[rows, 1]
            rows = rows[np.argpartition(sureness, pruning)[:pruning]]
        chosen = rows[
            criterion.choose(model, sample[rows], np.ones(len(rows)), allowed[rows], batch_size())
        ]
        allowed[chosen] = False
        evaluate(chosen.tolist())
        model = (covariance.keep if step % refit_every else covariance.fit)(*data(), model)
