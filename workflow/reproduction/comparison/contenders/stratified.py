"""Stratified sampling (section 2.3.2 B of Li's thesis).

The thesis leaves the strata open. These are shells about the origin, each a tenth as likely as the
last. A pilot shares the runs among them by Neyman's rule, and is then left out, to avoid a bias.
"""

import math

import numpy as np
from scipy import stats

from reproduction.comparison.contenders import common
from subsetsim.arguments import Array, Indices
from subsetsim.problem import Problem
from subsetsim.protocol import Model

_TAILS = np.append(10.0 ** -np.arange(12), 0)  # the probability beyond each shell's inner edge
_MASSES = -np.diff(_TAILS)  # (2.12)
_PILOT_SHARE = 0.25
_EVEN_SHARE = 0.25  # of the rest, since a shell in which the pilot saw no failure may have some


def method(problem: Problem, budget: int, rng: np.random.Generator) -> common.Estimate:
    model, strata = common.standard_model(problem, budget), len(_MASSES)
    pilot_size = int(_PILOT_SHARE * budget) // strata
    if pilot_size < 1:
        return common.NO_ESTIMATE
    pilot = _failing_shares(model, np.full(strata, pilot_size), rng)
    merits = _MASSES * np.sqrt(pilot * (1 - pilot))
    merits = merits if merits.any() else np.ones(strata)
    least = max(int(_EVEN_SHARE * model.remaining) // strata, 2)
    sizes = least + ((model.remaining - least * strata) * merits / merits.sum()).astype(int)
    shares = _failing_shares(model, sizes, rng)
    probability = float(_MASSES @ shares)  # (2.13)
    variance = _MASSES**2 @ (shares * (1 - shares) / (sizes - 1))
    return probability, math.sqrt(variance) / probability if probability else math.inf


def _failing_shares(model: Model, sizes: Indices, rng: np.random.Generator) -> Array:
    stratum = np.repeat(np.arange(len(sizes)), sizes)
    tails = _TAILS[stratum] - _MASSES[stratum] * rng.random(len(stratum))
    points = rng.standard_normal((len(stratum), model.dimension))
    points *= (stats.chi.isf(tails, model.dimension) / np.linalg.norm(points, axis=1))[:, None]
    return np.bincount(stratum, model(points) > 0) / sizes
