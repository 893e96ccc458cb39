"""Corrects a surrogate's estimate on the true model (Li's thesis, section 4.2.1)."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from subsetsim.arguments import Array
from subsetsim.auto.attempt import Attempt, Stop, Task
from subsetsim.auto.mixture import Mixture, draw
from subsetsim.auto.sampling import can_sample
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.surrogate.model import Predictor
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.smc.particles import MAX_KEPT_POINTS

_BLIND_SHARE = 0.3  # of the points go wherever the mixture does, whatever the surrogate says
_MAX_ROUND = 20_000  # evaluations, each chosen from 20 candidates that must fit in memory
_FIRST_ROUND = 10  # over the target cov: with none misclassified, the error is a tenth of that
_AIM = 0.8  # of the target cov; the integral of the surrogate takes part of the rest
_MISLED = 0.1  # a shift, as a share, beyond which the surrogate's failures are not the true ones
AMPLE_BUDGET, LEAST_BUDGET = 1000, 100  # left over, for a converged answer and for any other


def correct_on_the_model(task: Task, earlier: list[Attempt]) -> Attempt | None:
    """A converged answer is corrected only if that takes at most a quarter of the budget."""
    if not (earlier and (learned := earlier[-1].learned) and learned.mixture and task.n_read):
        return None
    limit_state, last, sampling = task.limit_state, earlier[-1], can_sample(task, earlier)
    first, remaining = math.ceil(_FIRST_ROUND / task.target), int(limit_state.remaining)
    converged = last.stop == "converged"
    if remaining < (max(4 * first, AMPLE_BUDGET) if converged else LEAST_BUDGET):
        return None
    if sampling and not converged:
        return None
    limit_state.announce("correcting on the true model")
    limit = min(8 * first, remaining) if sampling else remaining  # three doublings
    sizes = (min(first, limit), limit, _AIM * task.target * last.probability)
    shift, error, failing = correction(
        learned.surrogate, learned.mixture, limit_state, *sizes, task.rng
    )
    last = replace(last, strategy="correction", spent=limit_state.n_evaluations)
    if (probability := min(last.probability + shift, 1.0)) <= 0:
        return replace(last, stop="refuted", cov=max(last.cov, 1.0))
    cov = math.hypot(learned.sampling_cov * last.probability, error) / probability
    if abs(shift) > _MISLED * probability and len(failing):
        last = replace(last, failing=failing, evaluated=True)
    met = cov <= task.target and learned.searched
    stop: Stop = "converged" if met else "out_of_evaluations"
    return replace(last, stop=stop, probability=probability, cov=cov)


def correction(
    surrogate: Predictor,
    mixture: Mixture,
    limit_state: LimitState,
    first: int,
    limit: int,
    wanted_error: float,
    rng: np.random.Generator,
) -> tuple[float, float, Array]:
    """The true probability less the surrogate's, unbiased; its error; a sample of true failures.

    The thesis draws from g·π and averages 1/g over true failures, which has no finite variance
    where g is wrongly small. So this draws from a wider g, and averages the difference 1 - g.
    """
    terms, n, end = np.empty(0), first, limit_state.n_evaluations + limit
    while True:
        pool = Pool.of(surrogate, *mixture.sample(max(20 * n, 20_000), rng))
        mean, sd = pool.predictions.T
        sd *= 2 / min(surrogate.sd_factor, 1)
        wide = pool.weights * special.ndtr(mean / np.hypot(sd, 0.1 * pool.decay_length))
        chances = (1 - _BLIND_SHARE) * wide / wide.sum() + _BLIND_SHARE / len(wide)
        rows, repeats = np.unique(rng.choice(len(wide), n, p=chances), return_inverse=True)
        truly = pool.weights[rows] * (limit_state(pool.points[rows]) > 0)
        differences = truly - pool.failing[rows]
        terms = np.append(terms, (differences / (len(wide) * chances[rows]))[repeats])
        # As if one more point had been misclassified, so that none at all is no proof.
        error = math.hypot(terms.std() / math.sqrt(len(terms)), pool.probability / len(terms))
        n = min(len(terms), _MAX_ROUND, end - limit_state.n_evaluations)
        if error <= wanted_error or n < 1:
            weights = (truly / chances[rows])[repeats]
            chosen = rows[repeats][draw(weights, MAX_KEPT_POINTS, rng)] if truly.any() else rows[:0]
            return float(terms.mean()), error, pool.points[chosen]
