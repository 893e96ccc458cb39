"""Noise, crashes and jumps, where a surrogate only guides a sample of the model."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hard_problems import HARD_PROBLEMS, tail
from published_problems import PUBLISHED_PROBLEMS
from rough_problems import (
    ADVERSARIAL_PROBLEMS,
    CRASHING_PROBLEMS,
    NOISY_PROBLEMS,
    noise_of,
)
from scipy import stats
from support import Counting, advised_budget, assert_mean, covers, standard_problem

import subsetsim as ss
from subsetsim.auto.crashes import CountedCrashes
from subsetsim.auto.guided import rounds
from subsetsim.auto.guided.guide import Fit, opinions
from subsetsim.auto.guided.strategy import attempt_of
from subsetsim.auto.learning.handover import Handover
from subsetsim.auto.mixture import Mixture
from subsetsim.auto.noise import measure_noise
from subsetsim.auto.surrogate.integration import Pool
from subsetsim.auto.trials import Trials
from subsetsim.evaluation.limit_state import LimitState

ROUGH = PUBLISHED_PROBLEMS | ADVERSARIAL_PROBLEMS | CRASHING_PROBLEMS | NOISY_PROBLEMS


class Plane:
    """A guide that puts the boundary of x0 > 3 at `place`."""

    def __init__(self, place):
        self.place = place

    def predict(self, points):
        return np.column_stack([points[:, 0] - self.place, np.full(len(points), 0.1)])


def play(guide, centre, size, rng):
    mixture = Mixture(rng.normal([centre, 0], [0.3, 1], (500, 2)), rng)
    pool = Pool.of(guide, *mixture.sample(4000, rng))
    proposal = rounds.Proposal.of(guide, mixture, pool, np.asarray)
    return rounds.play(proposal, pool, size, size, lambda x: (x, x[:, 0] - 3), rng)


@pytest.mark.parametrize("place", [2.7, 3.0, 3.3])
def test_a_round_is_unbiased_however_wrong_the_guide(place, rng):
    played = [play(Plane(place), 3.3, 100, rng) for _ in range(60)]
    assert_mean([it.proposal.probability + it.terms.mean() for it in played], tail(3))


def test_a_round_that_could_not_see_a_mode_hardly_counts(rng):
    blind, sighted = play(Plane(6), 6.3, 200, rng), play(Plane(3), 3.3, 50, rng)
    failing = np.column_stack([stats.norm.isf(tail(3) * rng.random(400)), rng.normal(size=400)])
    tally = rounds.tally([blind, sighted], failing, tail(3), sighted.foreseen)
    assert tally.shares[0] < 0.01
    assert abs(tally.probability - tail(3)) < 4 * tally.error < tail(3)


def test_chances_follow_the_law_of_the_errors(rng):
    errors = rng.exponential(size=4000) - 1
    fit = Fit(lambda x: np.column_stack([x, np.ones(len(x))]), np.tile([0, 1], (4000, 1)), errors)
    (opinion,) = opinions(fit, np.zeros((4000, 1)), errors > 0, local=False)
    means = np.array([-2.5, -1, 0])
    chances, truth = stats.norm.cdf(opinion.scores(means[:, None])), np.exp(means - 1)
    assert chances == pytest.approx(truth, rel=0.03, abs=4 * np.sqrt(truth / 4000).max())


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


@pytest.mark.parametrize(("sd", "obstacle"), [(0.15, "noise"), (0, "slow")])
def test_a_slow_surrogate_is_checked_for_noise(sd, obstacle, rng):
    state = LimitState(standard_problem(lambda x: 4 - x[:, 0] + sd * noise_of(x)), 500, True)
    handover = Handover(trials := Trials(state, CountedCrashes(state, rng)), 0.05, rng)
    trials(rng.normal(size=(60, 2)))
    smooth = SimpleNamespace(is_rough=False, mean=lambda u: u[:, 0] - 4, as_excess=lambda y: y)
    assert handover.is_due(smooth, SimpleNamespace(decay_length=0.25), cov=1.0, checking=False)
    assert handover.obstacle == obstacle


def test_the_measured_noise_is_unbiased_and_a_jump_is_not_noise(rng):
    noisy = LimitState(standard_problem(lambda x: np.exp(x[:, 0]) + 0.01 * noise_of(x)))
    assert_mean([measure_noise(noisy, x, 1e-6, rng) ** 2 for x in rng.normal(size=(200, 2))], 1e-4)
    stepped = LimitState(standard_problem(lambda x: x[:, 1] + (np.abs(x[:, 0]) > 0.003)))
    assert measure_noise(stepped, np.zeros(2), 1e-6, rng) == 0


def test_the_advised_budget_does_and_the_journal_loses_nothing(tmp_path):
    noisy, truth = NOISY_PROBLEMS["cantilever, 3% noise"]
    model = Counting(noisy.model)
    problem = ss.Problem(model, noisy.inputs, noisy.threshold)
    journal = ss.Journal(tmp_path / "journal", model_id="beam")
    first = ss.estimate(problem, 0.06, 90, rng=0, journal=journal)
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


def test_a_model_that_nearly_always_crashes_is_called_out():
    result = ss.estimate(crashing(lambda x: x.any(axis=1), "skip"), rng=0)
    assert (result.status, result.interval()) == ("unreliable", (0, 1))
    assert result.n_evaluations < 50


def test_a_search_for_modes_that_the_surrogate_left_undone_is_made_up_for():
    """The one crash makes it give up just when the search is to begin."""
    calls = itertools.count(1)

    def model(x):
        margin = np.minimum(3.8 - x[:, 0], 20 * (3.7 + x[:, 2]))
        return np.where([next(calls) == 5 for _ in x], np.nan, margin)

    result = ss.estimate(standard_problem(model, 3, on_error="safe"), 0.15, 400, rng=0)
    assert result.strategy == "guided"
    assert covers(result, tail(3.8) + tail(3.7)), result


def test_a_retry_may_take_the_last_run_from_the_twin_of_a_crash(rng):
    outputs = iter([1, np.nan, np.nan, np.nan, 1])
    problem = standard_problem(lambda x: np.array([next(outputs)]), on_error="safe", retries=1)
    state = LimitState(problem, 5, record=True)
    for point in np.eye(2):
        state(point[None])
    crashes = CountedCrashes(state, rng)
    crashes.examine()
    assert (state.n_evaluations, crashes.scattered) == (5, False)


def test_a_sample_whose_last_guide_sees_no_failure_has_not_converged():
    state = LimitState(standard_problem(lambda x: x[:, 0]))
    lost = {"probability": 1e-4, "direct_estimate": 1e-4, "n_terms": 80, "pool": None}
    sampler = SimpleNamespace(limit_state=state, nearness=None, **lost)
    assert attempt_of(sampler, "guided", "converged").stop == "gave_up"
