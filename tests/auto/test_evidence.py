"""Probabilities that are conditional on `given`, against closed forms."""

import json

import numpy as np
import pytest
from scipy import special, stats
from support import Counting, Interrupting, assert_coverage, covers

import subsetsim as ss

NORMALS = {"a": stats.norm(), "b": stats.norm()}


def both(x):
    return {"sum": (x[:, 0] + x[:, 1]) / np.sqrt(2), "first": x[:, 0]}


def problem(given, limit=2.5, model=both, **options):
    return ss.Problem(model, NORMALS, failure=f"sum > {limit}", given=given, **options)


def truth(low, high, limit=2.5):
    """Given that a lies between these."""
    return stats.truncnorm(low, high).expect(lambda a: special.ndtr(a - limit * np.sqrt(2)))


def test_intervals_hold_and_runs_are_few(rng):
    ends = [sorted(it) for it in rng.uniform(-3, 3.5, (40, 2)).round(2)]
    texts = (f"{low} < {rng.choice(['a', 'first'])} < {high + 0.3}" for low, high in ends)
    results = [ss.estimate(problem(it, 3.5), 0.05, 200, rng=rng) for it in texts]
    assert {it.status for it in results} == {"converged"}
    assert max(it.cov for it in results) <= 0.05
    assert_coverage(results, [truth(low, high + 0.3, 3.5) for low, high in ends])


@pytest.mark.parametrize("given", ["a < 0.5", "first < 0.5"])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (ss.monte_carlo, {"m": 400_000}),
        (ss.subset_simulation, {"m": 4000}),
        (ss.bayesian_subset_simulation, {"m": 2000}),
        (ss.sequential_design, {"m": 30_000, "steps": 25, "criterion": "egl"}),
        (ss.svm_subset_simulation, {"m": 10_000}),
        (ss.multilevel_subset_simulation, {"tol": 0.2}),
    ],
)
def test_every_method_conditions_and_counts_all_its_runs(method, options, given, rng):
    model = Counting(both)
    result = method(problem(given, 1.5, model), rng=rng, **options)
    assert covers(result, truth(-np.inf, 0.5, 1.5))
    assert result.evidence == pytest.approx(special.ndtr(0.5), rel=0.15)
    assert result.n_evaluations == len(model.points)
    assert f"conditional on {given!r}" in result.message
    assert given not in (result.causes or {})
    assert ss.Result.from_dict(json.loads(json.dumps(result.to_dict()))).evidence == result.evidence


@pytest.mark.parametrize(
    "method", [ss.estimate, ss.subset_simulation, ss.bayesian_subset_simulation]
)
@pytest.mark.parametrize("budget", [5, 14, 1001])
def test_the_budget_holds_for_both_parts(method, budget):
    model = Counting(both)
    result = method(problem("first < 0.5", model=model), max_evaluations=budget, rng=0)
    assert result.n_evaluations == len(model.points) <= budget
    assert result.status != "converged" or covers(result, truth(-np.inf, 0.5))


@pytest.mark.parametrize("form", ["first + error == 1", "2 - error * 2 == 2 * first"])
@pytest.mark.parametrize("sd", [0.5, 0.05])
def test_a_measurement_gives_the_normal_posterior(form, sd, rng):
    inputs = NORMALS | {"error": ss.MeasurementError(sd)}
    result = ss.estimate(ss.Problem(both, inputs, failure="sum > 3.5", given=form), 0.05, rng=rng)
    mean, variance = 1 / (1 + sd**2), sd**2 / (1 + sd**2)
    assert result.status == "converged"
    assert covers(result, stats.norm(mean, np.sqrt(1 + variance)).sf(3.5 * np.sqrt(2)))


def test_a_threshold_can_be_conditioned_and_changed():
    it = ss.Problem(lambda x: both(x)["sum"], NORMALS, 9, given="output > 1")
    it.threshold, it.failure = 3, "above"
    assert covers(ss.estimate(it, 0.05, rng=0), special.ndtr(-3) / special.ndtr(-1))
    it.given = None
    assert covers(ss.estimate(it, 0.05, rng=0), special.ndtr(-3))


