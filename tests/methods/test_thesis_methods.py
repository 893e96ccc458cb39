from functools import partial

import numpy as np
import pytest
from scipy import special
from support import Counting, assert_mean, covers, linear, standard_problem

import subsetsim as ss
from reproduction.papers.thesis.methods import chapter_4_method

CRITERIA = ["sur1", "sur2", "sur3", "sur4", "timse", "egl", "bichon", "ranjan"]
smart = partial(ss.svm_subset_simulation, m=10_000)


@pytest.mark.parametrize("name", ["one_dimensional", "thesis_cantilever", "thesis_oscillator"])
def test_quadrature_matches_sampling(name):
    problem = getattr(ss.benchmarks, name)()
    assert covers(ss.subset_simulation(problem, m=200_000, rng=0), problem.exact_probability)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_sequential_design_finds_the_monte_carlo_estimate(criterion):
    problem = ss.benchmarks.four_branch(threshold=0)
    result = ss.sequential_design(problem, criterion, m=8000, steps=45, pruning=100, rng=0)
    target = np.mean(problem.model(result.history[0].particles) < 0)
    assert result.probability == pytest.approx(target, abs=2 / 8000)
    assert (result.status, result.n_evaluations, len(result.trace)) == ("converged", 55, 46)
    assert len(np.unique(result.evaluated_points, axis=0)) == 55


def test_too_few_steps_or_points_are_admitted():
    problem = ss.benchmarks.four_branch(threshold=0)
    assert "Raise steps" in ss.sequential_design(problem, "maximin", steps=5, rng=0).message
    assert "Raise m" in ss.sequential_design(linear(4), m=30, steps=60, rng=0).message


@pytest.mark.parametrize("criterion", [*CRITERIA, "maximin"])
def test_bss_takes_every_criterion(criterion):
    problem = ss.benchmarks.cantilever()
    result = ss.bayesian_subset_simulation(problem, criterion=criterion, rng=0)
    assert result.status == "converged"
    assert covers(result, problem.exact_probability)


def test_the_2012_form_is_unbiased_and_stops_by_its_own_rule(rng):
    problem = ss.benchmarks.thesis_cantilever()
    results = [
        chapter_4_method("bss_psam", "thesis_cantilever")(problem, 300, rng=rng) for _ in range(12)
    ]
    assert_mean([result.probability for result in results], problem.exact_probability)
    for result in results:
        last = result.history[-1]
        wrong = (last.predictions[:, 1] > last.threshold) != (
            problem.model(last.particles) > last.threshold
        )
        assert wrong.mean() < 0.02  # one run in 40 has a few particles on the wrong side


def test_smart_is_right_and_counts_its_evaluations():
    problem = ss.benchmarks.thesis_cantilever()
    model = Counting(problem.model)
    result = smart(ss.Problem(model, problem.inputs, problem.threshold), rng=0)
    assert result.status == "converged"
    assert covers(result, problem.exact_probability)
    assert result.n_evaluations == len(model.points) < 2000
    # Rounding can decide between 4 stages and 5. Each takes 100 points for its threshold alone.
    assert 150 < result.n_evaluations / len(result.stages) < 500


def test_smart_keeps_its_budget():
    result = smart(linear(4), max_evaluations=500, rng=0)
    assert result.status == "budget_exhausted"
    assert result.n_evaluations <= 500
    assert covers(result, special.ndtr(-4))


@pytest.mark.parametrize("method", [smart, partial(ss.sequential_design, m=5000, steps=25)])
@pytest.mark.parametrize(
    ("problem", "truth"),
    [
        (standard_problem(lambda x: np.minimum(1, 4 - x[:, 0])), special.ndtr(-4)),
        (standard_problem(lambda x: 1 + (x**2).sum(axis=1)), 0),
        (standard_problem(lambda x: x[:, 0] - 5000, d=1), 1),
        (standard_problem(lambda x: np.where(x.sum(axis=1) > 4, -1, 1)), special.ndtr(-(8**0.5))),
        (standard_problem(lambda x: 1e8 + 2 - x[:, 0], threshold=1e8), special.ndtr(-2)),
        (
            standard_problem(
                lambda x: np.where(x[:, 1] < -2, np.nan, 4 - x[:, 0]), on_error="fail"
            ),
            2.278e-2,
        ),
        (linear(4.5, d=1000), special.ndtr(-4.5)),
    ],
)
def test_hard_inputs_are_right_or_not_converged(method, problem, truth):
    result = method(problem, rng=0)
    assert covers(result, truth) or result.status != "converged", result
    assert result.status == "converged" or truth != 1
