"""Ask and tell."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hard_problems import tail
from scipy import stats
from support import Counting, Interrupting, covers, linear, standard_problem

import subsetsim as ss

DATA = Path(__file__).parents[1] / "data"


def never_called(x):
    raise AssertionError("a study must not call the model")


def curved(x1, x2, x3):
    return 3.5 - x1 + 0.1 * x2**2 + 0 * x3


CURVED = np.average(
    tail(3.5 + 0.1 * (grid := np.linspace(-8, 8, 321)) ** 2), weights=stats.norm.pdf(grid)
)


def finish(study, solve, size=4, order=lambda requests: requests):
    while not study.done:
        for request in order(study.ask(size)):
            study.tell(request.id, solve(**request.inputs))
    return study.result()


def study_of_curved(**options):
    return ss.Study(standard_problem(never_called, 3, **options), 0.05, 300, rng=0)


def test_a_study_converges_without_calling_the_model():
    result = finish(study_of_curved(), curved)
    assert result.status == "converged"
    assert covers(result, CURVED)
    assert len(result.evaluated_points) == result.n_evaluations < 60


def test_the_order_of_the_answers_does_not_matter():
    forwards, backwards = (finish(study_of_curved(), curved, 8, it) for it in (list, reversed))
    assert forwards.to_dict() == backwards.to_dict()


def test_one_request_at_a_time_is_what_estimate_does():
    problem = standard_problem(lambda x: curved(*x.T), 3)
    told, driven = finish(study_of_curved(), curved, 1), ss.estimate(problem, 0.05, rng=0)
    assert told.n_evaluations == driven.n_evaluations
    assert told.probability == pytest.approx(driven.probability, rel=1e-3)


def test_batches_are_full_and_distinct_until_much_of_the_budget_is_out():
    study = study_of_curved()
    assert study.ask(0) == []
    first, second, last = study.ask(16), study.ask(16), study.ask(100)
    assert [len(it) for it in (first, second, last)] == [16, 16, (300 - 32) // 5 - 32]
    assert study.pending == [*first, *second, *last]
    assert len({tuple(it.inputs.values()) for it in study.pending}) == len(study.pending)
    assert (study.ask(1), study.done) == ([], False)
    assert len(ss.Study(standard_problem(never_called, 3), 0.05, 40, rng=0).ask(100)) == 40


def test_looking_at_the_result_changes_nothing_and_loses_nothing():
    study, told = study_of_curved(), 0
    while not study.done:
        for request in study.ask(4):
            assert (so_far := study.result()).status != "converged"
            assert so_far.n_evaluations == told
            assert not told or len(so_far.evaluated_points) == told
            study.tell(request.id, curved(**request.inputs))
            told += 1
    assert study.result().to_dict() == finish(study_of_curved(), curved).to_dict()


def test_a_wrong_id_or_output_is_refused_and_the_request_stays():
    study = study_of_curved()
    first, second = study.ask(2)
    study.tell(first.id, 1.0)
    for unknown in (99, "first", True):
        with pytest.raises(ValueError, match=f"no request with the id {unknown!r}"):
            study.tell(unknown, 1.0)
    for bad, cause in ((math.nan, "no number"), ("3", "real numbers"), ([1, 2], "one number")):
        with pytest.raises(ss.ModelError, match=cause):
            study.tell(second.id, bad)
    assert study.pending == [second]


def test_named_outputs_with_crashes_and_a_coarser_model():
    def solve(request):
        x1, x2 = request.inputs.values()
        if request.id % 7 == 0:
            return math.nan
        return {"stress": [x1, 0.5 * x1], "sag": x2 + 0.1 * (request.model == 0)}

    options = {"on_error": "skip", "coarser": [(never_called, 0.01)]}
    failure = "max(stress) > 4 or sag > 4"
    problem = ss.Problem(never_called, [stats.norm()] * 2, failure=failure, **options)
    study = ss.Study(problem, 0.05, rng=0)
    while not study.done:
        for request in study.ask(3):
            study.tell(request.id, solve(request))
    result = study.result()
    assert result.status == "converged"
    assert covers(result, 2 * tail(4))
    assert result.cost == pytest.approx(result.n_evaluations + 0.01 * result.models[0].runs)


def test_known_runs_take_the_place_of_the_design(rng):
    problem, x = linear(4, 6), 2 * rng.standard_normal((20, 6))
    study = ss.Study(problem, 0.05, known_runs=(x, problem.model(x)), rng=0)
    assert study.ask(1)[0].purpose != "design"


@pytest.mark.parametrize(("jobs", "after"), [(1, 3), (1, 14), (4, 9)])
def test_a_resumed_run_equals_an_unbroken_one(jobs, after, tmp_path):
    def run(model, budget=300, **options):
        problem = standard_problem(model, 3, vectorized=False)
        return ss.estimate(problem, 0.05, budget, rng=0, jobs=jobs, **options)

    journal = ss.Journal(tmp_path / "journal", model_id="curved")
    if jobs == 1:
        with pytest.raises(KeyboardInterrupt):
            run(Interrupting(lambda x: curved(*x), after), journal=journal)
    else:
        assert run(lambda x: curved(*x), after, journal=journal).status == "budget_exhausted"
    resumed = run(model := Counting(lambda x: curved(*x)), journal=journal)
    assert len(model.points) == resumed.n_evaluations - after
    assert resumed.to_dict() == run(lambda x: curved(*x)).to_dict()


def test_a_journal_of_version_0_2_resumes_with_all_its_evaluations(tmp_path):
    """That run of `estimate` sampled a noisy plane, and so made more runs than a thinning keeps."""
    journal = ss.Journal(shutil.copy(DATA / "journal_v2_sampled.jsonl", tmp_path), "noisy")
    x, _ = journal.evaluations()
    model = Counting(lambda x: 3 - x[:, 0] + 0.1 * np.sin(1e5 * x[:, 1]))
    result = ss.estimate(standard_problem(model), 0.02, 1000, rng=0, journal=journal)
    assert len(x) > 250
    assert result.n_evaluations == len(x) + len(model.points)
    assert result.evaluated_points[: len(x)].tolist() == x.tolist()
    assert result.status == "converged"


def test_unexplored_is_stored_and_absent_from_older_results():
    result = ss.estimate(linear(4, 5), 0.05, rng=0)
    assert ss.Result.from_dict(result.to_dict()).unexplored == result.unexplored <= 0.02
    assert "would have gone unseen" in repr(result)
    assert ss.Result.from_dict(json.loads((DATA / "result_v2.json").read_text())).unexplored is None
