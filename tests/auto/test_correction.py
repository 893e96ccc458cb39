"""The estimator, on surrogates that are wrong in a known way."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest
from generator import generate
from hard_problems import tail
from scipy import special, stats
from support import assert_coverage, assert_mean

import subsetsim as ss
from subsetsim.auto import correction
from subsetsim.auto.correction import Outlook, Round
from subsetsim.auto.fallback.mixture import Mixture as FittedMixture
from subsetsim.auto.integral import Mixture, Pool
from subsetsim.auto.steps.validation import Validation


@dataclass(frozen=True)
class Plane:
    """An event that puts the boundary of x0 > 3 at `place`."""

    place: float
    sd: float
    blur: dict = field(default_factory=dict)
    surrogate = SimpleNamespace(processes=[])

    def scores(self, points):
        return (points[:, 0] - self.place) / self.sd, np.full(len(points), -1)

    def forecast(self, points):
        return None

    def deciding(self, forecast):
        return []


def play(event, is_shifted, size, rng, error=lambda points: 0.0):
    pool = Pool.drawn(event, Mixture.about(np.array([[event.place, 0.0]])), 20_000, rng)
    played = Round.drawn(pool, Outlook.reading(pool, is_shifted), size, 0.0, rng)
    margins = played.points[:, 0] - 3 + error(played.points)
    played.read(margins, margins / event.sd - played.pool.scores[played.rows])
    return played


def estimates(event, is_shifted, rng, **options):
    rounds = ([play(event, is_shifted, 40, rng, **options)] for _ in range(80))
    return [correction.tally(it, 0.05) for it in rounds]


@pytest.mark.parametrize("place", [2.7, 3.0, 3.3])
def test_outcomes_are_unbiased_however_wrong_the_surrogate(place, rng):
    assert_mean([it.probability for it in estimates(Plane(place, 0.1), False, rng)], tail(3))


def test_a_round_that_was_sure_and_far_off_hardly_counts(rng):
    """Its integral is 17 times the truth. By its own variance it would get a fifth."""
    rounds = [play(Plane(2.0, 0.001), False, 10, rng), play(Plane(3.0, 0.1), False, 40, rng)]
    assert correction.tally(rounds, 0.05).shares[0] < 0.1 / 17


@pytest.mark.parametrize("is_shifted", [True, False])
def test_noise_and_a_tilt_are_corrected_with_an_honest_error(is_shifted, rng):
    def error(points):
        return 0.06 * points[:, 1] + 0.08 * rng.standard_normal(len(points))

    truth, found = (
        tail(3 / np.hypot(1, 0.1)),
        estimates(Plane(3.05, 0.1), is_shifted, rng, error=error),
    )
    assert_mean([it.probability for it in found], truth)
    squares = sum(((it.probability - truth) / (it.cov * it.probability)) ** 2 for it in found)
    assert stats.chi2.ppf(1e-4, 80) / 1.3 < squares < stats.chi2.isf(1e-4, 80)


def test_a_round_that_was_far_too_high_hardly_counts(rng):
    high = play(Plane(0.5, 0.02), True, 8, rng, error=lambda points: 2.5)
    total = correction.tally([high, play(Plane(3, 0.02), True, 8, rng)], 0.05)
    assert total.probability == pytest.approx(special.ndtr(-3), rel=4 * total.cov)
    assert total.cov < 0.05


def test_a_poor_round_hardly_counts(rng):
    poor, good = play(Plane(3.3, 0.4), False, 40, rng), play(Plane(3, 0.02), True, 10, rng)
    assert correction.tally([poor, good], 0.05).shares[0] < 0.05


@pytest.mark.parametrize("d", [1, 3, 60])
def test_the_weights_of_both_mixtures_are_right(d, rng):
    centres = np.outer([-3.2, 3.2], np.eye(d)[0])
    mixture, seeds = Mixture.about(centres), centres[rng.integers(2, size=2000)]
    points = mixture.sample(5000, rng)
    adapted = mixture.adapted(points, mixture.weights(points) * (np.abs(points[:, 0]) > 3))
    points = adapted.sample(40_000, rng)
    fitted = FittedMixture(seeds + rng.normal(size=(2000, d)), rng).sample(40_000, rng)
    for sample, weights in ((points, adapted.weights(points)), fitted):
        assert_mean(weights * (np.abs(sample[:, 0]) > 3), 2 * tail(3))


def test_intervals_cover_on_generated_problems():
    """Their errors come from the surrogate and the noise, and not only from the integral."""
    simple = {"inputs": 3, "further mode": "none", "coarser": "none", "crashes": "none"}
    shapes = ("parabola", "wave", "sum", "bowl")
    cases = [generate(seed, shape=shapes[seed % 4], noise=0.02, **simple) for seed in range(80)]
    results = [ss.estimate(it.problem, 0.1, rng=seed) for seed, it in enumerate(cases)]
    assert all(it.status == "converged" for it in results)
    assert_coverage(results, [it.truth for it in cases])


def test_the_test_of_coverage_fails_at_80_percent():
    def results(hits):
        return [SimpleNamespace(interval=lambda _, i=i: (0, 2 * (i < hits))) for i in range(160)]

    assert_coverage(results(152), 1)
    with pytest.raises(AssertionError):
        assert_coverage(results(128), 1)
    with pytest.raises(AssertionError, match="too few"):
        assert_coverage(results(160)[:20], 1)


def test_rounds_grow_while_the_foreseen_variance_keeps_promising_the_end(monkeypatch):
    """As after one huge term. Each round costs a fit, and a look at all earlier rounds."""
    monkeypatch.setattr(Validation, "needed", lambda self: 0.0)
    monkeypatch.setattr(Validation, "is_done", False)
    sizes = []

    def plane(x):
        sizes.append(len(x))
        return x.sum(axis=1)

    result = ss.estimate(ss.Problem(plane, [stats.norm()] * 2, 4), 0.05, 150, rng=0)
    assert result.purposes.count("validation") > 100
    assert len(sizes) < 45  # rounds of two would be over 50
    assert max(sizes[-2:]) >= 10
