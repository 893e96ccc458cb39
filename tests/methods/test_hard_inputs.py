"""On each of these, a method is right within its interval, or says that it is not and why."""

from functools import partial

import numpy as np
import pytest
from scipy import special, stats
from support import assert_mean, covers, linear, standard_problem

import subsetsim as ss

TAIL_4 = special.ndtr(-4)
SMOOTH_METHODS = {
    "pcn": ss.subset_simulation,
    "random_walk": partial(ss.subset_simulation, move="random_walk"),
    "bss": ss.bayesian_subset_simulation,
    "estimate": ss.estimate,
}
ALL_METHODS = {**SMOOTH_METHODS, "monte_carlo": ss.monte_carlo}
smooth_methods = pytest.mark.parametrize("method", SMOOTH_METHODS.values(), ids=SMOOTH_METHODS)
all_methods = pytest.mark.parametrize("method", ALL_METHODS.values(), ids=ALL_METHODS)


def assert_right(result, truth):
    assert result.status == "converged", result
    assert covers(result, truth), result


def assert_right_or_says(result, truth, word):
    assert covers(result, truth) if result.status == "converged" else word in result.message, result


def has_a_hole(x):
    return np.where(x[:, 1] < -2, np.nan, 4 - x[:, 0])


@all_methods
@pytest.mark.parametrize("seed", range(4))
def test_a_flat_output(method, seed):
    result = method(standard_problem(lambda x: np.minimum(1, 4 - x[:, 0])), rng=seed)
    assert_right_or_says(result, TAIL_4, "flat")


def test_enough_particles_get_past_a_flat_output():
    problem = standard_problem(lambda x: np.minimum(1, 4 - x[:, 0]))
    assert_right(ss.subset_simulation(problem, m=100_000, rng=0), TAIL_4)


@all_methods
@pytest.mark.parametrize("seed", range(3))
def test_impossible_failure(method, seed):
    result = method(standard_problem(lambda x: 1 + (x**2).sum(axis=1)), rng=seed)
    assert (result.status, result.probability) == ("not_reached", 0)
    assert 0 == result.interval()[0] < result.interval()[1] < 1e-5
    assert sum(stage.evaluations > 0 for stage in result.stages) < 15
    assert result.evaluated_points is None or result.n_evaluations < 100


@all_methods
def test_certain_failure(method):
    result = method(standard_problem(lambda x: x[:, 0] - 5000, d=1), rng=0)
    assert (result.probability, result.status) == (1, "converged")
    assert len(result.stages) == 1
    assert 0.95 < result.interval()[0] < result.interval()[1] == 1


@smooth_methods
@pytest.mark.parametrize(
    ("distribution", "threshold"), [(stats.norm(), 9), (stats.expon(), -special.log_ndtr(-9))]
)
def test_a_very_small_probability(method, distribution, threshold):
    problem = ss.Problem(lambda x: x[:, 0], [distribution, stats.norm()], threshold)
    assert_right(method(problem, rng=0), special.ndtr(-9))


@pytest.mark.parametrize("m", [20, 137])
@pytest.mark.parametrize("name", ["pcn", "random_walk", "bss", "monte_carlo"])
def test_tiny_populations(name, m):
    problem = standard_problem(lambda x: 4.3702 - x.sum(axis=1))
    results = [ALL_METHODS[name](problem, m=m, rng=seed) for seed in range(200)]
    assert sum(r.status == "converged" and not covers(r, 1e-3) for r in results) <= 2


@pytest.mark.parametrize("d", [2, 100, 1000])
def test_the_error_of_subset_simulation_does_not_grow_with_dimension(d, rng):
    problem, truth = linear(4.5, d), special.ndtr(-4.5)
    results = [ss.subset_simulation(problem, rng=rng) for _ in range(10)]
    assert_mean([result.probability for result in results], truth)
    assert np.mean([result.cov for result in results]) < 1.25 * np.sqrt(5.5 * 9 / 1000)


def test_a_surrogate_declines_a_dimension_that_it_cannot_afford():
    result = ss.bayesian_subset_simulation(linear(4.5, 1000), rng=0)
    assert (result.status, result.n_evaluations) == ("budget_exhausted", 0)
    assert "dimension 1000" in result.message


@pytest.mark.parametrize("seed", range(3))
def test_estimate_takes_no_chance_fit_for_the_few_inputs_that_matter(seed):
    result = ss.estimate(linear(4.5, 1000), rng=seed)
    assert (result.status, result.interval()) == ("budget_exhausted", (0, 1))
    assert "1,000 inputs" in result.message


@all_methods
def test_correlated_inputs(method):
    correlation = [[1, 0.5], [0.5, 1]]
    problem = standard_problem(lambda x: 4 * np.sqrt(3) - x.sum(axis=1), correlation=correlation)
    assert_right(method(problem, rng=0), TAIL_4)


@all_methods
@pytest.mark.parametrize(("offset", "scale"), [(1e8, 1), (0, 1e-12), (0, 1e200)])
def test_the_outputs_offset_and_scale_do_not_matter(method, offset, scale):
    problem = standard_problem(lambda x: offset + scale * (4 - x[:, 0]), threshold=offset)
    result = method(problem, rng=0)
    assert_right(result, TAIL_4)
    plain = method(standard_problem(lambda x: 4 - x[:, 0]), rng=0)
    assert result.n_evaluations == pytest.approx(plain.n_evaluations, rel=0.2, abs=5)


@all_methods
def test_a_pass_or_fail_output(method):
    problem = standard_problem(lambda x: np.where(x.sum(axis=1) > 4, -1, 1))
    assert_right_or_says(method(problem, rng=0), special.ndtr(-np.sqrt(8)), "flat")


@all_methods
def test_nan_stops_the_run_and_names_the_point(method):
    with pytest.raises(ss.ModelError, match=r"NaN at x1=.*, x2=-") as caught:
        method(standard_problem(has_a_hole), rng=0)
    assert caught.value.point[1] < -2


@all_methods
@pytest.mark.parametrize("on_error", ["safe", "fail"])
def test_nan_is_counted_as_told(method, on_error):
    truth = TAIL_4 * special.ndtr(2) + (on_error == "fail") * special.ndtr(-2)
    result = method(standard_problem(has_a_hole, on_error=on_error), rng=0)
    if result.cov < 0.05:  # the budget may end just short of the target
        assert covers(result, truth), result
    else:
        assert_right_or_says(result, truth, "jump")
    assert result.n_errors > 0
    assert f"{result.n_errors:,} of" in result.message


@all_methods
def test_infinite_outputs_are_ordered_like_any_other(method):
    problem = standard_problem(lambda x: np.where(x[:, 1] < 1.5, np.inf, 1 - x[:, 0]))
    assert_right_or_says(method(problem, rng=0), special.ndtr(-1.5) * special.ndtr(-1), "jump")


@pytest.mark.parametrize("name", ["pcn", "bss", "monte_carlo"])
def test_a_size_written_as_a_float(name):
    assert_right(ALL_METHODS[name](linear(2), m=1e4, rng=0), special.ndtr(-2))
