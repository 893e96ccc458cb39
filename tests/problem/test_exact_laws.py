"""No value of a law is lost to rounding, and no two laws are taken for one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import subsetsim as ss
from subsetsim.problem.inputs import InputSpace

LISTED = stats.rv_discrete(values=([0.1, 0.2, 0.7, 3.3], [0.4, 0.3, 0.2999, 0.0001]))
FAMILIES = [(stats.poisson, 0.5), (stats.binom, 20, 0.1), (stats.skellam, 2, 1), (LISTED,)]


def masses_of(law):
    """Those of the steps that standard space is cut into, each from its smaller tail."""
    marginal = InputSpace([law], None).marginals[0]
    low, high = np.append(-np.inf, marginal._steps), np.append(marginal._steps, np.inf)
    upper, lower = special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low)
    return marginal.values, np.where(low > 0, upper, lower)


@given(st.sampled_from(FAMILIES), st.integers(-999, 999), st.booleans())
def test_a_shift_changes_no_mass(family, hundredths, by_name):
    (make, *shapes), loc = family, hundredths / 100
    values, masses = masses_of(make(*shapes, loc=loc) if by_name else make(*shapes, loc))
    plain = masses_of(make(*shapes))[0]
    np.testing.assert_allclose(values, plain + loc, atol=1e-12)
    np.testing.assert_allclose(masses, make(*shapes).pmf(plain), rtol=1e-8, atol=1e-300)


@given(st.integers(-99, 99), st.integers(0, 4), st.integers(1, 6))
def test_bounds_that_are_written_as_decimals_keep_the_values_on_them(tenths, first, more):
    low, high = (float(f"{tenths / 10 + it:.1f}") for it in (first, first + more))
    values, masses = masses_of(ss.Bounded(stats.poisson(2, loc=tenths / 10), low, high))
    expected = stats.poisson(2).pmf(np.arange(first, first + more + 1))
    np.testing.assert_allclose(values[[0, -1]], [low, high], atol=1e-12)
    np.testing.assert_allclose(masses, expected / expected.sum(), rtol=1e-8)


@pytest.mark.parametrize("lower", [1, 0.5])
def test_a_newer_discrete_law_can_be_bounded(lower):
    values, masses = masses_of(ss.Bounded(stats.Binomial(n=20, p=0.1), lower))
    expected = stats.binom(20, 0.1).pmf(np.arange(1, 21)) / stats.binom(20, 0.1).sf(0)
    assert values.tolist() == list(range(1, 21))
    np.testing.assert_allclose(masses, expected, rtol=1e-8)


def test_a_shifted_law_that_depends_on_another_input_maps_back():
    space = InputSpace({"a": stats.norm(), "n": lambda a: stats.poisson(np.exp(a), loc=0.2)}, None)
    x = np.column_stack([np.zeros(12), np.arange(12) + 0.2])
    np.testing.assert_allclose(space.from_standard(space.to_standard(x)), x)


def test_two_families_of_one_name_stay_two(rng):
    calm, storm = (stats.rv_histogram(([1, 1], [0, 1, top]), density=False) for top in (2, 9))
    inputs = {"wind": stats.norm(), "wave": lambda wind: (storm if wind > 1 else calm)(scale=1.0)}
    x = InputSpace(inputs, None).from_standard(u := rng.standard_normal((400, 2)))
    shares = special.ndtr(u[:, 1])
    np.testing.assert_allclose(x[:, 1], np.where(u[:, 0] > 1, storm.ppf(shares), calm.ppf(shares)))


def test_a_kernel_density_is_refused_as_what_it_is():
    with pytest.raises(TypeError, match="kernel density has no quantiles"):
        ss.Problem(None, {"a": stats.gaussian_kde([1.0, 2, 4])}, failure="a > 1")
