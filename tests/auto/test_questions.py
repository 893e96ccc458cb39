"""Sweep, solve and quantile, against closed forms."""

import json
import math

import numpy as np
import pytest
import question_cases as cases
from scipy import special, stats
from support import Counting

import subsetsim as ss

LEVEL = 0.999


def holds(answer, truth):
    low, high = answer.interval(LEVEL)
    return bool(np.all((low <= truth) & (truth <= high)))


def shifted(model=None, parameter=(0.0, -1, 1), **options):
    """Its index is 4 less the parameter."""
    inputs = {"t": ss.Parameter(*parameter), "a": stats.norm(), "b": stats.norm()}
    model = model or (lambda x: x[:, 0] + (x[:, 1] + x[:, 2]) / 2**0.5)
    return ss.Problem(model, inputs, 4.0, **options)


def test_a_parameter_is_a_column_at_its_value():
    model = Counting(lambda x: x[:, 0] + x[:, 1])
    problem = shifted(model, (0.5, -1, 1))
    assert problem.dimension == 2
    assert holds(ss.estimate(problem.at(t=0.25), 0.05, rng=0), special.ndtr(-3.75))
    assert {it[0] for it in model.points} == {0.25}
    assert problem.inputs["t"].value == 0.5


def test_a_fragility_curve_costs_little_more_than_one_point():
    curve = ss.sweep(cases.fragility(), "speed", cases.SPEEDS[::-1], rng=0)
    assert curve.status == "converged" and (curve.cov <= 0.05).all()
    assert holds(curve, np.array([*map(cases.fragility_at, curve.values)]))
    assert curve.n_evaluations <= 3 * ss.estimate(cases.fragility(), 0.05, rng=0).n_evaluations
    assert set(curve.result.evaluated_points[:, 0]) == set(cases.SPEEDS)


def test_a_parameter_of_the_condition_costs_next_to_no_runs():
    levels = cases.RATIOS[::3]
    curve = ss.sweep(cases.ratio(), "level", levels, rng=0)
    assert curve.status == "converged" and holds(curve, cases.ratio_below(levels))
    assert curve.n_evaluations <= ss.estimate(cases.ratio(), 0.05, rng=0).n_evaluations + 10


def test_a_parameter_of_a_law_moves_the_runs():
    depths = np.linspace(0.2, 0.25, 6)
    curve = ss.sweep(cases.beam("law"), "depth", depths, rng=0)
    assert holds(curve, special.ndtr(-cases.beam_index(depths)))
    assert len({it.n_evaluations for it in curve.results}) <= 3  # the inner values took no runs


def test_a_parameter_of_both_the_model_and_the_condition_is_not_taken_for_idle():
    inputs = {"t": ss.Parameter(0, 0, 1), "a": stats.norm()}
    problem = ss.Problem(lambda x: x[:, 1] + x[:, 0], inputs, failure="output > 4 - t")
    curve = ss.sweep(problem, "t", [0, 0.5, 1], rng=0)
    assert holds(curve, special.ndtr(2 * curve.values - 4))


def test_a_resonance_at_one_value_between_the_others_is_seen():
    problem = shifted(lambda x: x[:, 1] + 0.2 * x[:, 0] + np.exp(-(((x[:, 0] - 0.5) / 0.05) ** 2)))
    curve = ss.sweep(problem, "t", np.linspace(-1, 1, 5), rng=0)
    assert curve.results[3].status != "converged" or holds(curve.results[3], special.ndtr(-2.9))
    assert curve.probability[3] > 10 * curve.probability[2]


@pytest.mark.parametrize("through", ["model", "law"])
def test_the_depth_for_an_index(through):
    design = ss.solve(cases.beam(through), "depth", reliability_index=3.8, rng=0)
    assert design.status == "converged" and holds(design, cases.beam_depth(3.8))
    assert design.error < 0.002 * design.value and design.n_evaluations < 45
    assert design.result.modes[0].confirmed


