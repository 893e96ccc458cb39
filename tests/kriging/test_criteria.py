"""Each criterion against direct simulation of its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import kernels as reference
from support import assert_mean

import subsetsim as ss
from subsetsim.kriging import kernels, sur
from subsetsim.kriging.matern import matern
from subsetsim.kriging.model import Kriging, whole_matrix

CANDIDATES = (0, 7, 19)


class Setting:
    def __init__(self, rng):
        design = rng.uniform(-3, 3, (9, 2))
        self.model = Kriging(design, np.sin(design).sum(axis=1), np.array([3.0, 4.0]), variance=1.3)
        self.points, self.importance = rng.normal(size=(40, 2)), rng.uniform(0.5, 2, 40)
        self.mean, self.sd = self.model.predict(self.points).T

    def merits(self, criterion):
        return ss.Criterion.of(criterion).merits(
            self.model, self.points, self.mean / self.sd, self.sd, self.importance
        )

    def after(self, candidate, z):
        """The mean and sd everywhere, by refitting with a value z sds off the mean."""
        value = self.mean[candidate] + z * self.sd[candidate]
        return self.model.believing(self.points[candidate], value).predict(self.points).T

    def uncertainty(self, mean, sd, of_variance):
        tau = special.ndtr(-np.abs(mean) / sd)
        return tau * (1 - tau) if of_variance else tau


@pytest.fixture
def setting(rng):
    return Setting(rng)


@pytest.mark.parametrize("name", ["sur3", "sur4"])
def test_j3_and_j4(name, setting, rng):
    now = setting.importance @ setting.uncertainty(setting.mean, setting.sd, name == "sur4")
    for j in CANDIDATES:
        draws = [
            setting.importance @ setting.uncertainty(*setting.after(j, z), name == "sur4")
            for z in rng.normal(size=1500)
        ]
        assert_mean(draws, now - setting.merits(name)[j])


@pytest.mark.parametrize("name", ["sur1", "sur2"])
def test_j1_and_j2(name, setting, rng):
    def square(j, z):
        return (
            setting.importance @ np.sqrt(setting.uncertainty(*setting.after(j, z), name == "sur2"))
        ) ** 2

    nodes, weights = special.roots_hermitenorm(12)
    for j in CANDIDATES:
        ours = -setting.merits(name)[j]
        assert ours == pytest.approx(
            np.average([square(j, z) for z in nodes], weights=weights), rel=1e-3
        )
        # Twelve nodes miss the kinks of τ by a few per cent, which these draws do not resolve.
        assert_mean([square(j, z) for z in rng.normal(size=300)], ours)


def plain_expected_square(r, h, importance, of_variance):
    nodes, weights = special.roots_hermitenorm(12)
    after = (h + np.multiply.outer(nodes, r)) / np.sqrt(np.maximum(1 - r * r, 1e-16))
    tau = special.ndtr(-np.abs(after))
    sums = np.sqrt(tau * (1 - tau) if of_variance else tau) @ importance
    return np.average(sums**2, axis=0, weights=weights)


@given(st.integers(0, 2**32), st.floats(0.3, 4), st.booleans())
def test_weak_correlations_are_summed_to_a_hundredth_of_what_they_change(seed, spread, of_variance):
    rng = np.random.default_rng(seed)
    h, importance = spread * rng.normal(size=200), rng.random(200)
    r = 0.03 + 0.04 * rng.normal(size=(200, 200))
    r = (r + r.T) / np.sqrt(2)
    plain, unchanged = (plain_expected_square(it, h, importance, of_variance) for it in (r, 0 * r))
    errors = sur.expected_square([(0, r)], h, importance, of_variance) - plain
    assert np.abs(errors).max() < 0.01 * np.abs(plain - unchanged).max()


@given(
    st.integers(0, 2**32),
    st.integers(1, 130),
    st.floats(-2, 0.7),
    st.integers(-60, 60),
    st.booleans(),
)
def test_the_fast_sums_of_j1_and_j2_match_plain_ones(seed, m, spread, scale, of_variance):
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(m, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    r, h = directions @ directions.T, rng.normal(size=m) * 10**spread
    importance = rng.random(m) * 10.0**scale
    np.testing.assert_allclose(
        sur.expected_square([(0, r)], h, importance, of_variance),
        plain_expected_square(r, h, importance, of_variance),
        rtol=2e-4,
        atol=(1e-10 * importance.sum()) ** 2,
    )


@pytest.mark.parametrize("window", [None, 0.5])
def test_timse(window, setting):
    weights = setting.importance * stats.norm.pdf(
        setting.mean, scale=np.sqrt((window or 0) + setting.sd**2)
    )
    remaining = [weights @ setting.after(j, 0)[1] ** 2 for j in range(40)]  # (3.28)
    merits = setting.merits(ss.Criterion("timse", window=window))
    np.testing.assert_allclose(weights @ setting.sd**2 - merits, remaining, rtol=1e-6)


@pytest.mark.parametrize(("name", "power"), [("bichon", 1), ("ranjan", 2)])
@pytest.mark.parametrize("kappa", [0.5, 2])
def test_bichon_and_ranjan(name, power, kappa, setting, rng):
    merits = setting.merits(ss.Criterion(name, kappa=kappa))
    for j in np.argsort(np.abs(setting.mean) / setting.sd)[[0, 5, 15]]:
        values = rng.normal(setting.mean[j], setting.sd[j], 100_000)
        assert_mean(
            np.maximum((kappa * setting.sd[j]) ** power - np.abs(values) ** power, 0), merits[j]
        )


def test_egl_and_maximin(setting, rng):
    values = rng.normal(setting.mean, setting.sd, (20_000, 40))
    wrong = (values > 0) != (setting.mean > 0)
    for j in np.argsort(-setting.merits("egl"))[[0, 5, 10]]:
        assert_mean(wrong[:, j], special.ndtr(setting.merits("egl")[j]))
    np.testing.assert_allclose(
        setting.merits("maximin"), cdist(setting.points, setting.model.points).min(axis=1)
    )


def test_the_correlation_matrix_is_whole(setting):
    matrix = whole_matrix(setting.model.posterior_correlation(setting.points), 40)
    for j in CANDIDATES:
        np.testing.assert_allclose(
            setting.after(j, 1)[0], setting.mean + matrix[j] * setting.sd, atol=1e-9
        )


@pytest.mark.parametrize("nu", [0.25, 0.5, 1, 2, 3.3, 20])
def test_any_regularity_matches_scikit_learn(nu, rng):
    points = rng.normal(size=(30, 2)) * np.geomspace(0.01, 10, 30)[:, None]
    scaled = points * matern(nu).scale
    expected = reference.Matern(2**-0.5, nu=nu)(points)
    np.testing.assert_allclose(
        kernels.correlation(matern(nu).form, scaled, scaled), expected, atol=1e-8
    )


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: ss.Criterion("sur5"), "criterion"),
        (lambda: ss.Criterion("egl", kappa=1), "kappa has no effect"),
        (lambda: ss.Matern(nu=0), "nu"),
        (lambda: ss.Matern(ranges=[1, -1]), "ranges"),
        (
            lambda: ss.sequential_design(
                ss.benchmarks.cantilever(), covariance=ss.Matern(ranges=[1, 2, 3])
            ),
            "covariance",
        ),
    ],
)
def test_bad_choices_are_named(make, word):
    with pytest.raises(ValueError, match=word):
        make()
