from functools import partial

import numpy as np
import pytest
from scipy import special, stats
from support import assert_coverage, assert_mean, covers, standard_problem

import subsetsim as ss
from subsetsim.evaluation.limit_state import LimitState

TRUTH = special.ndtr(-5 / np.sqrt(2))
METHODS = {
    "mc": partial(ss.monte_carlo, m=300_000),
    "subset": ss.subset_simulation,
    "au_beck": partial(ss.subset_simulation, move="au_beck"),
    "bss": ss.bayesian_subset_simulation,
    "sequential": partial(ss.sequential_design, criterion="egl", m=150_000, steps=20),
    "svm": partial(ss.svm_subset_simulation, m=10_000),
}


def hashed(x):
    """Uniform in [0, 1), and always the same at one point."""
    bits = np.ascontiguousarray(x).view(np.uint64).sum(axis=1)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return bits / 2.0**64


def crashing(where=lambda g: False, rate=0.03, **options):
    def model(x):
        g = x[:, 0] - x[:, 1]
        return np.where(where(g) | (hashed(x) < rate), np.nan, g)

    inputs = [stats.norm(10, 1), stats.norm(5, 1)]
    return ss.Problem(model, inputs, 0, "below", on_error="skip", **options)


@pytest.mark.parametrize("name", METHODS)
def test_crashes_at_random_are_left_out(name):
    result = METHODS[name](crashing(rate=0.1), rng=1)
    assert result.status == "converged"
    assert covers(result, TRUTH)
    assert f"at {result.n_errors:,} of {result.n_evaluations:,} points" in result.message
    assert result.message.endswith("were skipped.")


@pytest.mark.parametrize("name", ["subset", "bss"])
def test_crashes_at_random_give_no_bias_and_few_alarms(name):
    results = [METHODS[name](crashing(), rng=seed) for seed in range(60)]
    alarms = sum(result.status != "converged" for result in results)
    assert stats.binom.sf(alarms - 1, len(results), 0.002) > 1e-3
    assert_mean([result.probability for result in results], TRUTH)
    assert_coverage(results, TRUTH)


def test_monte_carlo_divides_by_the_points_that_are_left():
    problem = standard_problem(
        lambda x: np.where(hashed(x) < 0.4, np.nan, x[:, 0]), on_error="skip"
    )
    result = ss.monte_carlo(problem, 10_000, rng=0)
    assert result.trials == 10_000 - result.n_errors
    assert covers(result, 0.5)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("where", [lambda g: g < 0, lambda g: abs(g) < 0.2], ids=["in", "edge"])
def test_crashes_at_failure_are_not_left_out_in_silence(name, where):
    limit = {"max_evaluations": 1200} if name == "svm" else {}
    result = METHODS[name](crashing(where), rng=0, **limit)
    assert result.status == "unreliable"
    assert all(words in result.message for words in ("gather where failure is", "'fail' or 'safe'"))
    assert result.probability > 0 or result.interval() == (0, 1)


@pytest.mark.parametrize("name", ["mc", "subset"])
@pytest.mark.parametrize("d", [2, 30])
def test_crashes_in_one_of_two_modes_are_noticed(name, d):
    def model(x):
        return np.where((x[:, 0] > 3) | (hashed(x) < 0.03), np.nan, 3 - np.abs(x[:, 0]))

    assert METHODS[name](standard_problem(model, d, on_error="skip"), rng=0).status == "unreliable"


def test_the_check_outlasts_its_memory(monkeypatch):
    monkeypatch.setattr("subsetsim.evaluation.skips._MOST_KEPT", 30_000)
    assert METHODS["mc"](crashing(), rng=0).status == "converged"
    assert "gather" in METHODS["mc"](crashing(lambda g: g < 0), rng=0).message


@pytest.mark.parametrize("name", ["subset", "bss", "sequential"])
def test_retries_that_succeed_leave_the_estimate_as_it_was(name):
    def model(x):
        failed = crashes.random(len(x)) < 0.1
        return np.where(failed, np.nan, x[:, 0] - x[:, 1])

    crashes, clean = np.random.default_rng(0), crashing(rate=0)
    result = METHODS[name](ss.Problem(model, clean.inputs, 0, "below", retries=9), rng=0)
    expected = METHODS[name](clean, rng=0)
    assert (result.probability, result.n_errors) == (expected.probability, 0)
    assert result.n_evaluations > expected.n_evaluations


@pytest.mark.parametrize("name", ["mc", "subset", "bss", "sequential"])
def test_a_condition_that_never_gives_a_number_gives_no_result(name):
    problem = ss.Problem(None, {"a": stats.norm()}, None, "sqrt(-1 - a^2) > 0", on_error="skip")
    result = METHODS[name](problem, rng=0)
    assert (result.status, result.interval()) == ("unreliable", (0, 1))


def test_a_skipped_point_is_recorded_but_teaches_nothing():
    problem = standard_problem(lambda x: np.where(x[:, 1] > 0, np.nan, x[:, 0]), on_error="skip")
    limit_state, points = LimitState(problem, record=True), np.array([[1.0, 1], [-2, -1], [3, -1]])
    limit_state(points)
    np.testing.assert_array_equal(limit_state.excesses, [np.nan, 2, -3])
    np.testing.assert_array_equal(limit_state.design[0], points[1:])
    np.testing.assert_array_equal(limit_state.failed, points[1:2])
    assert not limit_state.is_new(points).any()
