"""The estimate of the covariance, from one fit to the next."""

from functools import partial

import numpy as np
import pytest
from sklearn.gaussian_process import kernels as reference
from support import assert_mean

import subsetsim as ss
from subsetsim.kriging import regularity, reml
from subsetsim.kriging.model import Kriging


@pytest.fixture
def creased(rng):
    points = 2 * rng.normal(size=(60, 2))
    return points, ss.benchmarks.four_branch().model(points)


def least_deviance(points, values, regularities):
    """On a grid, so without the search that is under test."""
    grid = np.geomspace(1, 100, 25)
    build = partial(Kriging, points, values)
    return min(build(np.full(2, r), nu).deviance for nu in regularities for r in grid)


def test_the_regularity_is_estimated(rng):
    estimates = []
    for _ in range(12):
        points = rng.uniform(-3, 3, (150, 1))
        values = np.linalg.cholesky(
            reference.Matern(2.0, nu=1.2)(points) + 1e-12 * np.eye(150)
        ) @ rng.normal(size=150)
        estimates.append(np.log(ss.Matern(nu=None).fit(points, values).nu))
    assert_mean(estimates, np.log(1.2))


def test_guesses_at_rival_regularities_spare_fits_and_lose_nothing(rng):
    points = rng.uniform(-3, 3, (110, 2))
    values = np.abs(points[:, 0]) + np.sin(points[:, 1])
    model, fits = None, {"guessing": 0, "plain": 0}

    def climb(n, previous, name):
        def fit(nu, start):
            fits[name] += 1
            return reml.fit(points[:n], values[:n], start, nu)

        first = reml.fit(points[:n], values[:n], model, model.nu if model else 2.5)
        return regularity.climb(first, fit, previous)

    for n in range(70, 111):
        plain, model = climb(n, None, "plain"), climb(n, model, "guessing")
        assert model.deviance < plain.deviance + 0.5
    assert fits["guessing"] < 0.7 * fits["plain"]


def test_fixed_parameters_stay_fixed(rng):
    points = rng.normal(size=(12, 2))
    model = ss.Matern(2, [1, 3], variance=4).fit(points, 100 * points[:, 0])
    assert (model.nu, list(model.ranges), model.sd) == (2, [1, 3], pytest.approx(2))


@pytest.mark.parametrize(
    ("nu", "held_nu", "held_range"), [(2.5, 2.5, 0.05), (None, 2.5, 0.05), (None, 20.0, 120.0)]
)
def test_a_refit_leaves_a_poor_minimum_that_was_kept_for_many_steps(
    creased, nu, held_nu, held_range
):
    (points, values), covariance = creased, ss.Matern(nu)
    model = Kriging(points[:10], values[:10], np.full(2, held_range), held_nu)
    for n in range(11, 60):
        model = covariance.keep(points[:n], values[:n], model)
    least = least_deviance(points, values, [nu] if nu else regularity.LADDER)
    assert covariance.fit(points, values, model).deviance < least + 1


def test_an_old_guess_does_not_bar_a_better_regularity(creased):
    model = Kriging(*creased, np.full(2, 2.0), 5.0)
    model.range_ratios = {(nu, 5.0): (10, np.full(2, 0.001)) for nu in regularity.LADDER}
    least = least_deviance(*creased, regularity.LADDER)
    assert ss.Matern(None).fit(*creased, model).deviance < least + 1
