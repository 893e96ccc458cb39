"""Runs without lockstep."""

import threading
import time

import numpy as np
import pytest
from hard_problems import tail
from rough_problems import noise_of
from slow_solvers import on_the_clock
from support import Counting, assert_mean, covers, linear, standard_problem

import subsetsim as ss


def plane(x):
    return 3.5 - x[..., 0]


def run(model, *limits, on_error="stop", retries=0, **options):
    problem = standard_problem(model, 3, on_error=on_error, retries=retries)
    return ss.estimate(problem, *(limits or (0.05,)), rng=0, asynchronous=True, **options)


def test_a_slow_run_holds_up_no_other_worker():
    """The first call ends only once the others have gone far beyond a batch."""
    calls, released = [], threading.Event()

    def model(x):
        calls.append(x)
        if len(calls) == 1:
            assert released.wait(120)
        if len(calls) >= 14:
            released.set()
        return plane(x)

    result = run(model, jobs=4)
    assert result.status == "converged"
    assert covers(result, tail(3.5))
    assert result.n_evaluations == len(calls) == len(result.evaluated_points)


def test_no_estimate_rests_on_the_runs_that_end_first():
    """Half of the runs on a noisy boundary fail, so the quick ones alone would give far less."""
    problem = standard_problem(lambda x: 3 - x[:, 0] + 0.1 * noise_of(x))
    results = [on_the_clock(problem, 8, seed, slower=20).result for seed in range(8)]
    assert all(it.status == "converged" for it in results)
    assert_mean([it.probability for it in results], tail(3 / np.hypot(1, 0.1)))


def test_many_workers_are_busy_and_finish_sooner():
    alone, many = (on_the_clock(linear(4, 30), workers, 0) for workers in (1, 16))
    assert many.busy > 0.8
    assert many.time < alone.time / 4


def test_cheap_runs_do_not_flood_the_wait_for_a_slow_one():
    def model(x, bias=0.0):
        return plane(x) + bias + 0.1 * x[:, 1] ** 2

    problem = standard_problem(model, 3, coarser=[(lambda x: model(x, 0.1), 0.001)])
    result = on_the_clock(problem, 4, 0, slower=5).result
    assert result.status == "converged"
    assert result.models[0].runs < 10 * result.models[1].runs


def test_spare_runs_leave_half_of_the_budget_while_a_slow_one_is_awaited():
    study = ss.Study(standard_problem(plane), 0.05, 60, rng=0)
    requests, n_run = study.ask(4), 0
    while requests := requests[1:] if not n_run else study.ask(3):
        for request in requests:
            study.tell(request.id, 3.5 - request.inputs["x1"])
        n_run += len(requests)
    assert n_run < 45


def test_points_that_are_out_are_not_chosen_again():
    study = ss.Study(standard_problem(lambda x: x, 2), 0.01, rng=0)
    for request in study.ask(6):
        x1, x2 = request.inputs.values()
        study.tell(request.id, 3 - x1 + np.sin(x2))
    requests = [it for _ in range(30) for it in study.ask(1) if it.purpose == "refinement"]
    assert len({tuple(it.inputs.values()) for it in requests}) == len(requests) > 5


@pytest.mark.parametrize("budget", [3, 14])
def test_retries_stay_within_the_budget(budget):
    model = Counting(lambda x: plane(x) * (np.nan if len(model.points) % 2 else 1))
    result = run(model, 0.05, budget, on_error="skip", retries=2, jobs=3)
    assert result.n_evaluations == len(model.points) == budget


def test_an_error_ends_it_with_every_finished_run_kept_and_none_repeated(tmp_path):
    seen, journal = [], ss.Journal(tmp_path / "journal", "plane")

    def model(x):
        seen.append(key := x.tobytes())
        time.sleep(0.01)
        if key == seen[min(2, len(seen) - 1)] and seen.count(key) == 1 and len(seen) > 2:
            raise RuntimeError("no licence")
        return plane(x)

    with pytest.raises(ss.ModelError, match="no licence"):
        run(model, jobs=4, journal=journal)
    assert len(journal.evaluations()[0]) == len(seen) - 1
    result = run(model, jobs=4, journal=journal)
    assert result.status == "converged"
    assert result.n_evaluations == len(set(seen)) == len(seen) - 1
    assert run(model, jobs=4, journal=journal).to_dict() == result.to_dict()


def test_a_model_that_never_gives_a_number_is_called_out():
    with pytest.raises(ss.ModelError, match="no number at any of the first"):
        run(lambda x: np.nan * plane(x), on_error="fail", jobs=2)


def test_watching_changes_nothing_and_foresees_the_end():
    seen = []
    problem = standard_problem(lambda x: 3.5 - x[:, 0] + 0.1 * x[:, 1] ** 2, 5)
    watched = ss.estimate(
        problem, 0.05, rng=0, watch=lambda it, result: seen.append((it, result()))
    )
    assert watched.to_dict() == ss.estimate(problem, 0.05, rng=0).to_dict()
    assert {result.status for _, result in seen} == {"unfinished"}
    for standing, _ in seen:
        assert 1 / 3 < (standing.n_done + standing.runs_left) / watched.n_evaluations < 3
    assert seen[-1][0].probability == pytest.approx(watched.probability, rel=0.3)
