"""A study that is kept in a journal, with new processes and careless hands in between."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hard_problems import tail
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import Counting, covers, standard_problem

import subsetsim as ss

DATA = Path(__file__).parents[1] / "data"
TRUTH = tail(3.5)


def plane(x):
    return 3.5 - (x[:, 0] + x[:, 1]) / 2**0.5


def solve(request):
    return plane(np.array([[*request.inputs.values()]]))[0]


def study_in(folder, *limits, model=plane, **options):
    journal = folder and ss.Journal(folder / "journal.jsonl", "plane")
    problem = standard_problem(model, 3, **options)
    return ss.Study(problem, *(limits or (0.05,)), rng=0, journal=journal)


def finish(new_study, size=4):
    while not new_study().done:
        for request in new_study().pending + new_study().ask(size):
            new_study().tell(request.id, solve(request))
    return new_study().result()


def n_studies(folder):
    return (folder / "journal.jsonl").read_text().count('"study"')


def test_a_new_study_for_each_step_equals_one_that_stays(tmp_path):
    staying = study_in(None)
    result = finish(lambda: study_in(tmp_path), 8)
    assert result.to_dict() == finish(lambda: staying, 8).to_dict()
    assert result.status == "converged"
    assert covers(result, TRUTH)
    assert n_studies(tmp_path) == 1


def test_two_studies_that_are_alive_share_a_journal(tmp_path):
    ours, theirs = study_in(tmp_path), study_in(tmp_path)
    first, second = ours.ask(3), theirs.ask(3)
    theirs.tell(first[0].id, solve(first[0]))
    assert ours.pending == theirs.pending == [*first[1:], *second]


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.randoms(use_true_random=True))
def test_any_order_in_part_and_twice_loses_nothing(tmp_path_factory, random):
    folder, told = tmp_path_factory.mktemp("study"), {}
    study = study_in(folder)
    while not study.done:
        study.ask(random.randint(0, 6))
        for request in random.sample(study.pending, random.randint(0, len(study.pending))):
            if random.random() < 0.05:
                study.give_up(request.id)
                continue
            told[request.id] = solve(request)
            for id in (request.id, random.choice(list(told))):
                study.tell(id, told[id])
    result = study_in(folder).result()
    assert result.to_dict() == study.result().to_dict()
    assert set(result.evaluated_outputs) == set(told.values())  # it lists a free repeat again
    assert result.n_evaluations == len(told)
    assert covers(result, TRUTH, 0.9999)


def test_what_does_not_match_is_refused_by_name_and_changes_nothing(tmp_path):
    study = study_in(tmp_path)
    _, first, second = study.ask(3)
    study.tell(first.id, 1.23456)
    before = (tmp_path / "journal.jsonl").read_bytes()
    study.tell(first.id, 1.235)
    for arguments, cause in (
        ((99, 1.0), "no request with the id 99"),
        ((first.id, 1.3), f"request {first.id} was told as 1.23456, and now as 1.3"),
        ((first.id, math.nan), "now as nan"),
        ((second.id, 1.0, first.inputs), f"request {second.id} has x1 = "),
        ((second.id, 1.0, {"x1": second.inputs["x1"] + 0.001}), "not changed"),
        ((second.id, 1.0, {"x9": 0}), "no input 'x9'"),
    ):
        with pytest.raises(ss.InputError, match=cause):
            study.tell(*arguments)
    assert (tmp_path / "journal.jsonl").read_bytes() == before
    assert second in study.pending


def test_rounded_inputs_are_taken_as_they_were_run(tmp_path):
    """At a tenth of an sd, a study that took the points as asked would see noise."""
    study = study_in(tmp_path)
    while not study.done:
        for request in study.ask(8):
            rounded = {name: round(it, 1) for name, it in request.inputs.items()}
            study.tell(request.id, plane(np.array([[*rounded.values()]]))[0], rounded)
    result = study_in(tmp_path).result()
    assert result.evaluated_points.tolist() == result.evaluated_points.round(1).tolist()
    assert (result.status, result.noise) == ("converged", None)
    assert result.n_evaluations <= 32
    assert covers(result, TRUTH)


def test_a_request_that_is_given_up_costs_nothing_and_may_still_be_told(tmp_path):
    study = study_in(tmp_path)
    lost = study.ask(8)
    for request in lost:
        study.give_up(request.id)
    assert (study.pending, study.result().n_evaluations) == ([], 0)
    study.tell(lost[2].id, solve(lost[2]))
    result = finish(lambda: study)
    assert [*lost[2].inputs.values()] in result.evaluated_points.tolist()
    assert (result.status, result.n_errors) == ("converged", 0)
    assert result.n_evaluations == len(result.evaluated_points)
    assert result.to_dict() == study_in(tmp_path).result().to_dict()


def test_giving_up_the_failing_runs_gives_no_converged_answer():
    def noisy(request):
        return solve(request) + 0.2 * math.sin(1e6 * request.inputs["x3"])

    study = study_in(None, 0.1, 100)
    while not study.done:
        for request in study.ask(8):
            if request.purpose == "validation" and noisy(request) < 0:
                study.give_up(request.id)
            else:
                study.tell(request.id, noisy(request))
    assert study.result().status == "budget_exhausted"


def test_a_raised_budget_goes_on_as_an_unbroken_study(tmp_path):
    short = study_in(tmp_path, 0.05, 12)
    assert finish(lambda: short).status == "budget_exhausted"
    longer, unbroken = study_in(tmp_path, 0.05, 300), study_in(None)
    assert finish(lambda: longer).to_dict() == finish(lambda: unbroken).to_dict()


def test_another_target_keeps_every_run_and_request(tmp_path):
    first = study_in(tmp_path, 0.2)
    requests = first.ask(8)
    for request in requests[:5]:
        first.tell(request.id, solve(request))
    second = study_in(tmp_path, 0.05)
    assert second.pending == requests[5:]
    second.tell(requests[0].id, solve(requests[0]))
    assert second.ask(1)[0].id == requests[-1].id + 1
    result = finish(lambda: second)
    assert all([*it.inputs.values()] in result.evaluated_points.tolist() for it in requests)
    assert (result.status, n_studies(tmp_path)) == ("converged", 2)


def test_estimate_and_a_study_use_one_anothers_runs(tmp_path):
    study = study_in(tmp_path)
    for request in study.ask(6):
        study.tell(request.id, solve(request))
    journal, model = ss.Journal(tmp_path / "journal.jsonl", "plane"), Counting(plane)
    result = ss.estimate(standard_problem(model, 3), 0.05, rng=0, journal=journal)
    assert result.n_evaluations == 6 + len(model.points)
    assert study.result().n_evaluations == result.n_evaluations


@pytest.mark.parametrize("size", [1, 16])
def test_a_deck_that_was_run_is_not_asked_for_again(size):
    problem = ss.Problem(plane, {"a": stats.poisson(2), "b": stats.poisson(1)}, 9.5)
    study, decks = ss.Study(problem, 0.1, rng=0), []
    while not study.done:
        new = {it.id: tuple(it.inputs.values()) for it in study.ask(size)}
        assert set(decks).isdisjoint(new.values())
        decks += new.values()
        for id, deck in new.items():
            study.tell(id, sum(deck))
    assert (study.result().status, study.result().n_evaluations) == ("converged", len(decks))
    assert covers(study.result(), stats.poisson(3).sf(9))


def test_the_sample_of_format_3_goes_on_on_any_processor(tmp_path):
    """Its study went another way than today's would, as after an upgrade."""
    shutil.copy(DATA / "journal_v3.jsonl", tmp_path / "journal.jsonl")
    lines = [json.loads(it) for it in (tmp_path / "journal.jsonl").read_text().splitlines()]
    study = study_in(tmp_path)
    assert [it.id for it in study.pending] == [7, 9, 10, 11, 12]
    result = finish(lambda: study)
    assert all(it["x"][0] in result.evaluated_points.tolist() for it in lines if "told" in it)
    assert (result.status, n_studies(tmp_path)) == ("converged", 2)
    assert covers(result, TRUTH)


def test_a_model_that_counts_its_calls_between_the_steps_is_the_same_model(tmp_path):
    problem = standard_problem(model := Counting(plane), 3)
    for _ in range(2):
        study = ss.Study(problem, 0.05, rng=0, journal=tmp_path / "journal")
        for request in study.ask(3):
            study.tell(request.id, model(np.array([[*request.inputs.values()]]))[0])
    assert study.result().n_evaluations == 6
    with pytest.raises(ss.InputError, match="different model"):
        ss.Study(standard_problem(lambda x: x[:, 0], 3), journal=tmp_path / "journal")
