"""Multilevel subset simulation of a `Problem`, with levels and error bounds from a pilot."""

import numpy as np
import pytest
from scipy import stats

import subsetsim as ss

BETA = 3.5
TAIL = stats.norm.sf(BETA)
NORMALS = {name: stats.norm() for name in "abc"}


def fine(x):
    return x[:, 0]


def off_by(error):
    return lambda x: x[:, 0] + error * np.sin(5 * x[:, 1])


def run(*coarse, model=fine, rng=0, **options):
    problem = ss.Problem(model, NORMALS, BETA, coarser=[(it, 0.01) for it in coarse])
    return ss.multilevel_subset_simulation(problem, tol=0.15, rng=rng, **options)


def assert_right(result, exact=TAIL):
    assert result.status == "converged"
    assert abs(np.log(result.probability / exact)) < 4 * result.cov


def crash(x):
    raise RuntimeError("no mesh")


def test_it_is_unbiased_and_cheaper_than_a_single_level():
    results = [run(off_by(0.1), rng=seed) for seed in range(20)]
    ratios = np.array([it.probability for it in results]) / TAIL
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)
    single = run()
    assert_right(single)
    assert "single-level" in single.message
    assert np.mean([it.cost for it in results]) < single.cost / 3


def test_runs_are_counted_and_points_are_in_the_users_units():
    calls = [0, 0]

    def counted(k, error):
        def model(x):
            calls[k] += 1
            return x[0] * (1 + error * np.sin(x[1]))

        return model

    inputs = {"strength": stats.lognorm(0.2, scale=50), "other": stats.uniform(0, 9)}
    coarser = [(counted(0, 0.01), 0.02)]
    problem = ss.Problem(counted(1, 0), inputs, 28, "below", vectorized=False, coarser=coarser)
    result = ss.multilevel_subset_simulation(problem, tol=0.3, rng=0)
    assert_right(result, inputs["strength"].cdf(28))
    assert [(it.cost, it.runs, it.used) for it in result.models] == [
        (0.02, calls[0], True),
        (1, calls[1], True),
    ]
    assert result.n_evaluations == calls[1]
    assert result.cost == pytest.approx(0.02 * calls[0] + calls[1])
    assert result.input_names == ("strength", "other")
    assert 15 < result.failure_points[:, 0].min() < result.failure_points[:, 0].max() < 28
    assert result.stages[-1].threshold == 28


def test_a_condition_on_outputs_of_different_units():
    def model(error):
        return lambda x: {"stress": 1e6 * off_by(error)(x), "sag": x[:, 2] + error}

    failure = "stress > 3.5e6 or sag > 3.5"
    problem = ss.Problem(model(0), NORMALS, failure=failure, coarser=[(model(0.05), 0.01)])
    result = ss.multilevel_subset_simulation(problem, tol=0.15, rng=0)
    assert_right(result, 1 - (1 - TAIL) ** 2)
    assert result.models[0].used


def test_causes_are_those_of_all_failures_and_not_of_the_refined_ones():
    def model(error):
        return lambda x: {"sag": off_by(error)(x), "stress": x[:, 0]}

    failure = "sag > 3 or stress > 3.2"
    problem = ss.Problem(model(0), NORMALS, failure=failure, coarser=[(model(0.05), 0.01)])
    results = [ss.multilevel_subset_simulation(problem, tol=0.2, rng=seed) for seed in range(12)]
    assert all(it.models[0].used and it.causes["sag > 3"] == 1 for it in results)
    shares = [it.causes["stress > 3.2"] for it in results]
    assert abs(np.mean(shares) - stats.norm.sf(3.2) / stats.norm.sf(3)) < 4 * stats.sem(shares)


@pytest.mark.parametrize(
    "useless",
    [crash, lambda x: x[:, 2], lambda x: 0 * x[:, 0], lambda x: x, off_by(5)],
    ids=["crashing", "unrelated", "constant", "misshapen", "far off"],
)
def test_a_useless_model_is_dropped(useless):
    alone, beside = run(useless), run(useless, off_by(0.1))
    assert_right(alone)
    assert_right(beside)
    assert [it.used for it in alone.models] == [False, True]
    assert [it.used for it in beside.models] == [False, True, True]
    assert {stage.level for stage in beside.stages} == {2, 3}


@pytest.mark.parametrize(
    "misleading",
    [lambda x: x[:, 0] - 5, lambda x: np.minimum(x[:, 0], 3), fine],
    ids=["biased", "wrong only near failure", "perfect"],
)
def test_the_probability_is_that_of_the_model_itself(misleading):
    assert_right(run(misleading))


def test_a_way_to_fail_that_the_coarse_model_lacks():
    assert_right(run(fine, model=lambda x: x[:, :2].max(axis=1)), 1 - (1 - TAIL) ** 2)


@pytest.mark.parametrize("later", [off_by(1.0), lambda x: np.where(x[:, 1] > 2, np.nan, x[:, 0])])
def test_a_model_that_goes_wrong_after_the_pilot(later):
    models = iter([off_by(0.02)])
    result = run(lambda x: next(models, later)(x))
    assert_right(result)
    assert result.bound_violations == 0


def test_an_output_on_the_threshold_is_safe():
    problem = ss.Problem(lambda x: np.floor(4 * x[:, 0]), NORMALS, 11)
    assert_right(ss.multilevel_subset_simulation(problem, tol=0.15, rng=0), stats.norm.sf(3))


@pytest.mark.parametrize("budget", [10, 400, 1200])
def test_max_evaluations_limits_the_cost(budget):
    result = run(off_by(0.1), max_evaluations=budget)
    assert result.status == "budget_exhausted"
    assert result.cost <= budget


def test_levels_name_the_models_to_choose_from():
    assert run(off_by(0.1), off_by(0.2), levels=[2, 3]).models[0].runs == 0
    with pytest.raises(ValueError, match="must end at 2"):
        run(fine, levels=[1])
    with pytest.raises(ValueError, match="a pilot sets them"):
        run(fine, thresholds=[1, 0])
    with pytest.raises(ValueError, match="cannot leave runs out"):
        ss.multilevel_subset_simulation(ss.Problem(fine, NORMALS, BETA, on_error="skip"))


def test_darcy_problem_has_the_levels_of_the_hierarchy():
    problem, hierarchy = ss.benchmarks.darcy_problem(3), ss.benchmarks.darcy()
    theta = np.random.default_rng(0).standard_normal((4, 256))
    for level, (model, cost) in enumerate([*problem.coarser, (problem.model, 1)], start=1):
        assert -problem.excess(model(theta)) == pytest.approx(hierarchy.g(theta, level))
        assert cost == hierarchy.cost(level) / hierarchy.cost(3)


def test_it_leaves_no_line_of_progress_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr("subsetsim.evaluation.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    run(off_by(0.1))
    ss.multilevel_subset_simulation(ss.benchmarks.toy(), [1, 2], tol=0.5, rng=0)
    assert "evaluations" not in capsys.readouterr().err
