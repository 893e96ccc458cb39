from collections import Counter

import numpy as np
import pytest
from scipy import stats
from support import standard_problem

import subsetsim as ss
from subsetsim.errors import RunInterrupted
from subsetsim.evaluation.limit_state import LimitState

# The first input says how often a point fails before it gives the second.
POINTS = np.array([[0.0, 1.0], [1.0, 2.0], [2.0, 3.0], [9.0, 4.0], [0.0, 5.0]])
INPUTS = [stats.norm(0.5, 1), stats.norm()]


class Flaky:
    def __init__(self, raises=False, break_after=None):
        self.calls, self.raises, self.break_after = Counter(), raises, break_after

    def __call__(self, x):
        if self.calls.total() == self.break_after:
            raise KeyboardInterrupt
        rows = [tuple(row) for row in np.atleast_2d(x)]
        self.calls.update(rows)
        y = np.array([b if self.calls[a, b] > a else np.nan for a, b in rows])
        if self.raises and np.isnan(y).any():
            raise OSError("no licence")
        return y if x.ndim == 2 else y[0]


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(("on_error", "last"), [("skip", np.nan), ("fail", np.inf)])
def test_only_points_without_a_number_are_run_again(on_error, last, vectorized, jobs):
    problem = standard_problem(
        model := Flaky(), on_error=on_error, retries=2, vectorized=vectorized
    )
    limit_state = LimitState(problem, jobs=jobs)
    with limit_state.session("test", 0):
        np.testing.assert_array_equal(limit_state(POINTS), [-1, -2, -3, last, -5])
    assert [model.calls[tuple(point)] for point in POINTS] == [1, 2, 3, 3, 1]
    assert (limit_state.n_evaluations, limit_state.n_errors) == (10, 1)
    assert len(limit_state.failed) == (on_error == "fail")


@pytest.mark.parametrize("raises", [True, False])
def test_stop_waits_for_the_last_attempt(raises):
    limit_state = LimitState(standard_problem(model := Flaky(raises), retries=2))
    np.testing.assert_array_equal(limit_state(POINTS[:3]), [-1, -2, -3])
    with pytest.raises(ss.ModelError, match=r"x1=9\.0"):
        limit_state(POINTS[3:4])
    assert model.calls[9, 4] == 3
    assert limit_state.n_evaluations == model.calls.total()


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("raises", [True, False])
@pytest.mark.parametrize("budget", range(5, 22, 2))
def test_retries_take_what_the_budget_has_left(budget, raises, jobs):
    problem = standard_problem(model := Flaky(raises), on_error="skip", retries=2)
    limit_state = LimitState(problem, budget, jobs=jobs)
    with limit_state.session("test", 0):
        limit_state(POINTS)
    assert len(model.calls) == len(POINTS)
    assert min(budget, 10) <= limit_state.n_evaluations == model.calls.total() <= budget


def test_an_interruption_is_not_retried(monkeypatch):
    def ended(x):
        calls.append(x)
        raise RunInterrupted(15)

    calls = []
    monkeypatch.setattr("subsetsim.evaluation.interruptions.GRACE_SECONDS", 0)
    with pytest.raises(ss.ModelError, match="ended from outside"):
        LimitState(standard_problem(ended, on_error="skip", retries=2))(POINTS)
    assert len(calls) == 1


def sample(model, path, on_error="skip", retries=0):
    how = {"vectorized": False, "on_error": on_error, "retries": retries}
    problem = ss.Problem(model, INPUTS, 0, "below", **how)
    return ss.monte_carlo(problem, 40, journal=ss.Journal(path, "flaky"), rng=0)


def facts(result):
    return result.probability, result.n_evaluations, result.n_errors, result.message


@pytest.mark.parametrize("break_after", [7, 20, 33, 41])
def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path, break_after):
    expected = sample(Flaky(), tmp_path / "whole", retries=1)
    assert expected.n_evaluations > 40 + expected.n_errors > 40
    with pytest.raises(KeyboardInterrupt):
        sample(first := Flaky(break_after=break_after), tmp_path / "broken", retries=1)
    assert facts(sample(second := Flaky(), tmp_path / "broken", retries=1)) == facts(expected)
    assert not [(a, b) for a, b in second.calls if first.calls[a, b] > max(a, 0)]


def test_a_journal_serves_other_settings_and_a_smaller_budget(tmp_path):
    first = sample(Flaky(), path := tmp_path / "journal", retries=1)
    again = sample(Flaky(break_after=0), path, on_error="safe")
    assert (again.n_evaluations, again.n_errors) == (first.n_evaluations, first.n_errors)
    problem = ss.Problem(
        Flaky(break_after=0), INPUTS, 0, "below", vectorized=False, on_error="skip"
    )
    options = {"journal": ss.Journal(path, "flaky"), "max_evaluations": 42, "rng": 0}
    assert ss.monte_carlo(problem, 40, **options).n_evaluations == 42
