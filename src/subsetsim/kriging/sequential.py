"""The loop of Table 3.3 of Li's thesis, on a fixed sample."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from subsetsim.arguments import Array, Indices, Mask
from subsetsim.kriging.covariance import Matern
from subsetsim.kriging.criteria import Criterion
from subsetsim.kriging.model import Kriging
from subsetsim.kriging.updates import SamplePosterior


def posterior_steps(
    sample: Array,
    data: Callable[[], tuple[Array, Array]],
    evaluate: Callable[[list[int]], object],
    criterion: Criterion,
    covariance: Matern,
    pruning: int | None,
    refit_every: int = 1,
    batch_size: Callable[[], int] = lambda: 1,
) -> Iterator[SamplePosterior]:
    """Yield the posterior on the sample, then evaluate more and update it, for as long as asked.

    `evaluate` is given rows of the sample, and `data` gives all points and excesses so far.
    """
    posterior = SamplePosterior(covariance.fit(*data()), sample)
    allowed = np.ones(len(sample), dtype=bool)
    rows: Indices = np.arange(len(sample))
    for step in count(1):
        yield posterior
        if not allowed.any():
            return
        previous = None if step % refit_every or covariance.is_known else posterior.model
        if criterion.is_integral and pruning and pruning < np.count_nonzero(allowed):
            rows = _most_doubtful(posterior, allowed, pruning, rows)
        elif len(rows) < len(sample):
            rows = np.flatnonzero(allowed)
        chosen = _choose(posterior, criterion, rows, allowed[rows], batch_size())
        allowed[chosen] = False
        evaluate(chosen)
        if previous is None:
            posterior.learn(chosen, *data())
        else:
            posterior.restart(covariance.fit(*data(), previous))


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
    """The same steps, each as a model and its predictions on the sample."""
    for posterior in posterior_steps(
        sample, data, evaluate, criterion, covariance, pruning, refit_every, batch_size
    ):
        yield posterior.model, np.column_stack([posterior.mean, posterior.sd])


def _most_doubtful(
    posterior: SamplePosterior, allowed: Mask, size: int, before: Indices
) -> Indices:
    """The pruning of section 3.3.4. Rows that stay keep their places, and so their correlation."""
    sureness = np.where(allowed, np.abs(posterior.mean) / posterior.sd, np.inf)
    rows = np.argpartition(sureness, size)[:size]
    if len(before) != size:
        return rows
    change = np.zeros(len(allowed), np.int8)
    change[rows] = 1
    change[before] -= 1
    in_place = before.copy()
    in_place[change[before] < 0] = rows[change[rows] > 0]
    return in_place


def _choose(
    posterior: SamplePosterior, criterion: Criterion, rows: Indices, allowed: Mask, size: int
) -> list[int]:
    """As `Criterion.choose` picks among these rows. Sums leave out those that are not allowed."""
    points, importance = posterior.sample.take(rows, axis=0), allowed.astype(float)
    chosen: list[int] = []
    while True:
        sd = posterior.sd[rows]
        distances = posterior.mean[rows] / sd
        if criterion.is_integral:
            merits = criterion.integral_merits(
                posterior.correlation(rows), distances, sd, importance
            )
        else:
            merits = criterion.pointwise_merits(posterior.points, points, distances, sd)
        best = np.where(allowed, merits, -np.inf).argmax()
        chosen.append(int(rows[best]))
        if len(chosen) >= size or not (allowed := allowed & (points != points[best]).any(1)).any():
            return chosen
        posterior.believe(chosen[-1])
