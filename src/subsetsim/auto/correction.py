"""Corrects a surrogate's estimate on the true model (Li's thesis, section 4.2.1)."""

import math

import numpy as np
from scipy import special

from subsetsim.auto.mixture import Mixture
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.surrogate.model import Surrogate
from subsetsim.evaluation.limit_state import LimitState

_BLIND_SHARE = 0.3  # of the points go wherever the mixture does, whatever the surrogate says
_MAX_ROUND = 20_000


def correction(
    surrogate: Surrogate,
    mixture: Mixture,
    limit_state: LimitState,
    first: int,
    limit: int,
    wanted_error: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """An unbiased estimate of the true probability less the surrogate's, and its standard error.

    The thesis draws from g·π and averages 1/g over true failures, which has no finite variance
    where g is wrongly small. So this draws from a wider g, and averages the difference 1 - g.
    """
    terms, n, end = np.empty(0), first, limit_state.n_evaluations + limit
    while True:
        pool = Pool.of(surrogate, *mixture.sample(max(20 * n, 20_000), rng))
        mean, sd = pool.predictions.T
        sd *= 2 / min(surrogate.caution, 1)
        wide = pool.weights * special.ndtr(mean / np.hypot(sd, 0.1 * pool.decay_length))
        chances = (1 - _BLIND_SHARE) * wide / wide.sum() + _BLIND_SHARE / len(wide)
        rows, repeats = np.unique(rng.choice(len(wide), n, p=chances), return_inverse=True)
        differences = pool.weights[rows] * (limit_state(pool.points[rows]) > 0) - pool.failing[rows]
        terms = np.append(terms, (differences / (len(wide) * chances[rows]))[repeats])
        # As if one more point had been misclassified, so that none at all is no proof.
        error = math.hypot(terms.std() / math.sqrt(len(terms)), pool.probability / len(terms))
        n = min(len(terms), _MAX_ROUND, end - limit_state.n_evaluations)
        if error <= wanted_error or n < 1:
            return float(terms.mean()), error
