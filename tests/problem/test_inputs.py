import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import subsetsim as ss
from subsetsim.problem.inputs import InputSpace

U = np.array([-12.0, -9.0, -5.0, -0.3, 0.0, 1.0, 5.0, 9.0, 12.0])
LOWER, UPPER = special.ndtr(U), special.ndtr(-U)


def mapped(distribution, u=U):
    return InputSpace([distribution], None).from_standard(u[:, None])[:, 0]


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (stats.norm(3, 2), 3 + 2 * U),
        (stats.norm, U),
        (stats.Normal(mu=3, sigma=2), 3 + 2 * U),
        (stats.lognorm(0.5, scale=2), 2 * np.exp(0.5 * U)),
        (stats.expon(), -special.log_ndtr(-U)),
        (stats.gumbel_r(), -np.log(-special.log_ndtr(U))),
        (stats.weibull_min(2), np.sqrt(-special.log_ndtr(-U))),
        (stats.uniform(), LOWER),
        (stats.pareto(3), UPPER ** (-1 / 3)),
        # SciPy's own quantiles of these lose the tail.
        (stats.weibull_max(2), -np.sqrt(-special.log_ndtr(U))),
        (
            stats.moyal(),
            np.where(
                U < 0,
                -2 * np.log(abs(special.ndtri(LOWER / 2)) + 1e-300),
                -np.log(2 * special.erfinv(np.minimum(UPPER, 0.9)) ** 2),
            ),
        ),
    ],
)
def test_closed_forms_hold_in_both_tails(distribution, expected):
    np.testing.assert_allclose(mapped(distribution), expected, rtol=1e-6, atol=1e-300)


class Logistic(stats.rv_continuous):
    """A user's own distribution, with nothing but a density."""

    def _pdf(self, x):
        return np.exp(-np.abs(x)) / (1 + np.exp(-np.abs(x))) ** 2


def test_a_density_alone_is_enough():
    expected = special.log_ndtr(U) - special.log_ndtr(-U)
    np.testing.assert_allclose(mapped(Logistic()()), expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    "distribution",
    [stats.rice(0.8), stats.f(5, 18), stats.exponnorm(1.5), stats.pearson3(0.1), stats.gamma(0.4)],
)
@pytest.mark.parametrize("u", [2.0, 9.0])
def test_upper_tail_holds_the_right_mass(distribution, u):
    x = mapped(distribution, np.array([u]))[0]
    mass = integrate.quad(lambda t: x * distribution.pdf(x * t), 1, np.inf, epsabs=0)[0]
    assert mass == pytest.approx(special.ndtr(-u), rel=1e-5, abs=0)


@given(st.lists(st.floats(-15, 15), min_size=3, max_size=3))
def test_round_trip(u):
    u = np.array([u]) * [1, 0.5, 0.5]
    np.testing.assert_allclose(MIXED.to_standard(MIXED.from_standard(u)), u, atol=1e-7)


CORRELATION = np.array([[1, 0.5, -0.3], [0.5, 1, 0.1], [-0.3, 0.1, 1]])
MIXED = InputSpace([stats.norm(1, 2), stats.lognorm(0.6), stats.gumbel_r()], CORRELATION)


def test_a_used_input_space_can_be_sent_to_another_process():
    x = MIXED.from_standard(np.ones((1, 3)))
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(MIXED)).from_standard(np.ones((1, 3))), x
    )


def test_nataf_gives_the_pearson_correlation(rng):
    samples = [MIXED.from_standard(rng.standard_normal((20_000, 3))) for _ in range(20)]
    estimates = np.array([np.corrcoef(x.T) for x in samples])
    errors = estimates.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(np.abs(estimates.mean(axis=0) - CORRELATION) <= 4 * errors + 1e-12)


@pytest.mark.parametrize(
    ("distribution", "normal_correlation"),
    [
        (stats.lognorm(1), np.log1p(0.4 * np.expm1(1))),
        (stats.uniform(), 2 * np.sin(0.4 * np.pi / 6)),
    ],
)
def test_nataf_matches_closed_forms(distribution, normal_correlation):
    factor = InputSpace([distribution] * 2, [[1, 0.4], [0.4, 1]]).correlate(np.eye(2)).T
    assert (factor @ factor.T)[0, 1] == pytest.approx(normal_correlation, abs=1e-9)


@pytest.mark.parametrize(
    ("inputs", "correlation", "words"),
    [
        ({"a": 3.0}, None, "'a' must be a univariate SciPy distribution"),
        ({"a": stats.multivariate_normal([0, 0])}, None, "'a' must be a univariate"),
        ({"a": stats.gamma}, None, "'a' needs its parameters"),
        ({"a": stats.norm(0, -1)}, None, "'a' has invalid parameters"),
        ({"a": stats.norm([0, 1], 1)}, None, "'a' has array parameters"),
        ([], None, "at least one"),
        (stats.norm(), None, "dict or a list"),
        ([stats.norm()] * 2, np.eye(3), r"correlation.*\(2, 2\)"),
        ([stats.norm()] * 2, [[1, 0.5], [0.2, 1]], "correlation must be symmetric"),
        ([stats.norm()] * 2, [[1, np.nan], [np.nan, 1]], "between -1 and 1"),
        ([stats.norm()] * 3, 1.9 * np.eye(3) - 0.9, "correlation is not positive definite"),
        ([stats.lognorm(1)] * 2, [[1, -0.6], [-0.6, 1]], "allow -0.368 to 1.000"),
        ([stats.cauchy(), stats.norm()], [[1, 0.5], [0.5, 1]], "'x1' has no finite variance"),
    ],
)
def test_bad_inputs_are_named(inputs, correlation, words):
    with pytest.raises((TypeError, ValueError), match=words):
        InputSpace(inputs, correlation)


def test_a_problem_pickled_by_version_0_1_opens():
    """The sample names its laws in place of holding them, since SciPy's own pickles change."""
    laws = {"load": stats.gumbel_r(4, 0.4), "wind": stats.norm(1, 2)}

    class Reader(pickle.Unpickler):
        def persistent_load(self, name):
            return laws[name]

    with gzip.open(Path(__file__).parents[1] / "data/problem_v1.pickle.gz") as file:
        old = Reader(file).load()
    correlation = [[1, 0.3], [0.3, 1]]
    new = ss.Problem(old.model, laws, 2, "below", correlation=correlation, on_error="safe")
    assert vars(old) | {"space": None} == vars(new) | {"space": None}
    first, second = (ss.monte_carlo(it, 500, rng=0) for it in (old, new))
    assert 0 < first.probability == second.probability
    np.testing.assert_allclose(first.failure_points, second.failure_points)
