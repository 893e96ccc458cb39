import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist, pdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from support import assert_mean

from subsetsim.kriging import coverage, criteria, reml, sur
from subsetsim.kriging.designs import maximin_latin_hypercube
from subsetsim.kriging.kernels import correlation
from subsetsim.kriging.matern import matern as our_matern
from subsetsim.kriging.model import Kriging, whole_matrix

RANGES = np.array([3.0, 5.0, 2.0])


def matern(ranges):
    return kernels.Matern(ranges / np.sqrt(2), "fixed", nu=2.5)  # Remark SM1: √5 against √10


def fitted(rng, n=23):
    points = rng.uniform(-3, 3, (n, 3))
    return Kriging(points, np.sin(points[:, 0]) + points[:, 1] * points[:, 2] / 4, RANGES)


def posterior_by_scikit_learn(model, points):
    """An unknown constant mean is the limit of a constant covariance that grows without bound."""
    kernel = matern(model.ranges) + kernels.ConstantKernel(1e6, "fixed")
    process = GaussianProcessRegressor(kernel, alpha=1e-12).fit(model.points, model.values)
    mean, covariance = process.predict(points, return_cov=True)
    return mean, covariance * model.sd**2


@pytest.mark.parametrize("d", [1, 2, 5])
def test_the_fast_correlation_is_sm4(d, rng):
    a, b = rng.normal(size=(40, d)) * np.geomspace(0.01, 300, 40)[:, None], rng.normal(size=(37, d))
    h = cdist(a, b)
    np.testing.assert_allclose(
        correlation(our_matern(2.5).form, a, b), (1 + h + h**2 / 3) * np.exp(-h), 1e-12, 1e-100
    )


@pytest.mark.parametrize("n", [3, 4, 22, 23, 24, 25])
def test_the_posterior_matches_scikit_learn(n, rng):
    model, points = fitted(rng, n), rng.uniform(-4, 4, (301, 3))
    mean, covariance = posterior_by_scikit_learn(model, points)
    sd = np.sqrt(covariance.diagonal())
    np.testing.assert_allclose(model.predict(points), np.column_stack([mean, sd]), atol=1e-5)
    expected = covariance / np.outer(sd, sd)
    np.testing.assert_allclose(
        whole_matrix(model.posterior_correlation(points), len(points)), expected, atol=1e-5
    )


@pytest.mark.parametrize("nu", [1.5, np.inf])
def test_other_regularities_and_a_nugget_match_scikit_learn(nu, rng):
    data, points = fitted(rng), rng.normal(size=(50, 3))
    model = Kriging(data.points, data.values, RANGES, nu, nugget=0.01)
    kernel = kernels.Matern(RANGES / np.sqrt(2), "fixed", nu=nu)
    kernel += kernels.ConstantKernel(1e6, "fixed") + kernels.WhiteKernel(0.01, "fixed")
    mean, sd = GaussianProcessRegressor(kernel).fit(data.points, data.values).predict(points, True)
    np.testing.assert_allclose(model.predict(points).T, [mean, model.sd * sd], atol=1e-5)


def test_the_deviance_is_the_likelihood_of_contrasts(rng):
    model = fitted(rng)
    contrasts = np.diff(np.eye(len(model.values)), axis=0)

    def direct(ranges):
        matrix = contrasts @ matern(ranges)(model.points) @ contrasts.T

        def deviance(log_variance):
            law = stats.multivariate_normal(cov=np.exp(log_variance) * matrix)
            return -2 * law.logpdf(contrasts @ model.values)

        return optimize.minimize_scalar(deviance).fun

    other = Kriging(model.points, model.values, 2 * RANGES[::-1])
    assert other.deviance - model.deviance == pytest.approx(direct(other.ranges) - direct(RANGES))


@pytest.mark.parametrize("nu", [0.8, 1.5, 2, 2.5, np.inf])
def test_the_gradient_matches_finite_differences(nu, rng):
    data = fitted(rng)
    model = Kriging(data.points, data.values, RANGES, nu, 1e-3)
    expected = optimize.approx_fprime(
        np.log(RANGES),
        lambda t: Kriging(model.points, model.values, np.exp(t), nu, 1e-3).deviance,
        1e-6,
    )
    np.testing.assert_allclose(model.deviance_gradient(), expected, rtol=1e-4)


