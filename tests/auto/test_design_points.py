"""What a checker gets beside the probability: design points, sensitivities, and the origin."""

import numpy as np
import pytest
import question_cases as cases
from scipy import special, stats
from support import Counting, linear, standard_problem

import subsetsim as ss


def test_the_sensitivities_of_correlated_lognormals():
    result = ss.estimate(cases.capacity_and_demand(), 0.05, rng=0)
    for name, both in cases.SLOPES.items():
        for moment, truth in both.items():
            slope = result.sensitivities[name][moment]
            assert abs(slope.value - truth) < 3 * slope.error < 0.15


@pytest.mark.parametrize("d", [3, 60])
def test_the_sensitivities_of_a_plane(d):
    weights = np.linspace(1, 0, d) ** 4
    weights /= np.linalg.norm(weights)
    problem = ss.Problem(lambda x: x @ weights, [stats.norm(0, 2)] * d, 8.0)
    found = ss.estimate(problem, 0.05, rng=0).sensitivities
    for weight, both in zip(weights, found.values(), strict=True):
        for moment, truth in (("mean", -weight / 2), ("sd", -2 * weight**2)):
            assert abs(both[moment].value - truth) < 4 * both[moment].error
    assert found["x1"]["mean"].error < 0.2 * weights[0] / 2


def test_the_sensitivities_of_a_band_and_a_bounded_law():
    band = ss.Problem(lambda x: x[:, 0], [stats.norm()], failure="output > 2 and output < 2.3")
    result = ss.estimate(band, 0.02, rng=0)
    rate = -np.diff(stats.norm.pdf([2, 2.3]))[0] / stats.norm.pdf(result.reliability_index)
    assert result.sensitivities["x1"]["mean"].value == pytest.approx(-rate, rel=0.1)

    result = ss.estimate(ss.Problem(lambda x: x[:, 0], [stats.uniform()], 0.99), 0.02, rng=0)
    truth = -1 / stats.norm.pdf(special.ndtri(0.01))
    assert result.sensitivities["x1"]["mean"].value == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize(
    "ties",
    [
        {"correlation": [("s", "idle", 0.9)]},
        {"copula": ss.Copula("gumbel", ["idle", "s"], tau=0.6)},
    ],
)
def test_an_input_that_the_model_ignores_has_no_importance(ties):
    inputs = {"r": stats.norm(6, 1), "idle": stats.norm(), "s": stats.norm()}
    result = ss.estimate(
        ss.Problem(lambda x: x[:, 0] - x[:, 2], inputs, 0.0, "below", **ties), rng=0
    )
    assert result.importance_measure == "gamma"
    assert result.importance == pytest.approx({"r": 0.5, "idle": 0, "s": 0.5}, abs=0.02)
    assert result.modes[0].alpha == pytest.approx({"r": -0.707, "idle": 0, "s": 0.707}, abs=0.05)


def test_each_mode_is_run_and_lies_on_the_limit():
    model = Counting(lambda x: np.minimum(4 - x[:, 0] + 0.1 * x[:, 1] ** 2, 4.1 + x[:, 0]))
    result = ss.estimate(standard_problem(model), 0.05, rng=0)
    assert [it.confirmed for it in result.modes] == [True, True]
    assert sorted(round(it.alpha["x1"]) for it in result.modes) == [-1, 1]
    for mode in result.modes:
        point = np.array([[*mode.point.values()]])
        assert (model.points == point).all(axis=1).any() and abs(model.model(point)[0]) < 0.025
    assert result.form_probability == pytest.approx(special.ndtr(-4), rel=0.1)


def test_a_budget_that_ends_before_the_confirmation_leaves_the_answer():
    whole = ss.estimate(linear(4), 0.05, rng=0)
    short = ss.estimate(linear(4), 0.05, whole.n_evaluations - 1, rng=0)
    assert whole.purposes[-1] == "confirmation" and whole.modes[0].confirmed
    assert (short.status, short.probability) == ("converged", whole.probability)
    assert not short.modes[0].confirmed


def test_partial_factors_of_a_load_and_a_resistance():
    inputs = {"r": stats.norm(10, 1), "s": stats.norm(4, 1)}
    how = {"failure": "s > r", "characteristic": {"r": 0.05, "s": 0.98}}
    (mode,) = ss.estimate(ss.Problem(None, inputs, **how), rng=0).modes
    exact = {"r": inputs["r"].ppf(0.05) / 7, "s": 7 / inputs["s"].ppf(0.98)}
    assert mode.partial_factors == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("method", [ss.estimate, ss.subset_simulation, ss.form])
def test_a_result_knows_its_problem(method, tmp_path):
    problem = cases.beam()
    origin = ss.Result.from_dict(method(problem, max_evaluations=5000, rng=7).to_dict()).origin
    assert origin["inputs"]["depth"] == {"law": "parameter", "value": 0.25, "range": [0.15, 0.4]}
    assert origin["inputs"]["load"]["sd"] == pytest.approx(problem.inputs["load"].std())
    assert (origin["failure"], origin["seed"]) == ("sag > 0.02", 7)
    assert origin["options"]["max_evaluations"] == 5000
    ss.form(problem, journal=(journal := ss.Journal(tmp_path / "j")))
    assert origin["model"] == journal.read().header["model"]
