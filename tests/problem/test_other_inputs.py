"""Discrete, bounded and dependent inputs."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import subsetsim as ss
from subsetsim.problem.inputs import InputSpace

U = np.array([-9.0, -4.1, -1.2, 0.1, 2.3, 6.0, 9.0])
VALUES = stats.rv_discrete(values=([0.5, 2, 7.25], [1e-6, 0.9 - 1e-6, 0.1]))


def mapped(law, u=U):
    return InputSpace([law], None).from_standard(u[:, None])[:, 0]


@pytest.mark.parametrize(
    "law",
    [stats.poisson(2), stats.poisson(1e5, loc=3), stats.binom(9, 0.3), stats.geom(0.01), VALUES],
)
def test_a_discrete_input_is_the_quantile_of_its_score(law):
    x = mapped(law)
    below, above = law.cdf(x), law.sf(x)
    before, after = law.cdf(x - 0.1), law.sf(x - 0.1)
    lower, upper = special.ndtr(U), special.ndtr(-U)
    assert np.all(
        np.where(U < 0, (before < lower) & (lower <= below), (above < upper) & (upper <= after))
    )
    space = InputSpace([law], None)
    np.testing.assert_array_equal(space.from_standard(space.to_standard(x[:, None]))[:, 0], x)


@given(st.floats(-12, 12), st.floats(0.01, 20))
def test_a_bounded_normal_is_scipys_truncated_one(lower, width):
    x = mapped(ss.Bounded(stats.norm(), lower, lower + width), np.append(U, [-37, 37]))
    assert np.all((lower <= x) & (x <= lower + width))
    exact = stats.truncnorm(lower, lower + width)
    expected = np.where(U < 0, exact.ppf(special.ndtr(U)), exact.isf(special.ndtr(-U)))
    np.testing.assert_allclose(x[:5], expected[:5], atol=1e-5 * min(width, 1))


def test_bounds_on_a_count_are_included():
    x = mapped(ss.Bounded(stats.poisson(2), 1, 4), special.ndtri((np.arange(6000) + 0.5) / 6000))
    masses = stats.poisson(2).pmf([1, 2, 3, 4])
    np.testing.assert_allclose(
        np.bincount(x.astype(int)) / 6000, [0, *masses / masses.sum()], atol=4e-4
    )


def test_a_bound_at_zero_is_included_when_the_count_is_shifted():
    law = ss.Bounded(stats.poisson(2, loc=-3), 0)
    assert law.mass == pytest.approx(stats.poisson(2).sf(2))
    assert mapped(law).min() == 0


def on_arrays(a):
    return stats.norm(a**2, np.where(a > 1, 2, 1))


def one_by_one(a):
    return stats.norm(math.pow(a, 2), 2 if a > 1 else 1)


@pytest.mark.parametrize("function", [on_arrays, one_by_one])
def test_a_dependent_input_follows_its_parent(function, rng):
    space = InputSpace({"a": stats.norm(), "b": function, "c": on_arrays}, None)
    u = rng.standard_normal((400, 3))
    x = space.from_standard(u)
    np.testing.assert_allclose(x[:, 1], u[:, 0] ** 2 + (1 + (u[:, 0] > 1)) * u[:, 1], atol=1e-6)
    np.testing.assert_allclose(space.to_standard(x), u, atol=1e-6)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(space)).from_standard(u[:5]), space.from_standard(u[:5])
    )


def test_bounded_inputs_and_parents_keep_their_correlation(rng):
    inputs = {"a": ss.Bounded(stats.norm(), 0), "b": stats.norm(), "c": on_arrays}
    space = InputSpace(inputs, [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    x = space.from_standard(rng.standard_normal((40_000, 3)))
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(0.5, abs=4 * 0.75 / 200)


RARE_IN_THE_MIDDLE = stats.rv_discrete(values=([0, 1, 2], [0.5, 0.01, 0.49]))
LINKED = [[1, 0.3], [0.3, 1]]


@pytest.mark.parametrize(
    ("inputs", "correlation", "words"),
    [
        ({"a": stats.norm(), "n": stats.poisson(2)}, LINKED, "'n' is discrete"),
        ({"a": stats.norm(), "b": on_arrays}, LINKED, "'b' depends on other inputs"),
        ({"b": on_arrays, "a": stats.norm()}, None, "Put 'a' first"),
        ({"a": lambda b: stats.norm(b), "b": on_arrays}, None, "cycle: a → b → a"),
        ({"a": on_arrays}, None, "cycle: a → a"),
        ({"load": stats.norm(), "b": lambda laod: stats.norm(laod)}, None, "Did you mean 'load'"),
        (
            {"a": stats.norm(1), "b": lambda a: stats.norm(0, a)},
            None,
            "'b' has invalid param.* at a=",
        ),
        ({"a": stats.norm(), "b": lambda a: a}, None, "'b' must be a univariate"),
        ({"a": stats.norm(), "b": lambda a: RARE_IN_THE_MIDDLE}, None, "'b' has a rare value"),
        ({"a": ss.Bounded(stats.uniform(), 2, 3)}, None, "bounds of 'a' leave nothing"),
    ],
)
def test_what_cannot_be_is_refused_by_name(inputs, correlation, words):
    with pytest.raises((TypeError, ValueError), match=words):
        InputSpace(inputs, correlation)


def test_a_dependent_count_may_have_a_step_at_its_median():
    inputs = {"a": stats.norm(), "n": lambda a: stats.binom(3, 1 / (1 + np.exp(-a)))}
    result = ss.monte_carlo(ss.Problem(None, inputs, failure="n > 1"), 20_000, rng=0)
    assert result.probability == pytest.approx(0.5, rel=4 * result.cov)  # by symmetry
