import numpy as np
import pytest
from scipy import special, stats
from support import Counting, assert_coverage, assert_mean, covers, linear, standard_problem

import subsetsim as ss

CASES = ["four_branch", "cantilever", "oscillator"]
METHODS = [ss.monte_carlo, ss.subset_simulation, ss.bayesian_subset_simulation]


@pytest.mark.parametrize(
    ("case", "table_3"),
    [("four_branch", 5.596e-9), ("cantilever", 3.937e-6), ("oscillator", 1.514e-8)],
)
def test_quadrature_agrees_with_the_papers_reference_runs(case, table_3):
    assert getattr(ss.benchmarks, case)().exact_probability == pytest.approx(table_3, 1.2e-3, 0)


def test_four_branch_is_equation_22(rng):
    a, b = x = 4 * rng.normal(size=(2, 200))
    curved, slope = 3 + 0.1 * (a - b) ** 2, (a + b) / np.sqrt(2)
    branches = [curved - slope, curved + slope, a - b + 6 / np.sqrt(2), b - a + 6 / np.sqrt(2)]
    np.testing.assert_allclose(ss.benchmarks.four_branch().model(x.T), np.min(branches, axis=0))


def test_monte_carlo_is_binomial():
    result = ss.monte_carlo(linear(2), m=100_001, rng=0)
    exact = stats.binomtest(round(result.probability * 100_001), 100_001).proportion_ci(0.9)
    assert result.interval(0.9) == pytest.approx(exact)
    assert covers(result, special.ndtr(-2))
    assert (result.n_evaluations, result.status) == (100_001, "converged")


def test_monte_carlo_without_a_hit_gives_a_bound():
    result = ss.monte_carlo(linear(7), m=1000, rng=0)
    assert result.status == "not_reached"
    assert result.interval() == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))


@pytest.mark.parametrize("move", ["pcn", "random_walk"])
@pytest.mark.parametrize("case", CASES)
def test_subset_simulation_is_unbiased_and_its_intervals_hold(case, move, rng):
    problem = getattr(ss.benchmarks, case)()
    results = [ss.subset_simulation(problem, m=2000, move=move, rng=rng) for _ in range(80)]
    assert_mean([result.probability for result in results], problem.exact_probability)
    assert_coverage(results, problem.exact_probability)
    excess = [(r.probability / problem.exact_probability - 1) ** 2 - r.cov**2 for r in results]
    assert_mean(excess, 0)


@pytest.mark.parametrize(("case", "most"), [*zip(CASES, (62, 25, 56), strict=True)])
def test_bss_is_unbiased_and_frugal(case, most, rng):
    problem = getattr(ss.benchmarks, case)()
    results = [ss.bayesian_subset_simulation(problem, rng=rng) for _ in range(40)]
    assert_mean([result.probability for result in results], problem.exact_probability)
    assert_coverage(results, problem.exact_probability)
    assert np.mean([result.n_evaluations for result in results]) < most
    assert {result.status for result in results} == {"converged"}


def test_bss_keeps_an_honest_history():
    model = Counting(ss.benchmarks.four_branch().model)
    result = ss.bayesian_subset_simulation(standard_problem(model, threshold=-4), rng=1)
    np.testing.assert_array_equal(result.evaluated_points, model.points)
    np.testing.assert_array_equal(result.evaluated_outputs, model.model(result.evaluated_points))
    assert len(np.unique(model.points, axis=0)) == result.n_evaluations
    counts = [stage.evaluations for stage in result.stages]
    assert (result.n_initial, min(counts)) == (10, 2)
    assert [s.n_evaluations for s in result.history] == list(10 + np.cumsum(counts))
    assert [s.threshold for s in result.history] == [s.threshold for s in result.stages]
    ratios = [stage.conditional_probability for stage in result.stages]
    np.testing.assert_allclose(ratios[:-1], 0.1, rtol=2e-3)
    assert ratios[-1] >= 0.1
    assert result.stages[-1].threshold == -4


@pytest.mark.parametrize("method", METHODS)
def test_results_come_in_the_users_units(method):
    model = Counting(lambda x: x[0] * x[1])
    inputs = {"a": stats.lognorm(0.3, scale=10), "b": stats.lognorm(0.4)}
    result = method(ss.Problem(model, inputs, 25, vectorized=False), m=2000, rng=0)
    assert covers(result, special.ndtr(-np.log(2.5) / 0.5))
    assert result.n_evaluations == len(model.points)
    assert np.mean(result.failure_points.prod(axis=1) > 25) > 0.97
    assert result.stages[-1].threshold == 25


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_alone_decides(method):
    first, again, other = (
        method(linear(2), m=3000, rng=rng).to_dict() for rng in (1, np.random.default_rng(1), 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("method", "budget"), [(ss.subset_simulation, 7500), (ss.bayesian_subset_simulation, 13)]
)
def test_caps_are_kept_and_reported(method, budget):
    problem = ss.benchmarks.four_branch()
    result = method(problem, max_evaluations=budget, rng=0)
    assert result.n_evaluations <= budget
    assert result.status == "budget_exhausted"
    assert "max_evaluations" in result.message

    result = method(problem, max_stages=3, rng=0)
    assert (len(result.stages), result.status) == (3, "not_reached")
    assert "max_stages" in result.message
    assert covers(result, problem.exact_probability)

    result = method(problem, max_evaluations=5, rng=0)
    assert (result.n_evaluations, result.status) == (0, "budget_exhausted")
    assert result.interval() == (0, 1)


@pytest.mark.parametrize(
    ("method", "option"),
    [
        *((method, {"m": m}) for method in METHODS for m in (0, 10.5, "many", True)),
        *((method, {"rng": "seed"}) for method in METHODS),
        (ss.monte_carlo, {"p0": 0.1}),
        (ss.subset_simulation, {"m": 3}),
        (ss.subset_simulation, {"p0": 1}),
        (ss.subset_simulation, {"move": "leapfrog"}),
        (ss.subset_simulation, {"eta": 0.5}),
        (ss.bayesian_subset_simulation, {"move_steps": 0}),
        (ss.bayesian_subset_simulation, {"eta": -1}),
        (ss.bayesian_subset_simulation, {"n_initial": 1}),
    ],
)
def test_a_bad_argument_is_named_before_any_evaluation(method, option):
    model = Counting(lambda x: x[:, 0])
    with pytest.raises((TypeError, ValueError), match=rf"\b{next(iter(option))}\b"):
        method(standard_problem(model), **option)
    assert not model.points


RARE_SHIFT = (
    ss.Problem(lambda x: x[:, 0] + 2.5 * x[:, 1], [stats.norm(), stats.bernoulli(0.01)], 4.5),
    0.01 * stats.norm.sf(2) + 0.99 * stats.norm.sf(4.5),
)


def test_bss_has_no_jump_to_learn_in_a_discrete_input():
    problem, truth = RARE_SHIFT
    results = [ss.bayesian_subset_simulation(problem, rng=seed) for seed in range(20)]
    estimates = [result.probability for result in results]
    assert abs(np.mean(estimates) - truth) < 4 * stats.sem(estimates)
    assert np.mean([result.n_evaluations for result in results]) < 30


def test_a_classifier_finds_the_failures_at_a_rare_discrete_value():
    problem, truth = RARE_SHIFT
    result = ss.svm_subset_simulation(problem, rng=0)
    assert abs(result.probability / truth - 1) < 4 * result.cov < 0.3
