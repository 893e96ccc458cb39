"""Copulas against their closed forms, which mpmath differentiates with 250 digits."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import subsetsim as ss
from subsetsim.problem.inputs import InputSpace

GENERATORS = {
    "clayton": (lambda u, a: u**-a - 1, lambda t, a: (1 + t) ** (-1 / a)),
    "gumbel": (lambda u, a: (-mp.log(u)) ** a, lambda t, a: mp.exp(-(t ** (1 / a)))),
    "frank": (
        lambda u, a: -mp.log(mp.expm1(-a * u) / mp.expm1(-a)),
        lambda t, a: -mp.log1p(mp.exp(-t) * mp.expm1(-a)) / a,
    ),
}
SCORES = [-8, -3, 0.2, 4, 8]
ALL = [("gaussian", None), ("t", 3), ("gumbel", None), ("clayton", None), ("frank", None)]


def normals(size, *copulas, correlation=None):
    return InputSpace({"z": ss.Row(stats.norm(), size)}, correlation, None, list(copulas))


def conditional(family, theta, z):
    """The law of the last member given the others, at its value."""
    to_t, from_t = GENERATORS[family]
    theta = mp.mpf(theta)
    *earlier, last = (to_t(mp.ncdf(it), theta) for it in z)
    s, k = sum(earlier), len(earlier)
    slopes = [mp.diff(lambda t: from_t(t, theta), it, k, h=it * 1e-40) for it in (s + last, s)]
    return slopes[0] / slopes[1]


@pytest.mark.parametrize(
    ("family", "theta", "size"),
    [
        *(("clayton", it, 2) for it in (0.01, 4, 30)),
        *(("gumbel", it, 2) for it in (1.001, 1.1, 2, 12)),
        *(("frank", it, 2) for it in (-30, -2, 0.05, 5, 40)),
        *((family, 3, 4) for family in GENERATORS),
    ],
)
def test_archimedean_copulas_keep_both_tails(family, theta, size, rng):
    u = rng.choice(SCORES, (25, size))
    u[:, -2:] = [(a, b) for a in SCORES for b in SCORES]
    z = normals(size, ss.Copula(family, ["z"], theta=theta)).from_standard(u)
    with mp.workdps(250):
        chances = [conditional(family, theta, it) for it in z.tolist()]
        tails = [float(min(it, 1 - it)) for it in chances]
    np.testing.assert_allclose(tails, special.ndtr(-np.abs(u[:, -1])), rtol=1e-6)
    assert [it > 0.5 for it in chances] == list(u[:, -1] > 0)


@pytest.mark.parametrize("df", [1, 4.5, 60])
def test_the_t_copula_keeps_both_tails(df):
    u, rho = np.array([(a, b) for a in SCORES for b in SCORES]), 0.6
    z = normals(2, ss.Copula("t", ["z"], rho=rho, df=df)).from_standard(u)
    first, second = (np.sign(z) * stats.t.isf(special.ndtr(-np.abs(z)), df)).T
    scale = np.sqrt((df + first**2) * (1 - rho**2) / (df + 1))
    tails = stats.t.sf(np.abs(second - rho * first) / scale, df + 1)
    np.testing.assert_allclose(tails, special.ndtr(-np.abs(u[:, 1])), rtol=1e-6)


def test_a_t_group_has_the_density_of_scipys(rng):
    rho, df, step = 0.4, 5, 1e-5
    space, u = normals(4, ss.Copula("t", ["z"], rho=rho, df=df)), rng.standard_normal(4)
    t = stats.t.ppf(special.ndtr(space.from_standard(u + step * np.eye(5, 4, -1))), df)
    density = stats.norm.pdf(u).prod() / np.linalg.det((t[1:] - t[0]) / step)
    law = stats.multivariate_t(shape=rho + (1 - rho) * np.eye(4), df=df)
    assert density == pytest.approx(law.pdf(t[0]), rel=1e-3)


@pytest.mark.parametrize(("family", "df"), ALL)
def test_every_pair_of_a_group_has_the_stated_tau_and_its_own_law(family, df, rng):
    n = 6000
    z = normals(3, ss.Copula(family, ["z"], 0.5, df=df)).from_standard(rng.standard_normal((n, 3)))
    for i, j in ((0, 1), (0, 2), (1, 2)):
        # Under independence the sd of τ is √(4 / 9n), and dependence lowers it.
        assert stats.kendalltau(z[:, i], z[:, j])[0] == pytest.approx(
            0.5, abs=4 * (4 / 9 / n) ** 0.5
        )
        assert stats.kstest(z[:, j], "norm").pvalue > 1e-4


@given(
    st.sampled_from(ALL), st.floats(0, 0.95), st.lists(st.floats(-8, 8), min_size=2, max_size=12)
)
def test_to_standard_undoes_any_copula(kind, tau, u):
    space = normals(len(u), ss.Copula(kind[0], ["z"], tau, df=kind[1]))
    z = space.from_standard(np.array([u]))
    assert np.isfinite(z).all()
    if np.abs(z).max() < 19:
        np.testing.assert_allclose(space.to_standard(z), [u], atol=1e-5)


def test_pairs_form_a_tree_in_any_order_and_may_hang_on_a_correlation(rng):
    copulas = [
        ss.Copula("clayton", ["z[3]", "z[4]"], 0.3),
        ss.Copula("frank", ["z[0]", "z[3]"], -0.4),
        ss.Copula("gumbel", ["z[0]", "z[2]"], 0.6),
    ]
    space, n = normals(5, *copulas, correlation=[("z[1]", "z[2]", 0.5)]), 6000
    z = space.from_standard(u := rng.standard_normal((n, 5)))
    for i, j, tau in ((3, 4, 0.3), (0, 3, -0.4), (0, 2, 0.6), (1, 2, 1 / 3)):
        assert stats.kendalltau(z[:, i], z[:, j])[0] == pytest.approx(
            tau, abs=4 * (4 / 9 / n) ** 0.5
        )
    np.testing.assert_allclose(space.to_standard(z), u, atol=1e-7)
    assert space.sources([0]) == {0, 1, 2}


def test_ranks_are_spearmans(rng):
    space = InputSpace([stats.cauchy(), stats.expon()], None, [[1, 0.7], [0.7, 1]])
    x = space.from_standard(rng.standard_normal((40_000, 2)))
    assert stats.spearmanr(x)[0] == pytest.approx(0.7, abs=4 * (1 - 0.7**2) * 1.1 / 200)


@pytest.mark.parametrize("digits", [None, 3, 6])
@pytest.mark.parametrize("law", [stats.norm(), stats.lognorm(0.15)])
def test_a_singular_matrix_gives_fewer_dimensions(digits, law, rng):
    places = np.linspace(0, 1, 100)
    matrix = np.exp(-np.square((places[:, None] - places) / 0.3))
    space = InputSpace([law] * 100, matrix.round(digits) if digits else matrix)
    factor = space.correlate(np.eye(space.dimension)).T
    normal = matrix if law.dist.name == "norm" else np.log1p(matrix * np.expm1(0.15**2)) / 0.15**2
    assert space.dimension < 25
    np.testing.assert_allclose(factor @ factor.T, normal, atol=0.002 if digits == 3 else 1e-4)
    x = space.from_standard(rng.standard_normal((5, space.dimension)))
    np.testing.assert_allclose(space.from_standard(space.to_standard(x)), x, atol=0.01)
    assert np.abs(space.to_standard(rng.permuted(x, axis=1))).min() > 30


def test_nearly_one_is_not_one():
    assert InputSpace([stats.norm()] * 2, [[1, 0.999999], [0.999999, 1]]).dimension == 2
    assert InputSpace([stats.uniform()] * 2, [[1, -1], [-1, 1]]).dimension == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"family": "gumbel", "tau": -0.2}, "tau from 0 to"),
        ({"family": "gumbel", "theta": 0.5}, "theta = 0.5 lies outside"),
        ({"family": "frank", "tau": 1}, "to 0.98"),
        ({"family": "clayton", "tau": 0.2, "theta": 2}, "either tau or theta"),
        ({"family": "gaussian", "theta": 2}, "either tau or rho"),
        ({"family": "t", "tau": 0.2}, "needs its degrees of freedom"),
        ({"family": "joe", "tau": 0.2}, "family must be one of"),
    ],
)
def test_a_bad_copula_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        ss.Copula(inputs=["a", "b"], **arguments)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        (["ab", "bc", "ca"], "'.' and '.' are both tied already"),
        (["an"], "'n' is discrete"),
        (["ad"], "'d' depends on other inputs"),
        (["aq"], "'q' is derived"),
        (["af"], r"'f\[0\]' is part of a field"),
        (["aa"], "listed twice"),
        (["a"], "joins 2 to 100"),
        (["ax"], "'x' is no input"),
    ],
)
def test_what_a_copula_cannot_join_is_refused_by_name(groups, words):
    inputs = dict.fromkeys("abc", stats.norm()) | {"n": stats.poisson(2)}
    inputs |= {"d": lambda a: stats.norm(a), "q": ss.Derived(lambda a: 2 * a)}
    inputs["f"] = ss.Field(stats.norm(), [0, 1], length=1)
    with pytest.raises(ValueError, match=words):
        InputSpace(inputs, None, None, [ss.Copula("frank", list(it), 0.3) for it in groups])
