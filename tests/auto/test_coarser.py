"""Coarser models."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from coarser_problems import COARSE_MODELS, eight_inputs, hierarchy, unrelated, within_a_tenth
from hard_problems import tail
from rough_problems import directions
from scipy import stats
from support import Counting, Interrupting, covers, standard_problem

import subsetsim as ss


@pytest.mark.parametrize("name", COARSE_MODELS)
def test_among_many_inputs_no_coarse_model_misleads(name):
    problem, truth = hierarchy(50, *COARSE_MODELS[name])
    result = ss.estimate(problem, 0.1, 600, rng=0)
    assert result.status == "converged", result
    assert covers(result, truth), result
    if name in ("helpful", "biased by twice the margin"):
        assert result.models[0].used and result.cost < 45
    if name in ("unrelated", "lacking a mode"):
        assert not result.models[0].used
    assert result.cost == pytest.approx(sum(it.cost * it.runs for it in result.models))
    assert result.n_evaluations == result.models[-1].runs
    assert ss.Result.from_dict(result.to_dict()).models == result.models


def test_few_inputs_cost_less_with_a_good_model_and_little_more_with_a_useless_one():
    """By medians, since now and then a surprise makes a study drop the good one."""
    costs = {}
    for coarse in (None, within_a_tenth, unrelated):
        problem, truth = eight_inputs(coarse)
        results = [ss.estimate(problem, rng=seed) for seed in range(5)]
        assert all(it.status == "converged" and covers(it, truth) for it in results)
        costs[coarse] = np.median([it.cost or it.n_evaluations for it in results])
    assert costs[within_a_tenth] < costs[None]
    assert costs[unrelated] < 1.3 * costs[None]
    assert all("none was used" in it.message for it in results)


def test_a_mode_along_one_input_that_the_coarse_model_lacks_is_found():
    def model(x):
        return np.minimum(3.8 - x[:, 0], 3 * (3.9 - x[:, 2]))

    problem = standard_problem(model, 3, coarser=[(lambda x: 3.9 - x[:, 0], 0.01)])
    result = ss.estimate(problem, 0.1, rng=0)
    assert result.status == "converged"
    assert covers(result, tail(3.8) + tail(3.9))


@pytest.mark.parametrize("dimension", [3, 50])
def test_several_outputs_and_a_crashing_coarse_model(dimension):
    a, b = directions(dimension)

    def model(x, error=0.0):
        return {"stress": 100 + (10 + error) * (x @ a), "sag": 1e-3 * (x @ b + error)}

    def coarse(x):
        crashes = np.where(np.sin(1e4 * x[:, 0]) > 0.99, np.nan, 1)
        return {name: values * crashes for name, values in model(x, 0.1).items()}

    inputs, failure = [stats.norm()] * dimension, "stress > 140 or sag > 0.004"
    problem = ss.Problem(model, inputs, failure=failure, coarser=[(coarse, 0.01)])
    result = ss.estimate(problem, 0.1, rng=0)
    assert (result.status, result.n_errors) == ("converged", 0)
    assert covers(result, 2 * tail(4))


def test_a_coarse_model_that_always_raises_is_dropped():
    problem = standard_problem(lambda x: 4 - x[:, 0], coarser=[(lambda x: 1 / 0, 0.01)])
    result = ss.estimate(problem, rng=0)
    assert (result.status, result.models[0].used) == ("converged", False)
    assert covers(result, tail(4))


@pytest.mark.parametrize(("dimension", "budget"), [(3, 13), (3, 20), (50, 14), (50, 30), (50, 48)])
def test_the_budget_limits_the_cost(dimension, budget):
    known = hierarchy(dimension, *COARSE_MODELS["helpful"])[0]
    fine, coarse = Counting(known.model), Counting(known.coarser[0][0])
    problem = standard_problem(fine, dimension, coarser=[(coarse, 0.05)])
    result = ss.estimate(problem, 0.01, budget, rng=0)
    assert result.cost == pytest.approx(len(fine.points) + 0.05 * len(coarse.points))
    assert result.cost <= budget + 1e-9


@pytest.mark.parametrize("dimension", [3, 50])
def test_a_journal_holds_every_model(dimension, tmp_path):
    known = hierarchy(dimension, *COARSE_MODELS["helpful"])[0]

    def run(after=None, **options):
        fine, coarse = Interrupting(known.model, after), Counting(known.coarser[0][0])
        problem = standard_problem(fine, dimension, coarser=[(coarse, 0.01)])
        journal = ss.Journal(tmp_path / "journal", model_id="meshes")
        return ss.estimate(problem, 0.1, rng=0, journal=journal, **options), fine, coarse

    with pytest.raises(KeyboardInterrupt):
        run(after=9)
    resumed, fine, coarse = run()
    assert len(fine.points) <= resumed.n_evaluations - 9
    assert len(coarse.points) < resumed.models[0].runs
    again, fine, coarse = run()
    assert fine.points == coarse.points == []
    unbroken = ss.estimate(known, 0.1, rng=0)
    assert again.probability == resumed.probability == pytest.approx(unbroken.probability, rel=0.3)


def test_a_changed_coarse_model_keeps_the_journal_of_the_others(tmp_path):
    def estimate(coarse):
        problem = standard_problem(lambda x: 4 - x[:, 0], coarser=[(coarse, 0.01)])
        return ss.estimate(problem, 0.1, rng=0, journal=journal)

    journal = ss.Journal(tmp_path / "journal")
    estimate(lambda x: 4.1 - x[:, 0])
    result = estimate(lambda x: 4 + x[:, 0])
    assert not result.models[0].used
    assert len(journal.records.sections) == 2
    assert covers(result, tail(4))


@pytest.mark.parametrize("coarser", [abs, [abs], [(abs, 1)], [(abs, -0.1)], [(0.1, abs)]])
def test_bad_coarser_models_are_refused(coarser):
    with pytest.raises((TypeError, ValueError), match="coarser"):
        standard_problem(abs, coarser=coarser)


def test_two_coarse_models_of_one_cost_keep_their_runs_apart_under_a_model_id(tmp_path):
    coarser = [(lambda x: 4.1 - x[:, 0], 0.01), (lambda x: 5 - x[:, 0], 0.01)]
    problem = standard_problem(lambda x: 4 - x[:, 0], 2, coarser=coarser)
    journal = ss.Journal(tmp_path / "journal", model_id="meshes")
    ss.estimate(problem, 0.1, rng=0, journal=journal)
    sections = journal.records.sections.values()
    for section, (model, _) in zip(sections, coarser, strict=True):
        keys = list(section.outputs)
        np.testing.assert_allclose(section.table(keys)[:, 0], model(section.points(keys)))


def test_a_stored_journal_with_a_coarser_model_opens_whole():
    journal = ss.Journal(Path(__file__).parents[1] / "data/journal_v2_coarser.jsonl")
    x, y = journal.evaluations()
    np.testing.assert_allclose(y, 4 - x[:, 0])
    (coarse,) = journal.records.sections.values()
    keys = list(coarse.outputs)
    assert len(keys) >= 5
    np.testing.assert_allclose(coarse.table(keys)[:, 0], 4.1 - coarse.points(keys)[:, 0])


def test_more_jobs_than_the_budget_has_left_drop_no_good_model():
    problem, truth = hierarchy(50, *COARSE_MODELS["helpful"])
    result = ss.estimate(problem, 0.2, 100, rng=0, jobs=100)
    assert (result.status, result.models[0].used) == ("converged", True), result
    assert covers(result, truth)


def test_a_comparison_that_had_to_move_in_says_so():
    known = hierarchy(50, *COARSE_MODELS["helpful"])[0]

    def model(x):
        return np.where(np.square(x).mean(axis=1) > 15, np.nan, known.model(x))

    result = ss.estimate(standard_problem(model, 50, coarser=known.coarser), 0.2, 200, rng=0)
    assert covers(result, tail(3.8))
    assert "could see less" in result.message


@pytest.mark.parametrize("sound_runs", [4, 5, 8])
def test_a_coarse_model_that_stops_working_after_the_pilot_ends_no_run(sound_runs):
    calls = itertools.count()

    def coarse(x):
        return np.where([next(calls) < sound_runs for _ in x], 4.1 - x[:, 0], np.nan)

    problem = standard_problem(lambda x: 4 - x[:, 0], 3, coarser=[(coarse, 0.01)])
    result = ss.estimate(problem, 0.1, rng=0)
    assert result.status == "converged"
    assert covers(result, tail(4))


@pytest.mark.parametrize(
    ("cost", "budget", "said"), [(0.5, 300, "at most 0.2"), (0.01, 4, "too small to try")]
)
def test_a_model_that_was_never_tried_is_not_blamed(cost, budget, said):
    problem = standard_problem(lambda x: 4 - x[:, 0], coarser=[(lambda x: 4 - x[:, 0], cost)])
    assert said in ss.estimate(problem, 0.1, budget, rng=0).message


def test_a_budget_that_went_on_a_misleading_model_is_accounted_for():
    result = ss.estimate(hierarchy(50, *COARSE_MODELS["lacking a mode"])[0], 0.2, 100, rng=0)
    assert "none was used" in result.message
    assert result.cost > result.n_evaluations > 0


def test_of_two_models_with_one_cost_only_the_one_that_served_is_used():
    coarser = [(lambda x: 4 + x[:, 0], 0.01), (lambda x: 4.1 - x[:, 0], 0.01)]
    result = ss.estimate(standard_problem(lambda x: 4 - x[:, 0], coarser=coarser), 0.1, rng=0)
    assert [model.used for model in result.models] == [False, True, True]
