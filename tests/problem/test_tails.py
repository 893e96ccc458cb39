"""Every law is transformed correctly, in both tails, or refused by name."""

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont

import subsetsim as ss
from subsetsim.problem.marginals import Marginal

SLOW = {"levy_stable", "studentized_range", "kstwo", "ksone"}  # seconds for each point
GARBLED_FAR_OUT = {"jf_skew_t"}
U = np.array([-6.3, -4.4, -2.6, -0.9, -0.1, 0.2, 1.7, 3.5, 5.2, 6.3])


def histogram(*counts):
    return stats.rv_histogram((np.array(counts, float), np.arange(len(counts) + 1)), density=False)


def with_uniform(weight):
    parts = [stats.Normal(), stats.Uniform(a=50, b=51)]
    return stats.Mixture(parts, weights=[1 - weight, weight])


LAWS = {
    **{
        name: getattr(stats, name)(*shapes)
        for name, shapes in distcont
        if name not in SLOW | GARBLED_FAR_OUT
    },
    "pearson3 with an end": stats.pearson3(2, 10, 2),
    "empty end bins": histogram(0, 0, 1, 5, 2, 0, 0),
    "gaps": histogram(1, 0, 4, 0, 1e-3, 0),
    "a distant part": with_uniform(1e-3),
    "a faint distant part": with_uniform(1e-9),
    "two peaks": stats.Mixture([stats.Normal(), stats.Normal(mu=50, sigma=0.1)]),
    "truncated": stats.truncate(stats.Normal(), -1, 2),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_each_tail_holds_its_probability(law):
    x = Marginal("it", law).from_standard(U)
    upper, outwards = getattr(law, "sf", None) or law.ccdf, np.sign(U) * 1e-13 * np.abs(x)
    inner, outer = (np.where(U < 0, law.cdf(at), upper(at)) for at in (x - outwards, x + outwards))
    wanted = special.ndtr(-np.abs(U))
    assert np.all(outer <= 1.001 * wanted + 1e-11)
    assert np.all(inner >= 0.999 * wanted - 1e-11)


@pytest.mark.parametrize(
    ("law", "threshold", "side", "truth"),
    [
        (stats.vonmises(4), 2.5, "above", stats.vonmises(4).sf(2.5)),
        (stats.pearson3(2, 10, 2), 8.002, "below", -np.expm1(-0.001)),
        (histogram(0, 0, 1, 5, 2, 0, 0), 4.996, "above", 1e-3),
        (with_uniform(1e-3), 50.5, "above", 5e-4),
    ],
)
def test_probabilities_under_awkward_laws(law, threshold, side, truth):
    result = ss.monte_carlo(ss.Problem(lambda x: x[:, 0], [law], threshold, side), 10**5, rng=0)
    low, high = result.interval(0.999)
    assert 0 < low < truth < high


def test_nothing_lands_in_an_empty_bin():
    x = Marginal("it", histogram(0, 0, 1, 5, 2, 0, 0)).from_standard(np.array([-30.0, -9, 9, 30]))
    np.testing.assert_allclose(x, [2, 2, 5, 5], atol=1e-6)


class Contradictory(stats.rv_continuous):
    def _pdf(self, x):
        return stats.norm.pdf(x)

    def _cdf(self, x):
        return 0.1 + 0.8 * special.ndtr(x)

    def _ppf(self, q):
        return special.ndtri(q)


def test_a_law_that_contradicts_itself_is_refused_by_name():
    with pytest.raises(ValueError, match="lower tail of 'wind' cannot be computed"):
        ss.Problem(abs, {"wind": Contradictory()()}, 0)
