import math

import numpy as np
import pytest
from scipy import stats

from reproduction.analysis import measured

REPEATS = 400
SIZES = np.array([1, 2, 4, 8])


def paired(rng):
    luck = rng.gamma(4, 1, 20)
    return measured.paired_ratio(luck * rng.normal(3, 0.3, 20), luck * rng.normal(2, 0.2, 20))


def unequal_ratio(rng):
    return measured.ratio(
        measured.mean(rng.normal(6, 0.6, 3)), measured.mean(rng.normal(2, 0.1, 30))
    )


@pytest.mark.parametrize(
    ("experiment", "truth"),
    [
        (lambda rng: measured.mean(rng.normal(1, 1, 3)), 1),
        (lambda rng: measured.spread(rng.normal(5, 2, 16)), 2),
        (lambda rng: measured.rmse(rng.normal(0.3, 0.4, 12)), 0.5),
        (lambda rng: measured.bias_over_spread(rng.normal(0.5, 1, 30)), 0.5),
        (paired, 1.5),
        (unequal_ratio, 3),
        (
            lambda rng: measured.exponent(
                SIZES, [measured.mean(rng.normal(m**2, 0.2 * m**2, 8)) for m in SIZES]
            ),
            2,
        ),
    ],
)
def test_intervals_cover_the_truth_as_often_as_they_say(experiment, truth, rng):
    intervals = (experiment(rng).interval(0.9) for _ in range(REPEATS))
    coverage = np.mean([low < truth < high for low, high in intervals])
    assert coverage == pytest.approx(0.9, abs=4 * math.sqrt(0.9 * 0.1 / REPEATS))


def test_a_difference_of_means_has_welchs_interval(rng):
    first, second = rng.normal(0, 3, 5), rng.normal(0, 1, 12)
    found = measured.difference(measured.mean(first), measured.mean(second))
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval(0.95)
    assert found.interval(0.95) == pytest.approx(tuple(expected))
    assert found.runs == 5


def test_pairing_cancels_the_luck_of_a_run(rng):
    luck = rng.gamma(4, 1, 50)
    top, bottom = luck * rng.normal(1, 0.02, 50), luck
    apart = measured.ratio(measured.mean(top), measured.mean(bottom))
    assert measured.paired_ratio(top, bottom).error < apart.error / 10


def test_equal_counts_are_not_taken_for_certain():
    low, high = measured.mean_count([2, 2, 2, 2]).interval(0.95)
    assert low < 1.5 < 2.5 < high


@pytest.mark.parametrize("statistic", [measured.mean, measured.spread, measured.rmse])
def test_what_rests_on_no_runs_was_not_run(statistic):
    assert measured.ratio(statistic([]), measured.Measured(1.0)).runs == 0
