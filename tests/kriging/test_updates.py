"""The updated posterior, and the loop that uses it, against predictions from scratch."""

import tracemalloc
from itertools import islice
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import subsetsim as ss
from subsetsim.kriging import updates
from subsetsim.kriging.model import Kriging, whole_matrix
from subsetsim.kriging.sequential import design_steps
from subsetsim.kriging.updates import SamplePosterior

SEEDS = st.integers(0, 2**32)
CRITERIA = ["sur1", "sur2", "sur3", "sur4", "timse", "egl", "bichon", "ranjan", "maximin"]


def wavy(x):
    return np.sin(2 * x).sum(axis=1) + x[:, 0] - 1


class Experiment:
    """A design, a sample, and the rows of it that have been evaluated."""

    def __init__(self, seed, function=wavy, d=2, m=150):
        self.rng, self.function, self.rows = np.random.default_rng(seed), function, []
        self.design, self.sample = self.rng.uniform(-3, 3, (8, d)), self.rng.normal(size=(m, d))

    def data(self):
        points = np.vstack([self.design, self.sample[self.rows]])
        return points, self.function(points)

    def posterior(self, length=2.0, **prior):
        ranges = np.full(self.sample.shape[1], length)
        return SamplePosterior(Kriging(*self.data(), ranges, **prior), self.sample)

    def teach(self, posterior, size=1):
        """Evaluate the next rows, and return the model that is made from scratch."""
        rows, before = list(range(len(self.rows), len(self.rows) + size)), posterior.model
        for row in rows[:-1]:
            posterior.believe(row)
        self.rows += rows
        posterior.learn(rows, *self.data())
        return before.with_data(*self.data())

    def steps(self, *settings):
        return design_steps(self.sample, self.data, self.rows.extend, *settings)


def counting_predictions():
    return patch.object(Kriging, "predict", autospec=True, side_effect=Kriging.predict)


def assert_same(posterior, model, tolerance=1e-6):
    mean, sd = model.predict(posterior.sample).T
    np.testing.assert_allclose(posterior.mean, mean, rtol=0, atol=tolerance * model.sd)
    np.testing.assert_allclose(posterior.sd, sd, rtol=tolerance, atol=1e-7 * model.sd)


@given(
    SEEDS,
    st.integers(2, 4),
    st.sampled_from([0.5, 1.5, 2.0, 2.5]),
    st.sampled_from([None, 3.0]),
    st.sampled_from([0.0, 0.01]),
    st.lists(st.integers(1, 4), min_size=1, max_size=8),
)
def test_updates_give_the_plain_posterior(seed, d, nu, variance, nugget, batches):
    experiment = Experiment(seed, d=d)
    posterior = experiment.posterior(nu=nu, variance=variance, nugget=nugget)
    for size in batches:
        with counting_predictions() as predict:
            model = experiment.teach(posterior, size)
        assert not predict.called
        assert_same(posterior, model)
        assert posterior.model.deviance == pytest.approx(model.deviance)


@given(st.integers(-150, 150), st.sampled_from([0.0, 1e6]))
def test_the_units_of_the_output_play_no_part(exponent, offset):
    experiment = Experiment(0, lambda x: (wavy(x) + offset) * 10.0**exponent)
    posterior = experiment.posterior()
    for size in (1, 3, 1):
        assert_same(posterior, experiment.teach(posterior, size))


@given(SEEDS, st.sampled_from([None, 3.0]))
def test_a_belief_is_that_of_the_model(seed, variance):
    posterior = Experiment(seed).posterior(variance=variance)
    model = posterior.model
    for row in range(3):
        posterior.believe(row)
        model = model.believing(posterior.sample[row])
        assert_same(posterior, model)


@given(SEEDS, st.lists(st.integers(0, 40), min_size=2, max_size=8))
def test_the_kept_correlation_follows_the_data_and_the_rows(seed, turnovers):
    experiment = Experiment(seed)
    posterior, rows = experiment.posterior(nu=2.0), np.arange(100, 140)
    for turnover in turnovers:
        model, rows = experiment.teach(posterior, 1 + turnover % 2), rows.copy()
        others = np.setdiff1d(np.arange(20, 150), rows)
        rows[experiment.rng.permutation(40)[:turnover]] = experiment.rng.permutation(others)[
            :turnover
        ]
        np.testing.assert_allclose(
            whole_matrix(posterior.correlation(rows), 40),
            whole_matrix(model.posterior_correlation(experiment.sample[rows]), 40),
            atol=1e-6,
        )


def test_small_variances_keep_their_digits():
    experiment = Experiment(0, lambda x: x[:, 0] + x[:, 1] ** 2 / 10)
    posterior = experiment.posterior(60.0, variance=1.0)
    with counting_predictions() as predict:
        models = [experiment.teach(posterior) for _ in range(40)]
    variances = models[-1].predict(experiment.sample)[40:, 1] ** 2
    assert not predict.called
    assert np.median(variances) < 1e-9
    np.testing.assert_allclose(posterior.sd[40:] ** 2, variances, rtol=1e-4, atol=1e-14)


