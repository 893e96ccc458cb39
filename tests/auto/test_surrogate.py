"""The parts of the surrogate, each against a plain or independent version."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import subsetsim as ss
from subsetsim.auto import intervals
from subsetsim.auto.surrogate import likelihood, selection
from subsetsim.auto.surrogate.features import Points, Scales
from subsetsim.auto.surrogate.fitting import Fitter
from subsetsim.auto.surrogate.gate import fit_gate
from subsetsim.auto.surrogate.inequalities import propagate
from subsetsim.auto.surrogate.kernel import Kernel, cholesky, profiled
from subsetsim.auto.surrogate.process import Data, Form, Process
from subsetsim.auto.surrogate.segmentation import Hint
from subsetsim.auto.surrogate.warp import Warp, whitened
from subsetsim.problem.formula import Formula, execute


def points_of(u, laws=None):
    return Points(Scales(ss.Problem(abs, laws or [stats.norm()] * u.shape[1], 0).simulator), u)


def data_of(u, values, laws=None):
    rows = np.arange(len(u))
    return Data.of(points_of(u, laws), np.reshape(values, (len(u), -1)), rows < 0, rows)


def random_kernel(d, rank, rng):
    parts = (rng.normal(-1, 1, likelihood.N_LOGS), rng.normal(size=d), rng.normal(size=rank))
    return Kernel(*parts, rng.normal(size=(d, rank)))


def value_of(fit, u):
    points = points_of(u)
    return fit.value(lambda it: it.warp.inverse(it.mean(points)), lambda it: it.mean(points) > 0)


@given(st.integers(0, 999), st.integers(0, 2), st.integers(1, 3))
def test_the_compiled_deviance_is_the_kernels_and_its_gradient_is_right(seed, rank, members):
    rng = np.random.default_rng(seed)
    x, values, remote = rng.normal(size=(12, 3)), rng.normal(size=(12, members)), np.arange(12) < 4

    def plain(kernel):
        matrix = kernel.between(x * kernel.weights, x * kernel.weights)[0]
        return profiled(cholesky(matrix, kernel.noise(remote)), values)[0].mean()

    def fast(packed):
        return likelihood.deviance(packed, x, values, remote)

    one, other = random_kernel(3, rank, rng), random_kernel(3, rank, rng)
    (deviance, gradient), steps = fast(one.packed), 1e-5 * np.eye(len(one.packed))
    assert deviance - fast(other.packed)[0] == pytest.approx(plain(one) - plain(other), abs=1e-5)
    slopes = [(fast(one.packed + it)[0] - fast(one.packed - it)[0]) / 2e-5 for it in steps]
    np.testing.assert_allclose(gradient, slopes, atol=1e-5)


def test_the_deviance_is_that_of_a_multivariate_t(rng):
    root, values = rng.normal(size=(6, 6)), rng.normal(size=(6, 1))
    matrix = root @ root.T + np.eye(6)
    law = stats.multivariate_t(np.zeros(6), matrix, df=likelihood.SCALE_PRIOR)
    deviance = profiled(np.linalg.cholesky(matrix), values)[0]
    assert deviance[0] == pytest.approx(-2 * law.logpdf(values[:, 0]))


def test_a_process_predicts_as_scikit_learn_does(rng):
    u, fresh = rng.normal(size=(15, 2)), rng.normal(size=(5, 2))
    values, logs = np.sin(u).sum(axis=1), np.array([-24, -24, 0.5, 0, -4, 0, 0.2, -24])
    form = Form("scores", Warp(), Kernel(logs, np.zeros(2), np.empty(0), np.empty((2, 0))))
    mean, sd = Process(data_of(u, values), form).predict(points_of(fresh))

    kernel = kernels.DotProduct(likelihood.CONSTANT**0.5) + kernels.WhiteKernel(np.exp(-4))
    kernel += np.exp(0.5) * kernels.RBF(np.exp(0.2))
    theirs = GaussianProcessRegressor(kernel, optimizer=None).fit(
        u / 2**0.5, values - values.mean()
    )
    expected, expected_sd = theirs.predict(fresh / 2**0.5, return_std=True)
    np.testing.assert_allclose(mean[:, 0], values.mean() + expected, atol=1e-6)
    np.testing.assert_allclose(sd[:, 0] / sd[0], expected_sd / expected_sd[0], rtol=1e-6)


def test_left_out_predictions_are_those_of_a_fit_without_the_run(rng):
    u, kernel = rng.normal(size=(12, 2)), random_kernel(2, 0, rng)
    values = np.column_stack([np.sin(u).sum(axis=1), 1e6 * u.prod(axis=1)])
    mean = Process(data_of(u, values), Form("scores", Warp(), kernel)).left_out.mean
    matrix = kernel.between(u * kernel.weights, u * kernel.weights)[0]
    matrix += np.diag(kernel.noise(np.zeros(12)))
    centre = values.mean(axis=0)
    expected = centre + matrix[0, 1:] @ np.linalg.solve(matrix[1:, 1:], values[1:] - centre)
    np.testing.assert_allclose(mean[0], expected, rtol=1e-6)


def test_the_quick_mean_of_a_plane_is_its_prediction(rng):
    u, fresh = rng.normal(size=(120, 8)), points_of(4 * rng.normal(size=(9, 8)))
    data = data_of(u, u @ rng.normal(size=(8, 3)))
    fit = selection.select(selection.fit(data, selection.first_form(data), 200))
    assert fit.form.kernel.is_linear
    np.testing.assert_allclose(fit.mean(fresh), fit.predict(fresh).mean, atol=1e-3)


@given(st.floats(-5, 5), st.floats(0.01, 10), st.sampled_from([0, 0.3, 1, 2.5]), st.floats(-9, 9))
def test_a_warp_has_its_inverse_and_its_slope(centre, width, power, y):
    warp, y = Warp(centre, width, power), np.array([y])
    assert warp.inverse(warp(y)) == pytest.approx(y, abs=1e-8)
    slope = (warp(y + 1e-7) - warp(y - 1e-7)) / 2e-7
    assert warp.log_slope(y) == pytest.approx(np.log(slope), abs=1e-4)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_compiled_residuals_of_a_warp_are_the_plain_ones(power, rng):
    values, warp = rng.normal(size=(7, 2)), Warp(0.3, 0.5, power)
    factor = np.asfortranarray(np.tril(rng.normal(size=(7, 7))) + 4 * np.eye(7))
    scaled = (warp(values) - warp(values).mean(axis=0)) / np.exp(
        warp.log_slope(values).mean(axis=0)
    )
    expected = np.linalg.solve(factor, scaled)
    np.testing.assert_allclose(whitened(warp, values, factor, 1.0), expected, atol=1e-10)


def test_tabulated_features_match_the_exact_map(rng):
    laws, correlation = [stats.gumbel_r(9), stats.lognorm(0.3)], [[1, 0.4], [0.4, 1]]
    problem = ss.Problem(abs, laws, 0, correlation=correlation)
    points = Points(Scales(problem.simulator), 2 * rng.standard_normal((300, 2)))
    x = points.inputs(np.arange(2))
    for scale, exact in (("physical", x), ("logarithmic", np.log(x))):
        fit = stats.pearsonr(points.features(scale), exact).statistic
        assert fit == pytest.approx([1, 1], abs=1e-9)


def test_a_power_law_with_an_offset_is_found_to_be_a_plane(rng):
    def model(points):
        return 7 - (points.inputs(np.arange(3)) ** [1, -2, 0.5]).prod(axis=1)

    laws = [stats.weibull_min(5), stats.gamma(30, scale=1 / 30), stats.lognorm(0.3)]
    u, fresh = 2 * rng.normal(size=(25, 3)), points_of(2 * rng.normal(size=(50, 3)), laws)
    (fit,) = Fitter(np.arange(1), rng).update(data_of(u, model(points_of(u, laws)), laws)).parts
    assert fit.form.scale == "logarithmic"
    np.testing.assert_allclose(7 - fit.warp.inverse(fit.mean(fresh))[:, 0], 7 - model(fresh), 0.02)


def test_a_bend_along_an_unknown_direction_is_learned_with_honest_errors(rng):
    a, b = np.linalg.qr(rng.normal(size=(12, 2))).Q.T
    u, fresh = rng.normal(size=(90, 12)), rng.normal(size=(500, 12))
    (fit,) = Fitter(np.arange(1), rng).update(data_of(u, u @ a + np.cos(u @ b))).parts
    mean, sd = fit.predict(points_of(fresh))
    errors = fit.warp(fresh @ a + np.cos(fresh @ b)) - mean[:, 0]
    assert fit.form.kernel.rank >= 1
    assert np.median(np.abs(errors)) < 0.02 * mean.std()
    assert np.mean(np.abs(errors) < 3 * sd[:, 0]) > 0.8


@pytest.mark.parametrize("side", [1, -1])
def test_a_crease_is_recovered(side, rng):
    def f(x):
        return side * np.maximum(x[:, 0] - 1 + 0.03 * x[:, 1] ** 2, x[:, 1] - x[:, 2] - 2)

    u, fresh = rng.uniform(-4, 4, (2, 60, 3))
    fit = Fitter(np.arange(1), rng).update(data_of(u, f(u)))
    assert [it.side for it in fit.pieces] == [0, side]
    np.testing.assert_allclose(value_of(fit, fresh)[:, 0], f(fresh), atol=0.02)


def test_a_jump_is_recovered_from_a_cluster_beyond_it(rng):
    def f(x):
        return x[:, 0] - 0.5 * x[:, 2] + 1.5 * (x[:, 1] > 0.5)

    u, fresh = rng.uniform(-3, 3, (80, 3)), rng.uniform(-3, 3, (1000, 3))
    u[-5:] = [0, 2, 0] + 0.1 * rng.normal(size=(5, 3))
    fit = Fitter(np.arange(1), rng).update(data_of(u, f(u)), [Hint(np.arange(80) >= 75, True)])
    assert [it.gate is not None for it in fit.pieces] == [False, True]
    assert np.mean(np.abs(value_of(fit, fresh)[:, 0] - f(fresh)) < 0.01) > 0.93


def test_one_sign_gives_the_moments_of_a_truncated_normal():
    mean, variance, law = np.array([-1.0]), 4.0, stats.truncnorm(0.5, np.inf, -1, 2)
    precisions, shifts, cost = propagate(mean, np.array([[variance]]), np.ones(1), np.zeros(1))
    after = 1 / (1 / variance + precisions[0])
    assert (after * (mean[0] / variance + shifts[0]), after) == pytest.approx(law.stats())
    assert cost == pytest.approx(-2 * stats.norm.logsf(0.5))


def test_a_gate_is_right_wherever_it_is_sure(rng):
    normal = np.array([0.6, 0, -0.8, 0, 0])
    u, fresh = 3 * rng.normal(size=(120, 5)), 3 * rng.normal(size=(4000, 5))
    gate = fit_gate(points_of(u), u @ normal > 2, None, thorough=True)
    scores = np.divide(*gate.predict(points_of(fresh)))[:, 0]
    sure = np.abs(scores) > 3
    assert sure.mean() > 0.5
    assert np.mean((scores > 0)[sure] != (fresh @ normal > 2)[sure]) < 0.01


@pytest.mark.parametrize("text", ["a - 2 * b", "a / (5 + b)", "max(a, b) * b", "exp(-a) + a^3"])
def test_an_interval_holds_every_value(text, rng):
    program, (low, high) = (
        Formula(text, ["a", "b"], {})._program,
        np.sort(rng.normal(size=(2, 2, 50)), 0),
    )
    bounds = execute(program, [*map(intervals.Interval, low, high)], intervals.apply)
    for share in rng.random((20, 2, 1)):
        values = execute(program, low + share * (high - low))
        assert (bounds.low - 1e-12 <= values).all() and (values <= bounds.high + 1e-12).all()
