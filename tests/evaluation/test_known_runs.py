from functools import partial

import numpy as np
import pytest
from scipy import special, stats
from support import Counting, covers, linear, standard_problem

import subsetsim as ss

LAWS = {"depth": stats.uniform(1, 2), "load": None}


@pytest.mark.parametrize(
    ("law", "factor"),
    [
        (stats.norm(5000, 1000), 1e-3),
        (stats.norm(5000, 1000), 1e3),
        (stats.norm(30, 3), 0.1),
        (stats.norm(0, 1), 1e3),
        (stats.lognorm(1, scale=5000), 1e-3),
        (stats.gumbel_r(5000, 400), 1e-3),
        (stats.uniform(0, 1), 100),
    ],
)
def test_a_column_in_other_units_is_refused_by_name(law, factor, rng):
    problem = ss.Problem(model := Counting(lambda x: x[:, 0]), LAWS | {"load": law}, 2.99)
    x = problem.space.from_standard(rng.standard_normal((8, 2))) * [1, factor]
    with pytest.raises(ss.InputError, match=r"column 'load'.*unit"):
        ss.estimate(problem, known_runs=(x, x[:, 0]))
    assert not model.points


def test_bounds_and_remote_failures_are_no_sign_of_other_units():
    problem = ss.Problem(lambda x: -x[:, 1], LAWS | {"load": stats.norm(5000, 1000)}, -400)
    x = np.array([[1, 300.0], [3, 450], [3, 500], [2, -2000]])
    result = ss.estimate(problem, known_runs=(x, -x[:, 1]), rng=0)
    assert covers(result, special.ndtr(-4.6))


def needle(x):
    """It fails on an island at (4, 4), which nothing else hints at."""
    return np.where(np.abs(x - 4).max(axis=1) < 1e-3, -1.0, 1 + (x**2).sum(axis=1))


@pytest.mark.parametrize(
    "method",
    [
        partial(ss.estimate, max_evaluations=40, known_runs=([[4.0, 4.0]], [-1.0])),
        partial(ss.bayesian_subset_simulation, max_stages=2, known_runs=([[4.0, 4.0]], [-1.0])),
        lambda _, rng: ss.sequential_design(linear(4.5), m=200, steps=3, design_reach=9, rng=rng),
        lambda _, rng: ss.bayesian_subset_simulation(
            linear(4.5), max_stages=1, design_reach=9, rng=rng
        ),
    ],
)
def test_no_bound_is_given_after_a_failure_was_seen(method):
    result = method(standard_problem(needle), rng=0)
    assert result.evaluated_outputs.min() < 0
    assert result.status != "not_reached"
    assert "no failure was found" not in repr(result).lower()
    assert result.probability > 0 or result.interval() == (0, 1)
