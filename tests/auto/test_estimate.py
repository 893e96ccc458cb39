import io
from types import SimpleNamespace

import numpy as np
import pytest
from hard_problems import HARD_PROBLEMS, steep_second_mode
from hypothesis import given
from hypothesis import strategies as st
from published_problems import PUBLISHED_PROBLEMS
from scipy import special, stats
from support import Counting, assert_coverage, assert_mean, covers, linear, standard_problem

import subsetsim as ss
from subsetsim.auto.crashes import CountedCrashes
from subsetsim.auto.learning.climb import Climb
from subsetsim.auto.mixture import Mixture
from subsetsim.auto.surrogate import piecewise, selection
from subsetsim.auto.surrogate.fitting import Fitter
from subsetsim.auto.surrogate.model import Form
from subsetsim.auto.surrogate.transforms import PhysicalInputs, Warp
from subsetsim.auto.trials import Trials
from subsetsim.evaluation import progress
from subsetsim.evaluation.limit_state import LimitState


@pytest.mark.parametrize(
    ("case", "most"), [("four_branch", 55), ("cantilever", 26), ("oscillator", 70)]
)
def test_the_papers_cases(case, most, rng):
    problem = getattr(ss.benchmarks, case)()
    results = [ss.estimate(problem, rng=rng) for _ in range(5)]
    assert all(result.status == "converged" and result.cov <= 0.02 for result in results)
    assert_coverage(results, problem.exact_probability)
    assert np.mean([result.n_evaluations for result in results]) < most


@pytest.mark.parametrize("name", [name for name in HARD_PROBLEMS if name != "jump"])
def test_hard_problems_are_solved(name):
    problem, truth = HARD_PROBLEMS[name]
    result = ss.estimate(problem, rng=0)
    assert result.status == "converged", result
    assert covers(result, truth), result


@pytest.mark.parametrize(
    ("centre", "hints"),
    [(-10.0, [False, True, False]), (-0.1, [True, True, False]), (-np.inf, [True, True, False])],
)
def test_a_surprise_is_worth_a_gradient_only_if_large_beside_the_margin(centre, hints):
    points = 4 * np.eye(3)
    climb = Climb(SimpleNamespace(points=points, excesses=np.ones(3), centre_excess=centre))
    in_sds, in_units = np.array([50, 3, 1]), np.array([0.1, 4, 4])
    climb.note(points, in_sds, in_units, searching=True)
    assert climb.hints().tolist() == climb.unexpected_failures().tolist() == hints


def test_a_climb_still_owes_whatever_was_withdrawn(rng):
    state = LimitState(standard_problem(lambda u: 4 - u[:, :2].sum(axis=1), 3), 500, True)
    climb, foot = Climb(trials := Trials(state, CountedCrashes(state, rng))), np.array([3.0, 0, 0])
    trials(np.array([0 * foot, foot]))
    climb.note(foot[None], np.array([5.0]), np.array([3.0]), searching=True)
    climb.start(foot)
    climb.withdraw()
    assert climb.hints().tolist() == [False, True]
    assert not len(climb.step(5))

    trials(climb.start(foot))
    climb.mark()
    climb.step(5)
    climb.withdraw()
    assert climb.step(5)[0] == pytest.approx([2.1, 2.1, 0])  # just past the design point
    assert not len(climb.step(5)) and not climb.hints().any()


def test_a_shortfall_is_in_units_of_the_excess_whatever_the_warp(rng):
    """The output is log-linear, but for a drop of 3 that no point of the design has met."""
    problem = standard_problem(lambda u: np.exp(u.sum(axis=1)) - 3 * (u[:, 0] > 1), threshold=0.001)
    state = LimitState(problem, 500, True)
    trials = Trials(state, CountedCrashes(state, rng))
    trials(rng.uniform([-3, -3], [1, 3], (30, 2)))
    fitter = Fitter(trials, rng)
    assert fitter.surrogate.form.warp != Warp()
    errors, shortfalls = fitter.evaluate(np.array([[0.9, 1.0], [1.1, 1.0]]), 0.0, 0.0)
    assert shortfalls == pytest.approx([0, 3], abs=0.05)
    assert errors[1] > abs(errors[0])


@pytest.mark.parametrize(("dimension", "seed"), [(3, 1), (5, 11), (8, 8)])
def test_a_lone_failure_far_from_the_known_mode_is_not_taken_for_a_bump(dimension, seed):
    """In these directions, the end of one axis lies in the second mode."""
    directions = np.linalg.qr(np.random.default_rng([dimension, seed]).normal(size=(dimension, 2)))
    problem, truth = steep_second_mode(*directions.Q.T)
    result = ss.estimate(problem, 0.05, rng=seed)
    assert result.status == "converged", result
    assert abs(result.probability / truth - 1) < 4 * result.cov


@pytest.mark.parametrize("seed", [9, 19])
def test_the_spread_of_one_mode_does_not_hide_the_hints_of_another(seed):
    problem, truth = HARD_PROBLEMS["hidden mode"]
    result = ss.estimate(problem, rng=seed)
    assert len(result.modes) == 2
    assert abs(result.probability / truth - 1) < 4 * result.cov


@pytest.mark.parametrize("budget", [1, 6, 7, 19, 33])
def test_the_budget_is_never_exceeded(budget):
    model = Counting(ss.benchmarks.four_branch().model)
    result = ss.estimate(standard_problem(model, threshold=-4), 0.01, budget, rng=0)
    assert result.n_evaluations == len(model.points) <= budget
    assert result.status == "budget_exhausted"
    assert "max_evaluations" in result.message