def test_reml_recovers_the_ranges(rng):
    estimates = []
    for _ in range(20):
        points = rng.uniform(-4, 4, (120, 3))
        values = 5 + 3 * np.linalg.cholesky(matern(RANGES)(points)) @ rng.standard_normal(120)
        estimates.append(np.log(reml.fit(points, values).ranges))
    for column, truth in zip(np.transpose(estimates), RANGES, strict=True):
        assert_mean(column, np.log(truth))


def test_repeated_points_and_constant_outputs_are_borne():
    points = np.array([[0.0], [0.0], [1.0], [1.0 + 1e-13], [2.0]])
    for values in (points[:, 0], np.full(5, 3.0)):
        predictions = reml.fit(points, values).predict(points)
        np.testing.assert_allclose(predictions[:, 0], values, atol=1e-6)


def test_maximin_is_the_best_of_its_trials(rng):
    def plain():
        designs = [stats.qmc.LatinHypercube(2, rng=rng).random(6) for _ in range(20)]
        return max(pdist(design).min() for design in designs)

    designs = [maximin_latin_hypercube(6, 2, 20, rng) for _ in range(150)]
    assert all((np.arange(6) == np.sort((6 * d).astype(int), axis=0).T).all() for d in designs)
    ours = [pdist(design).min() for design in designs]
    assert stats.ks_2samp(ours, [plain() for _ in designs]).pvalue > 1e-3


def expected_misclassification(h, r):
    return 2 * special.owens_t(h, np.sqrt(np.maximum(1 - r**2, 0)) / r)


@pytest.mark.parametrize(("h", "r"), [(0.0, 0.5), (0.7, 0.2), (-1.5, 0.9), (2.5, 0.99)])
def test_owens_form_is_sm2(h, r):
    both = stats.multivariate_normal([h, h], [[r**2, r**2], [r**2, 1]]).cdf([0, 0])
    sm2 = special.ndtr(-h) + special.ndtr(-h / r) - 2 * both
    assert expected_misclassification(h, r) == pytest.approx(sm2, abs=2e-5)


def test_the_tabulated_criterion_matches_the_exact_one(rng):
    model, points = fitted(rng), rng.normal(size=(150, 3))
    mean, covariance = posterior_by_scikit_learn(model, points)
    sd, importance = np.sqrt(covariance.diagonal()), rng.uniform(1, 3, 150)
    h, r = (mean - 0.3) / sd, np.abs(covariance) / np.outer(sd, sd)
    exact = importance @ (
        special.ndtr(-abs(h))[:, None] - expected_misclassification(h[:, None], r)
    )
    gains = sur.gains(model.posterior_correlation(points), h, importance)
    np.testing.assert_allclose(gains, exact, atol=5e-4 * exact.max())


def test_pruning_follows_sm1(rng):
    np.testing.assert_array_equal(criteria.prune(np.array([0.004, 0.6, 0, 0.394, 0.002])), [1, 3])
    doubts = rng.random(5000)
    np.testing.assert_array_equal(criteria.prune(doubts), np.argsort(-doubts)[:1000])


def test_sums_over_particles_match_plain_ones(rng):
    predictions = np.column_stack([rng.normal(size=400), 10 ** rng.uniform(-2, 0, 400)])
    importance, z = rng.uniform(1, 2, 400), (predictions[:, 0] - 0.4) / predictions[:, 1]
    weights = special.ndtr(z) * importance
    ratio, kappa, doubts = coverage.assess(predictions, importance, 0.4)
    assert (ratio, kappa) == pytest.approx((weights.mean(), weights.var() / weights.mean() ** 2))
    np.testing.assert_allclose(doubts, special.ndtr(-abs(z)) * importance, atol=1e-17)
    log_g = coverage.log_coverage(predictions, 0.4)
    np.testing.assert_allclose(log_g, special.log_ndtr(z), rtol=1e-5, atol=1e-15)


@given(st.integers(-100, 100), st.floats(-9, 0), st.floats(0, 8), st.floats(0.01, 0.9))
def test_equation_20_is_solved_at_any_scale_and_offset(scale, log_sd, offset, p0):
    means = np.random.default_rng(0).normal(size=500) - 6 - 10**offset
    predictions = np.column_stack([means, np.full(500, 10**log_sd)]) * 10.0**scale
    u = coverage.solve_threshold(predictions, np.ones(500), p0, np.nan)
    ratio = special.ndtr((predictions[:, 0] - u) / predictions[:, 1]).mean()
    assert ratio == pytest.approx(p0, abs=1 / 500)
