"""Laws from data, and of the largest or least of many values, out to 8 sd."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import subsetsim as ss
from subsetsim.problem.inputs import InputSpace

SCORES = np.array([-8, -5.3, -1, 0.4, 3.1, 6, 8])
TAILS = special.ndtr(-np.abs(SCORES))
SOURCES = {
    "normal": stats.norm(35, 4),
    "lognormal": stats.lognorm(0.12, scale=35),
    "gumbel": stats.gumbel_r(20, 3),
    "weibull": stats.weibull_min(9, scale=35),
    "frechet": stats.invweibull(8, scale=10),
    "gamma": stats.gamma(12, scale=2),
    "exponential": stats.expon(scale=3),
}


def quantiles(law, scores=SCORES):
    return InputSpace([law], None).from_standard(scores[:, None])[:, 0]


def tails_of(law, x):
    return np.where(SCORES < 0, law.cdf(x), law.sf(x))


@pytest.mark.parametrize("n", [3, 8, 30, 2000])
def test_the_predictive_normal_law_is_students(n, rng):
    data = rng.normal(35, 4, n)
    exact = stats.t(n - 1, data.mean(), data.std(ddof=1) * np.sqrt(1 + 1 / n))
    law = ss.Fitted("normal", data)
    np.testing.assert_allclose(tails_of(exact, x := quantiles(law)), TAILS, rtol=1e-5)
    np.testing.assert_allclose(tails_of(law, x), TAILS, rtol=1e-4)
    np.testing.assert_allclose(law.pdf(x), exact.pdf(x), rtol=1e-3)


def test_the_lognormal_law_may_be_shifted_and_plain(rng):
    logs = rng.normal(3, 0.1, 30)
    mean, sd = logs.mean(), logs.std(ddof=1)
    exact = {"predictive": stats.t(29, mean, sd * np.sqrt(31 / 30)), "point": stats.norm(mean, sd)}
    for fit, law in exact.items():
        x = quantiles(ss.Fitted("lognormal", 5 + np.exp(logs), fit, lower=5))
        np.testing.assert_allclose(tails_of(law, np.log(x - 5)), TAILS, rtol=1e-5)


def test_the_predictive_exponential_law_is_lomaxs(rng):
    data = rng.exponential(3, 12)
    x = quantiles(ss.Fitted("exponential", data))
    np.testing.assert_allclose(tails_of(stats.lomax(12, scale=data.sum()), x), TAILS, rtol=1e-5)


@pytest.mark.parametrize("copies", [1, 50])
@pytest.mark.parametrize("family", ["gumbel", "frechet"])
def test_extreme_value_laws_match_quadrature_over_their_scale(family, copies, rng):
    """The location integrates in closed form, also for the largest of many values."""
    data = SOURCES[family].rvs(20, random_state=rng)
    x = quantiles(ss.maximum_of(ss.Fitted(family, data), copies))
    y, at = (data, x) if family == "gumbel" else (np.log(data), np.log(x))
    scales = y.std() * np.exp(np.linspace(-3, 6, 6000))[:, None]
    log_sums = special.logsumexp(-y / scales, axis=1, keepdims=True)
    weights = special.softmax(-19 * np.log(scales) - y.sum() / scales - 20 * log_sums)
    logs = -20 * np.logaddexp(0, np.log(copies) - at / scales - log_sums)
    tails = (weights * np.where(SCORES < 0, np.exp(logs), -np.expm1(logs))).sum(axis=0)
    np.testing.assert_allclose(tails, TAILS, rtol=1e-4)


def test_a_weibull_law_is_the_inverse_of_a_frechet_one(rng):
    data = SOURCES["weibull"].rvs(20, random_state=rng)
    weakest = ss.minimum_of(ss.Fitted("weibull", data), 7)
    largest = ss.maximum_of(ss.Fitted("frechet", 1 / data), 7)
    np.testing.assert_allclose(quantiles(weakest), 1 / quantiles(largest, -SCORES), rtol=1e-5)


def test_the_gamma_law_matches_quadrature_over_its_shape(rng):
    data, n = SOURCES["gamma"].rvs(25, random_state=rng), 25
    k = np.exp(np.linspace(-3, 5, 4000))[:, None]
    logs = special.gammaln(n * k) - n * special.gammaln(k) + k * np.log(data / data.sum()).sum()
    weights = special.softmax(logs + np.log(k) + np.log(special.polygamma(1, k) - 1 / k) / 2)
    given_shape = stats.betaprime(k, n * k, scale=data.sum())
    tails = (weights * tails_of(given_shape, quantiles(ss.Fitted("gamma", data)))).sum(axis=0)
    np.testing.assert_allclose(tails, TAILS, rtol=1e-4)


@pytest.mark.parametrize("family", ["gumbel", "weibull", "frechet", "gamma", "exponential"])
def test_the_plain_fit_is_scipys_maximum_likelihood(family, rng):
    data, kind = SOURCES[family].rvs(40, random_state=rng), SOURCES[family].dist
    theirs = kind(*kind.fit(data, **({} if family == "gumbel" else {"floc": 0})))
    law = ss.Fitted(family, data, "point")
    np.testing.assert_allclose(quantiles(law), quantiles(theirs), rtol=2e-4)
    assert law.log_likelihood == pytest.approx(theirs.logpdf(data).sum(), abs=1e-5)


def test_rivals_are_those_that_fit_about_as_well(rng):
    few, many = (SOURCES["gumbel"].rvs(n, random_state=rng) for n in (10, 5000))
    assert {"normal", "lognormal"} <= {it.family for it in ss.Fitted("gumbel", few).rivals()}
    assert ss.Fitted("gumbel", many).rivals() == []
    assert ss.Fitted("normal", many).rivals()[0].family == "gumbel"


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (ss.maximum_of(stats.gumbel_r(3, 2), 18250), stats.gumbel_r(3 + 2 * np.log(18250), 2)),
        (ss.minimum_of(stats.weibull_min(4), 1e6), stats.weibull_min(4, scale=1e6**-0.25)),
        (ss.maximum_of(stats.uniform(), 1), stats.uniform()),
        (ss.minimum_of(stats.norm(), 2.5), stats.powernorm(2.5)),
        (ss.minimum_of(ss.Bounded(stats.expon(), 1), 5), stats.expon(1, 0.2)),
    ],
)
def test_extremes_match_their_closed_forms(law, exact):
    np.testing.assert_allclose(quantiles(law), quantiles(exact), rtol=1e-6)


def test_the_largest_of_many_gamma_loads_keeps_its_tail():
    load = stats.gamma(2, scale=3)
    law = ss.maximum_of(load, 18250)
    logs = 18250 * np.log1p(-load.sf(quantiles(law)))
    np.testing.assert_allclose(np.where(SCORES < 0, np.exp(logs), -np.expm1(logs)), TAILS, 1e-8)
    assert integrate.quad(law.pdf, 10, 200, points=[35])[0] == pytest.approx(1)


def test_the_largest_count_is_discrete():
    law, counts = ss.maximum_of(stats.poisson(2), 50), np.arange(3, 14)
    np.testing.assert_allclose(law.cdf(counts), stats.poisson(2).cdf(counts) ** 50, rtol=1e-9)
    assert InputSpace([law], None).discrete == [0]


def test_the_number_of_values_may_be_random():
    inputs = {"n": stats.uniform(1, 9), "x": lambda n: ss.maximum_of(stats.gumbel_r(), n)}
    n, x = InputSpace(inputs, None).from_standard(np.column_stack([SCORES[::-1], SCORES])).T
    np.testing.assert_allclose(x - np.log(n), quantiles(stats.gumbel_r()), rtol=1e-8)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ss.Fitted("normal", [1, 2]), "3 to 100,000 values, not 2"),
        (lambda: ss.Fitted("normal", [2, 2, 2]), "no spread"),
        (lambda: ss.Fitted("normal", [1, 2, np.nan]), "finite"),
        (lambda: ss.Fitted("lognormal", [1, 2, 0]), "lies above 0, but the data hold 0"),
        (lambda: ss.Fitted("beta", [1, 2, 3]), "family must be one of"),
        (lambda: ss.maximum_of(stats.norm(), 0), "at least 1"),
        (
            lambda: ss.maximum_of(ss.Bounded(ss.Fitted("normal", [1, 2, 4]), 0), 9),
            "share the doubt",
        ),
        (lambda: InputSpace({"a": ss.Row(ss.Fitted("normal", [1, 2, 4]), 5)}, None), "'a' would"),
        (
            lambda: InputSpace([ss.Fitted("normal", [1, 2, 4]), stats.norm()], [("x1", "x2", 0.3)]),
            "'x1' has no finite variance.*rank_correlation",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("family", SOURCES)
@pytest.mark.parametrize("sample", [[1, 3, 20, 2.5], 1e5 + np.arange(30)])
def test_any_sample_gives_rising_finite_quantiles(family, sample):
    x = ss.Fitted(family, sample).from_score(np.linspace(-37, 37, 999))
    assert np.isfinite(x).all()
    assert (np.diff(x) >= 0).all()
