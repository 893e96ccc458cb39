"""Random fields, rows and derived quantities, as columns that outnumber the coordinates."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.gaussian_process.kernels import RBF, Matern

import subsetsim as ss
from subsetsim.problem.formula import Formula
from subsetsim.problem.inputs import InputSpace

NORMAL = stats.norm()


@pytest.mark.parametrize(
    ("n", "k", "options", "kernel"),
    [
        (60, 1, {"length": 0.3}, RBF(0.3 / 2**0.5)),
        (3000, 2, {"length": [0.5, 0.2]}, RBF(np.array([0.5, 0.2]) / 2**0.5)),
        (900, 1, {"kernel": "exponential", "length": 0.4}, Matern(0.4, nu=0.5)),
        (500, 3, {"kernel": "matern", "length": 1}, Matern(1, nu=1.5)),
        (90, 2, {"kernel": "matern", "length": 1, "smoothness": 2.2}, Matern(1, nu=2.2)),
    ],
)
def test_a_field_has_its_kernel_from_about_the_fewest_terms(n, k, options, kernel, rng):
    points = rng.random((n, k))
    field = ss.Field(NORMAL, points, **options)
    exact, rows = kernel(points[:900]), field.factor[:900]
    assert field.share >= field.wanted_share
    assert np.abs(rows @ rows.T - exact).max() < 10 * (1 - field.wanted_share)
    np.testing.assert_allclose(np.square(field.factor).sum(axis=1), 1)
    assert np.square(rows.mean(axis=0)).sum() == pytest.approx(exact.mean(), rel=1e-3)
    shares = np.cumsum(np.linalg.eigvalsh(exact)[::-1]) / len(exact)
    assert field.n_terms <= 1.5 * (1 + np.searchsorted(shares, field.wanted_share))


def test_a_lone_point_keeps_its_own_variance_and_a_repeated_one_its_twins():
    field = ss.Field(NORMAL, [*np.linspace(0, 1, 5000), 0, 50], length=0.3, variance_share=0.9)
    first, twin, far = field.factor[[0, -2, -1]]
    assert (first @ twin, first @ far) == pytest.approx((1, 0), abs=1e-6)


def mixed():
    return InputSpace(
        {
            "mean": stats.uniform(1, 1),
            "soil": ss.Field(lambda mean: stats.lognorm(0.2, scale=mean), np.arange(40), length=20),
            "snow": ss.Row(stats.gumbel_r(), 3),
            "worst": ss.Derived(lambda snow: snow.max(axis=1)),
            "wet": ss.Row(lambda worst: stats.norm(worst), 2),
            "twice": ss.Derived(lambda soil: 2 * soil),
            "kind": ss.Field(stats.poisson(3), [0, 0.01], length=1),
        },
        [("mean", "snow[1]", 0.4)],
    )


def test_each_column_is_what_it_says(rng):
    space = mixed()
    u = rng.standard_normal((4000, space.dimension))
    x = space.from_standard(u)
    mean, soil, snow, worst, wet, twice, kind = (x[:, it] for it in space.places.values())
    assert space.names[:3] == ("mean", "soil[0]", "soil[1]")
    assert stats.kstest(soil[:, 7] / mean, stats.lognorm(0.2).cdf).pvalue > 1e-4
    assert stats.kstest((wet - worst[:, None]).ravel(), "norm").pvalue > 1e-4
    np.testing.assert_array_equal(worst, snow.max(axis=1))
    np.testing.assert_array_equal(twice, 2 * soil)
    assert kind.mean() == pytest.approx(3, abs=4 * (3 / 4000) ** 0.5)
    some = np.array([3, 44, 46, 50])
    np.testing.assert_allclose(space.values(u, some), x[:, some], rtol=1e-12)


def test_a_point_that_cannot_occur_has_no_place(rng):
    space = InputSpace({name: it for name, it in mixed().laws.items() if name != "kind"}, None)
    x = space.from_standard(u := rng.standard_normal((3, space.dimension)))
    np.testing.assert_allclose(space.to_standard(x), u, atol=1e-6)
    x[0, space.places["worst"]] += 0.5
    x[1, space.places["soil"][5]] *= 2
    x[1, space.places["twice"][5]] *= 2
    assert list(np.abs(space.to_standard(x)).max(axis=1) > 30) == [True, True, False]


def test_a_run_is_known_by_all_that_its_inputs_are_made_of():
    space = mixed()
    assert space.naming([space.places["worst"]]) == [41, 42, 43, 44]
    assert space.naming([space.places["twice"][0]]) == [*range(41), 47]
    assert space.naming([45]) == [45]


def test_a_problem_with_a_field_can_be_pickled(rng):
    problem = ss.Problem(None, {"e": ss.Field(NORMAL, range(9), length=4)}, failure="max(e) > 3")
    u = rng.standard_normal((2, problem.dimension))
    copy = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(copy.space.from_standard(u), problem.space.from_standard(u))


@given(st.integers(-8, 8) | st.none(), st.integers(-8, 8) | st.none())
def test_a_slice_is_pythons_or_is_refused(start, stop):
    x, names = np.arange(7.0) ** 2, ["a", *(f"g[{i}]" for i in range(6))]
    text = f"{'' if start is None else start}:{'' if stop is None else stop}"
    is_sound = max(abs(start or 0), abs(stop or 0)) <= 6 and len(x[1:][start:stop])
    for form in (f"sum(g[{text}])", f"sum((g + a)[{text}])"):
        if is_sound:
            assert Formula(form, names, {}, {"g": range(1, 7)})(x) == x[1:][start:stop].sum()
        else:
            with pytest.raises(ValueError, match="asks for"):
                Formula(form, names, {}, {"g": range(1, 7)})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ss.Field(NORMAL, np.zeros((5, 4)), length=1), r"not \(5, 4\)"),
        (lambda: ss.Field(NORMAL, [0, 1], length=[1, 2]), "length must be one number"),
        (lambda: ss.Field(NORMAL, range(3000), length=0.01), "length is too short"),
        (lambda: ss.Row(NORMAL, 2.5), "size must be a whole number"),
        (lambda: {"b": ss.Derived(lambda a: a), "a": NORMAL}, "Put 'a' first"),
        (lambda: {"a": NORMAL, "b": ss.Derived(lambda a: np.log(a))}, "'b' has no finite value"),
        (lambda: {"a": NORMAL, "b": ss.Derived(lambda a: float(a))}, "It must take arrays"),
        (lambda: {"a": NORMAL, "b": ss.Derived(lambda a: a.sum())}, "must have shape"),
        (lambda: {"a": ss.Row(NORMAL, 2), "a[1]": NORMAL}, "also the name of a member"),
    ],
)
def test_what_cannot_be_is_refused_by_name(make, words):
    with pytest.raises(ValueError, match=words):
        InputSpace(make(), None)
