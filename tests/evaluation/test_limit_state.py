import numpy as np
import pytest
from scipy import stats
from support import Counting, standard_problem

import subsetsim as ss
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.protocol import BudgetExhausted

POINTS = np.array([[0.0, 1.0], [2.0, -3.0], [1.0, 0.5]])


def crashes_below(x):
    if np.any(np.atleast_2d(x)[:, 1] < -2):
        raise ArithmeticError("diverged")
    return x[..., 0]


@pytest.mark.parametrize(("failure", "expected"), [("above", [-1, 3, 1]), ("below", [1, -3, -1])])
@pytest.mark.parametrize("vectorized", [True, False])
def test_larger_is_worse_in_the_users_units(failure, expected, vectorized):
    inputs = [stats.norm(10, 2), stats.norm()]
    problem = ss.Problem(lambda x: x[..., 0], inputs, 11, failure, vectorized=vectorized)
    limit_state = LimitState(problem)
    np.testing.assert_array_equal(limit_state(POINTS), expected)
    assert limit_state.n_evaluations == 3


def test_a_model_may_change_its_argument_and_reuse_its_output():
    buffer = np.empty(3)

    def model(x):
        x += 1
        buffer[:] = x[:, 0]
        return buffer

    points, limit_state = POINTS.copy(), LimitState(standard_problem(model), record=True)
    limit_state(points)
    limit_state(points + 5)
    np.testing.assert_array_equal(limit_state.points[:3], POINTS)
    np.testing.assert_array_equal(limit_state.outputs, [1, 3, 2, 6, 8, 7])


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda x: x, r"shape \(3,\), not \(3, 2\)"),
        (lambda x: x[0] + x[1], "vectorized=False"),
        (lambda x: 1.0, "vectorized=False"),
        (lambda x: None, "real numbers"),
        (lambda x: x[:, 0] + 1j, "real numbers"),
        (lambda x: np.where(x[:, 1] < -2, np.nan, 1), "NaN at x1=2.0, x2=-3.0"),
        (lambda x: np.ma.masked_less(x[:, 1], -2), "NaN at x1=2.0, x2=-3.0"),
        (crashes_below, r"ArithmeticError \(diverged\)"),
    ],
)
def test_bad_outputs_are_explained(model, words):
    with pytest.raises(ss.ModelError, match=words):
        LimitState(standard_problem(model))(POINTS)


def test_a_column_is_accepted():
    limit_state = LimitState(standard_problem(lambda x: x[:, :1]))
    np.testing.assert_array_equal(limit_state(POINTS), [0, -2, -1])


def test_an_error_hands_back_the_finished_evaluations():
    limit_state = LimitState(standard_problem(crashes_below, vectorized=False), record=True)
    with pytest.raises(ss.ModelError, match=r"x2=-3\.0") as caught:
        limit_state(POINTS)
    np.testing.assert_array_equal(caught.value.point, POINTS[1])
    np.testing.assert_array_equal(caught.value.evaluated_points, POINTS[:1])


@pytest.mark.parametrize(
    ("on_error", "value"), [("fail", np.inf), ("safe", -np.inf), ("skip", np.nan)]
)
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_crash_counts_only_against_its_own_point(on_error, value, vectorized):
    model = Counting(crashes_below)
    limit_state = LimitState(standard_problem(model, on_error=on_error, vectorized=vectorized))
    np.testing.assert_array_equal(limit_state(POINTS), [0, value, -1])
    assert (limit_state.n_errors, limit_state.n_evaluations) == (1, len(model.points))


def test_a_model_that_never_works_is_not_counted_as_failing():
    with pytest.raises(ss.ModelError, match="no number at any"):
        ss.monte_carlo(standard_problem(lambda x: x[:, 7], on_error="fail"), m=50)


def test_the_budget_holds_even_with_crashes():
    model = Counting(crashes_below)
    limit_state = LimitState(standard_problem(model, on_error="safe"), budget=4)
    limit_state(POINTS)
    with pytest.raises(BudgetExhausted):
        limit_state(POINTS)
    assert len(model.points) == 3


@pytest.mark.parametrize(
    "option",
    [
        {"threshold": np.nan},
        {"failure": "over"},
        {"on_error": "ignore"},
        {"retries": -1},
        {"retries": 1.5},
        {"retries": True},
        {"vectorized": "no"},
        {"model": 3},
    ],
)
def test_bad_problem_arguments_are_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        ss.Problem(**{"model": abs, "inputs": [stats.norm()], "threshold": 0, **option})