def test_a_tighter_target_costs_more_and_delivers():
    problem = ss.benchmarks.oscillator()
    loose, tight = (ss.estimate(problem, target, rng=0) for target in (0.1, 0.005))
    assert loose.n_evaluations < tight.n_evaluations
    assert tight.cov <= 0.005 < loose.cov <= 0.1
    assert covers(loose, problem.exact_probability)
    assert covers(tight, problem.exact_probability)


def test_a_large_budget_buys_a_check_and_no_worse_an_answer():
    plain, checked = (ss.estimate(linear(4), max_evaluations=n, rng=0) for n in (300, 10_000))
    assert "confirmed it" in checked.message
    assert plain.n_evaluations + 100 < checked.n_evaluations < 400
    assert checked.cov <= plain.cov
    assert covers(checked, special.ndtr(-4))


def test_an_output_that_spans_orders_of_magnitude_is_learned_in_its_logarithm():
    problem, truth = PUBLISHED_PROBLEMS["paris_crack"]
    result = ss.estimate(problem, rng=0)
    assert (result.status, result.strategy) == ("converged", "surrogate")
    assert result.n_evaluations <= 60
    assert covers(result, truth)


def test_design_points_and_importance_match_form():
    inputs = {"strength": stats.norm(10, 0.6), "load": stats.norm(6, 0.8), "colour": stats.norm()}
    result = ss.estimate(ss.Problem(lambda x: x[:, 0] - x[:, 1], inputs, 0, "below"), rng=0)
    (mode,) = result.modes
    assert mode.point == pytest.approx({"strength": 8.56, "load": 8.56, "colour": 0}, abs=0.02)
    assert (mode.reliability_index, result.reliability_index) == pytest.approx((4, 4), abs=0.01)
    assert result.importance == pytest.approx(
        {"strength": 0.36, "load": 0.64, "colour": 0}, abs=0.02
    )


def test_each_mode_of_a_system_is_reported():
    result = ss.estimate(HARD_PROBLEMS["series of three"][0], rng=1)
    betas = np.array([4.2, 4.3, 4.4])
    assert [mode.reliability_index for mode in result.modes] == pytest.approx(betas, abs=0.03)
    shares = special.ndtr(-betas) / special.ndtr(-betas).sum()
    assert [mode.share for mode in result.modes] == pytest.approx(shares, abs=0.04)


def test_the_corner_of_a_parallel_system_is_found():
    (mode,) = ss.estimate(HARD_PROBLEMS["corner"][0], rng=1).modes
    assert list(mode.point.values()) == pytest.approx([2.5, 3 / 2**0.5, 3 / 2**0.5], abs=0.05)


def test_the_plot_has_its_four_panels_and_the_boundary_is_right():
    problem = ss.benchmarks.cantilever()
    result = ss.estimate(problem, rng=0)
    titles = [axes.get_title().split(":")[0] for axes in result.plot().axes]
    assert titles == [
        "Convergence",
        "Leave one out",
        "Inputs at failure (importance)",
        "Failure region",
    ]
    assert np.median(problem.model(result.boundary)) == pytest.approx(problem.threshold, rel=0.01)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_progress_shows_on_a_terminal_only(stream, shown, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", stream := stream())
    ss.estimate(linear(3), rng=0)
    assert ("evaluations" in stream.getvalue()) == shown
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("option", [{"target_cov": 2}, {"max_evaluations": 0}, {"m": 1000}])
def test_a_bad_argument_is_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        ss.estimate(linear(3), **option)


@pytest.mark.parametrize("d", [1, 3, 60])
def test_mixture_weights_are_right(d, rng):
    seeds = rng.standard_normal((2000, d)) * np.linspace(2, 1, d) ** (d < 5)
    seeds[:, 0] = rng.choice([-3.2, 3.2], 2000) + 0.2 * seeds[:, 0]
    points, weights = Mixture(seeds, rng).sample(40_000, rng)
    assert_mean(weights, 1)
    assert_mean(weights * (np.abs(points[:, 0]) > 3), 2 * special.ndtr(-3))


@given(st.floats(-5, 5), st.floats(0.01, 10), st.floats(-50, 50))
def test_a_warp_keeps_the_threshold_and_its_jacobian_is_right(centre, width, y):
    warp, y = Warp(centre, width), np.array([y, y])
    assert warp(np.zeros(1)) == pytest.approx(0, abs=1e-12)
    assert warp.inverse(warp(y)) == pytest.approx(y, abs=1e-9)
    slope = (warp(y + 1e-6) - warp(y - 1e-6))[0] / 2e-6
    assert warp.deviance(y) == pytest.approx(-2 * np.log(slope), abs=1e-4)


def test_tabulated_inputs_match_the_exact_map(rng):
    space = ss.Problem(
        abs, [stats.gumbel_r(), stats.lognorm(0.3)], 0, correlation=[[1, 0.4], [0.4, 1]]
    ).space
    points = 2 * rng.standard_normal((300, 2))
    for fast, exact in zip(
        PhysicalInputs(space)(points).T, space.from_standard(points).T, strict=True
    ):
        assert stats.pearsonr(fast, exact).statistic == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("sign", [1, -1])
def test_pieces_are_recovered(sign, rng):
    def f(x):
        return sign * np.maximum(x[:, 0] - 1 + 0.03 * x[:, 1] ** 2, x[:, 1] - x[:, 2] - 2)

    points, fresh = rng.uniform(-4, 4, (2, 60, 3))
    best = min(piecewise.propose(Form(), points, f(points), rng), key=lambda s: s.score)
    assert (best.sign, len(best.pieces)) == (sign, 2)
    assert best.score < selection.fit(Form(), points, f(points), None).score
    np.testing.assert_allclose(best.mean(fresh), f(fresh), atol=0.02)