def test_a_range_with_no_answer_or_two_says_so():
    none = ss.solve(shifted(), "t", reliability_index=2, rng=0)
    assert none.status == "not_reached" and math.isnan(none.value)
    assert "comes nearest at 1," in none.message

    bowl = shifted(lambda x: x[:, 0] ** 2 + x[:, 1], (0.2, -1.5, 1.5))
    two = ss.solve(bowl, "t", probability=special.ndtr(-3), rng=0)
    assert two.status == "unreliable" and "several answers" in two.message
    assert sorted([two.value, *two.others]) == pytest.approx([-1, 1], abs=0.15)


@pytest.mark.parametrize("side", ["above", "below"])
def test_a_quantile_comes_with_its_curve(side):
    level = ss.quantile(cases.beam(), "sag", rng=0, **{side: 1e-6})
    assert level.status == "converged" and level.n_evaluations < 30
    assert holds(level, cases.beam_sag(1e-6 if side == "above" else 1 - 1e-6))
    index = cases.beam_index(0.25, level.curve.values) * (1 if side == "above" else -1)
    assert (
        np.abs(np.log(level.curve.probability / special.ndtr(-index))) < 4 * level.curve.cov
    ).all()
    assert level.curve.probability.min() < 1e-7 < 1e-5 < level.curve.probability.max()


def test_a_quantile_of_a_formula_under_evidence_and_without_a_model():
    problem = ss.Problem(
        None, {"a": stats.norm(), "b": stats.norm()}, failure="a > 0", given="a > 1"
    )
    level = ss.quantile(problem, "2 * a", above=1e-3, rng=0)
    assert holds(level, -2 * special.ndtri(1e-3 * special.ndtr(-1)))


def test_questions_share_a_journal(tmp_path):
    model, how = Counting(shifted().model), {"journal": ss.Journal(tmp_path / "j", model_id="m")}
    first = ss.sweep(shifted(model), "t", [-1, 0, 1], rng=0, **how)
    again = ss.sweep(shifted(model), "t", [-1, 0, 1], rng=0, **how)
    assert (
        len(model.points) == first.n_evaluations and (again.probability == first.probability).all()
    )

    design = ss.solve(shifted(model), "t", reliability_index=3.6, rng=0, **how)
    single = ss.estimate(shifted(model).at(t=0.7), 0.05, rng=0, **how)
    assert holds(design, 0.4) and holds(single, special.ndtr(-3.3))
    assert "design" not in single.purposes and len(model.points) == single.n_evaluations


def test_the_papers_methods_ignore_runs_at_other_values(tmp_path):
    ss.estimate(shifted().at(t=1), 0.1, rng=0, journal=(journal := ss.Journal(tmp_path / "j", "m")))
    result = ss.bayesian_subset_simulation(shifted(), m=500, rng=0, journal=journal)
    assert not result.evaluated_points[:, 0].any()


@pytest.mark.parametrize(
    ("question", "truth"),
    [
        (ss.Sweep("t", [-1, 0, 1]), special.ndtr([-5, -4, -3])),
        (ss.Solve("t", reliability_index=3.5), 0.5),
        (ss.Quantile("output", above=1e-5), -special.ndtri(1e-5)),
    ],
)
def test_a_question_by_ask_and_tell(question, truth):
    problem = shifted()
    study = ss.Study(problem, 0.05, question=question, rng=0)
    assert study.result().status == "unfinished"
    while not study.done:
        for request in study.ask(4)[::-1][: 3 if study.pending[4:] else None] + study.pending[:1]:
            study.tell(request.id, float(problem.model(request.x[None])[0]))
        for request in study.pending[1:] or study.pending:
            study.tell(request.id, float(problem.model(request.x[None])[0]))
    assert study.result().status == "converged" and holds(study.result(), truth)


def test_a_sweep_with_noise_a_coarser_model_and_several_outputs():
    def fine(x):
        noise = 0.02 * 2**0.5 * np.sin(1e7 * x[:, 1])
        return {"up": x[:, 0] + x[:, 1] + noise, "down": x[:, 2]}

    def coarse(x):
        return {"up": 0.9 * (x[:, 0] + x[:, 1]) + 0.2, "down": x[:, 2] - 0.1}

    inputs = {"t": ss.Parameter(0, -1, 1), "a": stats.norm(), "b": stats.norm()}
    problem = ss.Problem(fine, inputs, failure="up > 3.5 or down < -4", coarser=[(coarse, 0.01)])
    curve = ss.sweep(problem, "t", [-0.5, 0, 0.5], rng=0, jobs=3, asynchronous=True)
    assert curve.status == "converged" and curve.result.models[0].runs
    assert holds(curve, special.ndtr((curve.values - 3.5) / 1.0002) + special.ndtr(-4))