@given(SEEDS, st.sampled_from([2.5, 7.0, 20.0, np.inf]), st.sampled_from([10.0, 100.0, 500.0]))
def test_ill_conditioned_designs_lose_no_more_than_from_scratch(seed, nu, length):
    """The yardstick is how far the plain posterior moves when the data are put in another order."""
    experiment = Experiment(seed, lambda x: x[:, 0] + x[:, 1] ** 2 / 10 - 1)
    posterior, rows = experiment.posterior(length, nu=nu, variance=1.0), np.arange(150)
    for size in (1, 1, 3) * 8:
        model = experiment.teach(posterior, size)
        # One order may round luckily, and on another processor it would not.
        orders = np.random.default_rng(seed).random((5, len(model.values))).argsort(axis=1)
        others = (model.with_data(model.points[it], model.values[it]) for it in orders)
        plain, *other = (m.predict(experiment.sample) ** [1, 2] for m in (model, *others))
        errors = np.abs(np.column_stack([posterior.mean, posterior.sd**2]) - plain).max(axis=0)
        assert (errors <= 100 * np.abs(other - plain).max(axis=(0, 1)) + [1e-9, 1e-14]).all()
        assert np.isfinite(whole_matrix(posterior.correlation(rows), 150)).all()


@pytest.mark.parametrize("size", [1, 3])
def test_a_point_that_adds_only_rounding_is_left_to_the_plain_model(size):
    experiment = Experiment(0)
    experiment.sample[0] = experiment.design[0] + 1e-9
    posterior = experiment.posterior()
    with counting_predictions() as predict:
        model = experiment.teach(posterior, size)
    assert predict.called
    assert_same(posterior, model, 0.01)


def test_earlier_values_may_change():
    def clipped(x):
        values = np.where(x[:, 1] > 1, np.inf, np.exp(-(x**2).sum(axis=1)))
        return np.minimum(values, values[np.isfinite(values)].max())

    experiment = Experiment(0, clipped)
    posterior, first = experiment.posterior(), experiment.data()[1]
    for size in (1, 2) * 10:
        assert_same(posterior, experiment.teach(posterior, size))
    assert (experiment.data()[1][:8] != first).any()


@pytest.mark.parametrize("evaluated", [[], [5], [0, 5]])
def test_the_data_need_not_be_the_rows_that_were_chosen(evaluated):
    experiment = Experiment(0)
    posterior = experiment.posterior()
    model, experiment.rows = posterior.model, evaluated
    posterior.learn([0], *experiment.data())
    assert_same(posterior, model.with_data(*experiment.data()))


def test_constant_outputs_leave_a_positive_sd():
    experiment = Experiment(0, lambda x: np.full(len(x), 2.0))
    posterior = experiment.posterior()
    experiment.teach(posterior, 3)
    assert (posterior.sd > 0).all()
    np.testing.assert_allclose(posterior.mean, 2.0)


@pytest.mark.parametrize("room", [0, 5, 12])
def test_memory_is_bounded(room, monkeypatch):
    m = 20_000
    monkeypatch.setattr(updates, "MAX_KEPT", room * m)
    experiment, rows = Experiment(0, m=m), np.arange(100, 120)
    experiment.teach(experiment.posterior())  # compiles
    tracemalloc.start()
    posterior = experiment.posterior()
    for _ in range(40):
        model = experiment.teach(posterior)
        correlation = whole_matrix(posterior.correlation(rows), 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * m * (room + 16)
    assert_same(posterior, model)
    expected = whole_matrix(model.posterior_correlation(experiment.sample[rows]), 20)
    np.testing.assert_allclose(correlation, expected, atol=1e-6)


@pytest.mark.parametrize("name", CRITERIA)
@pytest.mark.parametrize(("pruning", "size"), [(None, 1), (30, 1), (None, 3), (30, 3), (145, 1)])
@pytest.mark.parametrize(
    "covariance", [ss.Matern(1.5), ss.Matern(2.0, 2.0, 1.0)], ids=["fit", "known"]
)
def test_each_step_is_that_of_the_plain_loop(name, pruning, size, covariance):
    experiment, criterion, expected, model = Experiment(1), ss.Criterion(name), [], None
    steps = experiment.steps(criterion, covariance, pruning, 4, lambda: size)
    for step, (_, predictions) in enumerate(islice(steps, 10)):
        assert experiment.rows == expected
        model = (covariance.keep if step % 4 else covariance.fit)(*experiment.data(), model)
        plain = model.predict(experiment.sample)
        np.testing.assert_allclose(predictions, plain, rtol=1e-6, atol=1e-6 * model.sd)
        rows = np.setdiff1d(np.arange(150), expected)
        if criterion.is_integral:
            rows = rows[np.argsort(np.abs(plain[rows, 0]) / plain[rows, 1])[:pruning]]
        ones = np.ones(len(rows))
        expected += list(
            rows[criterion.choose(model, experiment.sample[rows], ones, ones > 0, size)]
        )


@pytest.mark.parametrize("name", ["sur1", "sur3", "timse", "egl"])
@pytest.mark.parametrize(("pruning", "size"), [(None, 1), (5, 1), (5, 4), (2, 4)])
def test_the_loop_ends_with_the_sample(name, pruning, size):
    experiment = Experiment(0, m=14)
    list(experiment.steps(ss.Criterion(name), ss.Matern(), pruning, 5, lambda: size))
    assert sorted(experiment.rows) == list(range(14))
