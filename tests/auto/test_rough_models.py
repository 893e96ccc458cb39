"""Noise, crashes and jumps."""

import itertools

import numpy as np
import pytest
from hard_problems import HARD_PROBLEMS, tail
from rough_problems import (
    ADVERSARIAL_PROBLEMS,
    CRASHING_PROBLEMS,
    NOISY_PROBLEMS,
    noise_of,
)
from scipy import stats
from support import Counting, advised_budget, covers, standard_problem

import subsetsim as ss
from reproduction.comparison.published.problems import PUBLISHED_PROBLEMS

ROUGH = PUBLISHED_PROBLEMS | ADVERSARIAL_PROBLEMS | CRASHING_PROBLEMS | NOISY_PROBLEMS


@pytest.mark.parametrize(
    "name", ["black_swan", "suspension", "small jump", "divergence, NaN", "divergence, 200"]
)
def test_jumps_poles_and_divergence_take_some_hundreds_of_runs(name):
    problem, truth = ROUGH[name]
    result = ss.estimate(problem, 0.1, 600, rng=0)
    assert (result.status, result.strategy) == ("converged", "guided"), result
    assert covers(result, truth), result


def test_a_jump_does_not_converge_low_at_a_loose_target(rng):
    problem, truth = HARD_PROBLEMS["jump"]
    results = [ss.estimate(problem, 0.2, 600, rng=rng) for _ in range(3)]
    assert all(it.status == "converged" and covers(it, truth) for it in results), results


def test_a_flag_is_not_lost_in_a_smooth_surrogate():
    def model(x):
        return {"flag": 1.0 * (x[:, 0] + x[:, 1] > 4), "u": x[:, 2]}

    problem = ss.Problem(model, [stats.norm()] * 3, failure="flag == 1 or u > 4")
    result = ss.estimate(problem, 0.2, 400, rng=0)
    assert covers(result, tail(4 / np.sqrt(2)) + tail(4)), result
    assert result.causes["flag == 1"] > 0.8


def test_noise_is_reported_and_included():
    problem = standard_problem(lambda x: 4 - x[:, 0] + 0.15 * noise_of(x))
    result = ss.estimate(problem, 0.1, 500, rng=0)
    assert result.status == "converged"
    assert covers(result, tail(4 / np.hypot(1, 0.15)))
    assert 0.075 < result.noise < 0.3
    assert "noisy" in result.message
    # Density times the chance of failure peaks at 4.05, and lucky failures begin near 3.5.
    assert result.modes[0].reliability_index == pytest.approx(4.05, abs=0.25)
    assert ss.Result.from_dict(result.to_dict()).noise == result.noise


def test_the_advised_budget_does_and_the_journal_loses_nothing(tmp_path):
    noisy, truth = NOISY_PROBLEMS["cantilever, 3% noise"]
    model = Counting(noisy.model)
    problem = ss.Problem(model, noisy.inputs, noisy.threshold)
    journal = ss.Journal(tmp_path / "journal", model_id="beam")
    first = ss.estimate(problem, 0.06, 20, rng=0, journal=journal)
    assert first.status == "budget_exhausted"
    result = ss.estimate(problem, 0.06, advised_budget(first), rng=0, journal=journal)
    assert result.status == "converged"
    assert covers(result, truth)
    assert len(np.unique(model.points, axis=0)) == len(model.points) <= result.n_evaluations


def crashing(where, on_error):
    def model(x):
        return np.where(where(x), np.nan, 3.5 - x[:, 0])

    return ss.Problem(model, [stats.norm()] * 2, 0.0, "below", on_error=on_error)


def every_fifth():
    """For no reason in the inputs."""
    calls = itertools.count(1)
    return lambda x: np.array([next(calls) % 5 == 0 for _ in x])


@pytest.mark.parametrize("seed", range(3))
def test_random_crashes_are_skipped_and_counted(seed):
    result = ss.estimate(crashing(every_fifth(), "skip"), 0.05, rng=seed)
    assert result.status == "converged"
    assert result.n_errors == np.isnan(result.evaluated_outputs).sum()
    assert f"no number at {result.n_errors} of" in result.message
    assert "skipped" in result.message
    assert result.n_evaluations < 120
    assert covers(result, tail(3.5))
    assert result.plot().axes


@pytest.mark.parametrize("edge", [2.5, 3.5])
def test_skipped_runs_at_failure_never_converge(edge):
    result = ss.estimate(crashing(lambda x: x[:, 0] > edge, "skip"), 0.05, rng=0)
    assert result.status == "unreliable"
    assert "gather" in result.message
    assert result.n_evaluations < 150


def test_random_crashes_that_count_as_safe_lower_the_probability():
    result = ss.estimate(crashing(every_fifth(), "safe"), 0.1, 250, rng=0)
    assert "crashes here and there" in result.message
    assert result.cov < 0.3
    assert covers(result, 0.8 * tail(3.5))


def test_random_crashes_that_count_as_failures_are_called_out():
    result = ss.estimate(crashing(every_fifth(), "fail"), 0.05, rng=0)
    assert result.status == "unreliable"
    assert "'skip'" in result.message
    assert covers(result, 0.2)


def test_the_share_of_crashes_that_cannot_be_excluded_is_stated():
    result = ss.estimate(crashing(lambda x: x[:, 0] > 99, "fail"), 0.05, rng=0)
    share = stats.beta(1, result.n_evaluations).ppf(0.95)
    assert f"cannot exclude that up to {share:.1%} of all runs crash" in result.message


def test_a_smooth_model_is_not_called_noisy():
    result = ss.estimate(PUBLISHED_PROBLEMS["damped_osc_15"][0], 0.1, 1000, rng=0)
    assert (result.status, result.noise) == ("converged", None)


def test_a_model_that_nearly_always_crashes_is_called_out():
    result = ss.estimate(crashing(lambda x: x.any(axis=1), "skip"), rng=0)
    assert (result.status, result.interval()) == ("unreliable", (0, 1))
    assert result.n_evaluations < 50


def test_a_lone_crash_does_not_end_the_search_for_modes():
    calls = itertools.count(1)

    def model(x):
        margin = np.minimum(3.8 - x[:, 0], 20 * (3.7 + x[:, 2]))
        return np.where([next(calls) == 5 for _ in x], np.nan, margin)

    result = ss.estimate(standard_problem(model, 3, on_error="safe"), 0.15, 400, rng=0)
    assert covers(result, tail(3.8) + tail(3.7)), result