@pytest.mark.parametrize("budget", [2, 9, 16])
def test_a_small_budget_is_kept_and_named(budget):
    for ask in (
        lambda it, **how: ss.sweep(it, "t", [-1, 0, 1], **how),
        lambda it, **how: ss.solve(it, "t", reliability_index=3.5, **how),
        lambda it, **how: ss.quantile(it, below=1e-4, **how),
    ):
        model = Counting(lambda x: x[:, 0] + x[:, 1] + 0.3 * np.sin(2 * x[:, 2]))
        answer = ask(shifted(model), max_evaluations=budget, rng=0)
        assert len(model.points) == answer.n_evaluations <= budget
        assert answer.status == "budget_exhausted" and "max_evaluations" in answer.message
        stored = json.loads(json.dumps(answer.to_dict(), allow_nan=False))
        assert type(answer).from_dict(stored).headline == answer.headline


@pytest.mark.parametrize(
    ("ask", "fault"),
    [
        (lambda it: ss.sweep(it, "a", [0]), "'a' is no parameter. Declare it"),
        (lambda it: ss.sweep(it, "t", [0, 2]), "t = 2 lies outside its range"),
        (lambda it: ss.sweep(it, "t", []), "1 to 1,000 finite numbers"),
        (lambda it: ss.solve(it, "t"), "either reliability_index or probability"),
        (lambda it: ss.solve(it, "t", reliability_index=30), "beyond what can be measured"),
        (lambda it: ss.quantile(it, above=0.1, below=0.1), "either above or below"),
        (lambda it: ss.quantile(it, "a +", above=0.1), "quantity"),
        (lambda it: ss.Parameter(2, 0, 1), "a range that holds 2"),
    ],
)
def test_a_bad_question_costs_no_run(ask, fault):
    model = Counting(abs)
    with pytest.raises(ValueError, match=fault):
        ask(shifted(model))
    assert not model.points


def test_a_law_that_is_invalid_at_one_value_costs_no_run():
    model = Counting(lambda x: x[:, 1])
    inputs = {"sd": ss.Parameter(1, -1, 2), "a": lambda sd: stats.norm(0, sd)}
    with pytest.raises(ValueError, match="invalid parameters at sd=-1"):
        ss.sweep(ss.Problem(model, inputs, 4.0), "sd", [-1, 1, 2])
    assert not model.points


@pytest.mark.parametrize("question", ["solve", "sweep", "quantile"])
def test_an_answer_says_what_it_owes_to_a_fitted_family(question):
    values = stats.lognorm(0.08, scale=40).ppf((np.arange(20) + 0.5) / 20)
    inputs = {"strength": ss.Fitted("lognormal", values), "area": ss.Parameter(1.5, 1, 3)}
    problem = ss.Problem(lambda x: {"load": x[:, 0] * x[:, 1]}, inputs, failure="load < 40")
    asked = {
        "solve": {"parameter": "area", "reliability_index": 3.5},
        "sweep": {"parameter": "area", "values": [1.3, 1.4]},
        "quantile": {"quantity": "load", "below": 1e-4},
    }
    answer = getattr(ss, question)(problem, **asked[question], rng=0)
    assert "rests on the tail of the lognormal law" in answer.message
    assert "Other families fit" in answer.report()
    result = answer.results[1] if question == "sweep" else answer.result
    at = {"solve": getattr(answer, "estimated_at", 0), "sweep": 1.4, "quantile": 1.5}[question]
    limit = answer.estimated_at if question == "quantile" else 40
    normal = stats.t(19, values.mean(), values.std(ddof=1) * np.sqrt(1 + 1 / 20)).cdf(limit / at)
    assert result.fits[0].rivals["normal"] == pytest.approx(normal, rel=0.3)