def test_a_crash_is_no_failure_where_the_evidence_rules_it_out():
    def model(x):
        return np.where(x[:, 0] > 1, np.nan, both(x)["sum"])

    it = ss.Problem(model, NORMALS, 1.5, given="a < 0.5", on_error="fail")
    assert covers(ss.monte_carlo(it, 200_000, rng=0), truth(-np.inf, 0.5, 1.5))


@pytest.mark.parametrize("method", [ss.estimate, ss.monte_carlo, ss.subset_simulation, ss.Study])
def test_impossible_inputs_are_refused_before_any_run(method):
    model = Counting(both)
    with pytest.raises(ss.InputError, match="given: 'a > 1 and a < 0' never holds"):
        method(problem("a > 1 and a < 0", model=model), rng=0)
    assert not model.points


@pytest.mark.parametrize("method", [ss.estimate, ss.subset_simulation])
def test_impossible_outputs_give_no_probability(method):
    result = method(problem("abs(first) < -1"), rng=0)
    assert (result.status, result.interval()) == ("unreliable", (0, 1))
    assert result.message.startswith("given: 'abs(first) < -1' never holds")


def test_evidence_that_rules_failure_out_gives_a_bound():
    result = ss.estimate(problem("sum < 2"), 0.05, rng=0)
    assert (result.status, result.probability) == ("not_reached", 0)
    assert result.interval()[1] < 1e-6


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        ("a == 1", {}, "never holds exactly. For a measurement, add its error"),
        ("first == 0.3", {}, "never holds exactly"),
        ("first + b == 1", {}, "mark it as a subsetsim.MeasurementError"),
        ("first < 1", {"on_error": "fail"}, "a run without any cannot count as 'fail'"),
        ("a >", {}, "given: expected"),
    ],
)
def test_bad_evidence_is_named(given, options, words):
    with pytest.raises(ValueError, match=words):
        problem(given, **options)


def test_a_study_tells_nothing_before_it_knows_the_evidence_and_resumes(tmp_path):
    def study():
        return ss.Study(problem("first < 0.5"), 0.05, journal=tmp_path / "j.jsonl", rng=0)

    assert study().result().status == "unfinished"
    while requests := study().ask(8):
        again = study()
        for it in requests:
            again.tell(it.id, {k: v[0] for k, v in both(it.x[None]).items()})
    assert study().result().status == "converged"
    assert covers(study().result(), truth(-np.inf, 0.5))


@pytest.mark.parametrize("method", [ss.estimate, ss.bayesian_subset_simulation])
def test_a_resumed_run_equals_an_unbroken_one(method, tmp_path):
    def run(model, name):
        journal = ss.Journal(tmp_path / name, "both")
        return method(problem("first < 0.5", model=model), rng=0, journal=journal)

    whole, first, second = run(both, "whole"), Interrupting(both, 14), Counting(both)
    with pytest.raises(KeyboardInterrupt):
        run(first, "broken")
    resumed = run(second, "broken")
    assert resumed.probability == pytest.approx(whole.probability, rel=1e-9)
    assert resumed.n_evaluations == whole.n_evaluations == 14 + len(second.points)


def test_it_works_asynchronously_and_with_a_coarser_model():
    def coarse(x):
        return {name: 1.05 * it + 0.1 for name, it in both(x).items()}

    it = problem("first < 0.5", coarser=[(coarse, 0.01)])
    for options in ({}, {"asynchronous": True, "jobs": 3}):
        result = ss.estimate(it, 0.05, rng=0, **options)
        assert result.status == "converged"
        assert covers(result, truth(-np.inf, 0.5), 0.99999)


@pytest.mark.parametrize("is_flat", [False, True])
def test_a_hidden_mode_is_found_though_far_runs_miss_the_evidence(is_flat, rng):
    axes = np.linalg.qr(rng.standard_normal((4, 4)))[0]

    def model(x):
        a, b = axes[:2] @ x[:, :4].T
        g = np.where(b > 4, -1.0, 4 - a) if is_flat else np.minimum(4 - a, 4 * (4 - b))
        return {"g": g, "probe": x[:, 4]}

    it = ss.Problem(model, [stats.norm()] * 5, failure="g < 0", given="0 < probe < 1")
    assert covers(ss.estimate(it, 0.05, 400, rng=rng), 2 * special.ndtr(-4))
