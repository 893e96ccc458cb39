import io

import numpy as np
import pytest
from generator import generate
from hard_problems import (
    HARD_PROBLEMS,
    failure_on_both_sides,
    flat_second_mode,
    forty_winters,
    steep_second_mode,
)
from scipy import special, stats
from support import Counting, covers, linear, standard_problem

import subsetsim as ss
from reproduction.comparison.published.problems import PUBLISHED_PROBLEMS
from subsetsim.evaluation import progress


@pytest.mark.parametrize(
    ("case", "mean", "sd"),
    [("four_branch", 51, 11), ("cantilever", 22, 2.5), ("oscillator", 66, 13)],
)
def test_the_papers_cases(case, mean, sd, rng):
    """The `mean` and `sd` of the evaluations are those of the 100 stored runs."""
    problem = getattr(ss.benchmarks, case)()
    results = [ss.estimate(problem, rng=rng) for _ in range(10)]
    assert all(result.status == "converged" and result.cov <= 0.02 for result in results)
    assert all(covers(result, problem.exact_probability, 1 - 1e-3 / 10) for result in results)
    assert np.mean([result.n_evaluations for result in results]) < mean + 3.5 * sd / np.sqrt(10)


@pytest.mark.parametrize("name", HARD_PROBLEMS)
def test_hard_problems_are_solved(name):
    problem, truth = HARD_PROBLEMS[name]
    result = ss.estimate(problem, rng=0)
    assert result.status == "converged", result
    assert covers(result, truth), result


@pytest.mark.parametrize("second_mode", [steep_second_mode, flat_second_mode])
def test_a_hidden_mode_is_found(second_mode, rng):
    """The search leaves 2% of the modes of a tenth, and under 1% of these, which hold more."""
    missed = 0
    for dimension in (3, 3, 5, 5, 8, 8, 15, 15):
        problem, truth = second_mode(*np.linalg.qr(rng.normal(size=(dimension, 2))).Q.T)
        result = ss.estimate(problem, 0.1, 600, rng=rng)
        assert result.status == "converged", result
        missed += not covers(result, truth)
    assert missed <= 1


def test_unexplored_is_the_share_of_modes_that_no_run_lies_in(rng):
    """On a budget that ends the search half way."""
    result = ss.estimate(linear(4, 30), 0.05, 38, rng=0)
    normals = rng.normal(size=(20_000, 30))
    normals[10_000:] *= rng.random((10_000, 30)).argsort() < rng.choice([1, 2, 3, 5], (10_000, 1))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    depth = -special.ndtri(result.probability / 10)
    share = np.mean((normals @ result.evaluated_points.T <= depth).all(axis=1))
    assert result.status == "budget_exhausted"
    assert 0.1 < share < 0.6
    assert result.unexplored == pytest.approx(share, abs=4 * np.sqrt(0.25 / 3000))


def test_the_search_goes_no_farther_than_it_must():
    result = ss.estimate(linear(3, 10), 0.05, rng=0)
    assert np.abs(result.evaluated_points).max() < -special.ndtri(special.ndtr(-3) / 10) + 0.7


@pytest.mark.parametrize(("case", "target"), [(forty_winters, 0.1), (failure_on_both_sides, 0.05)])
def test_many_modes_and_a_jump_take_few_runs(case, target):
    problem, truth = case()
    result = ss.estimate(problem, target, 400, rng=0)
    assert result.status == "converged", result
    assert covers(result, truth), result


@pytest.mark.parametrize("seed", range(4))
def test_a_wedge_between_the_corners_of_the_search_is_found(seed):
    problem, truth = failure_on_both_sides()
    assert covers(result := ss.estimate(problem, 0.1, rng=seed), truth), result


def test_an_output_that_levels_off_towards_safety_is_followed_along_its_slope():
    case = generate(403, inputs=60, matter="all", shape="bowl", discrete="none")
    assert case.features["warp"] == "logarithmic"
    assert covers(result := ss.estimate(case.problem, 0.2, 600, rng=0), case.truth), result


def test_failures_far_out_are_not_explained_by_a_fit_that_they_have_made_wild():
    """One output is noisy about 1e14, and falls to its limit in a single step."""
    case = generate(412, **{"further mode": "flat"})
    assert covers(result := ss.estimate(case.problem, 0.05, 600, rng=412), case.truth), result


@pytest.mark.parametrize(
    ("seed", "trap"),
    [
        (
            10_568,
            "a fit bends to two failures of a flat output, and then explains each by the other",
        ),
        (625, "the second mode is only met where the first nearly fails too"),
        (20_202, "a first round confirms the boundary of a surrogate that is far too high"),
    ],
)
def test_what_once_converged_to_a_wrong_answer_is_right(seed, trap):
    case = generate(seed)
    result = ss.estimate(case.problem, 0.05, 400, rng=seed)
    assert covers(result, case.truth), (trap, result)


def test_a_boundary_on_which_no_run_fails_is_not_confirmed():
    """The output reaches 1e23, and is noisy. To the surrogate, all below 1e17 is the threshold."""
    case = generate(50_345)
    result = ss.estimate(case.problem, 0.05, 300, rng=50_345)
    assert result.status != "converged" or covers(result, case.truth), result


def test_the_corner_of_a_jump_counts_once_a_run_has_failed_in_it():
    """It lies far from the plane's design point. Whether the search meets it is left to chance."""

    def margin(x):
        return 6 - x[:, 0] - 1.2 * (x[:, 1] > 2)

    problem, seen = ss.Problem(margin, [stats.norm()] * 5, 0.0, "below"), np.eye(5)[:2].T @ [5, 2.3]
    result = ss.estimate(problem, 0.05, 400, known_runs=([seen], margin(seen[None])), rng=0)
    tail = stats.norm.sf
    assert covers(result, tail(2) * tail(4.8) + tail(-2) * tail(6))


@pytest.mark.parametrize("slant", [0.0, 0.05])
def test_like_members_are_learned_by_their_order_unless_they_differ(slant):
    """It fails if three of five do. With a slant, the members only seem to be alike."""
    limits = 2 + slant * np.arange(5)
    problem = standard_problem(lambda x: np.median(limits - x, axis=1), 5)
    counts = np.ones(1)
    for chance in special.ndtr(-limits):
        counts = np.convolve(counts, [1 - chance, chance])
    result = ss.estimate(problem, 0.1, 400, rng=0)
    assert covers(result, counts[3:].sum()), result
    assert result.status == "converged" or slant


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


def test_a_larger_budget_changes_nothing():
    problem = PUBLISHED_PROBLEMS["paris_crack"][0]
    plain, rich = (ss.estimate(problem, 0.05, budget, rng=0) for budget in (300, 30_000))
    assert plain.to_dict() == rich.to_dict()


def test_an_output_that_spans_orders_of_magnitude_is_learned_in_its_logarithm():
    """It takes 55 ± 10 runs. Without the logarithm, it does not converge within 300."""
    problem, truth = PUBLISHED_PROBLEMS["paris_crack"]
    result = ss.estimate(problem, rng=0)
    assert (result.status, result.strategy) == ("converged", "surrogate")
    assert result.n_evaluations <= 100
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
