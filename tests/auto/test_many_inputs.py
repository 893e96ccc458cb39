"""Many inputs."""

import numpy as np
import pytest
from hard_problems import steep_second_mode, tail
from rough_problems import ACTIVE_OF_1000, ADVERSARIAL_PROBLEMS, directions, uniform_of
from scipy import stats
from support import Counting, advised_budget, covers

import subsetsim as ss
from reproduction.comparison.published.problems import PUBLISHED_PROBLEMS
from subsetsim.auto.models import Model

MANY = PUBLISHED_PROBLEMS | ADVERSARIAL_PROBLEMS


def normal(margin, d, **options):
    return ss.Problem(margin, [stats.norm()] * d, 0.0, "below", **options)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("lognormal_sum_100", 700),
        ("diffusion_150", 700),
        ("steep second mode in 200", 900),
        ("sphere in 100", 700),
        ("concave in 100", 900),
        ("corner in 80", 900),
        ("noisy plane in 100", 700),
    ],
)
def test_many_inputs_take_some_hundreds_of_runs(name, most):
    problem, truth = MANY[name]
    result = ss.estimate(problem, 0.1, most, rng=0)
    assert (result.status, result.strategy) == ("converged", "directions"), result
    assert covers(result, truth), result


def test_a_second_mode_beyond_the_budget_is_admitted_and_the_advice_finds_it(tmp_path):
    known, truth = steep_second_mode(*directions(60))
    model = Counting(known.model)
    problem, journal = normal(model, 60), ss.Journal(tmp_path / "journal", model_id="two")
    first = ss.estimate(problem, 0.1, 110, rng=0, journal=journal)
    assert first.status == "budget_exhausted"
    assert covers(first, truth) and first.interval()[1] < 100 * truth
    result = ss.estimate(problem, 0.1, advised_budget(first), rng=0, journal=journal)
    assert result.status == "converged"
    assert covers(result, truth)
    assert len(model.points) == result.n_evaluations
    indices = sorted(mode.reliability_index for mode in result.modes)
    assert indices == pytest.approx([3.8, 3.9], abs=0.05)


def test_a_jump_across_the_direction_is_found():
    """It mostly takes 300 runs. About one study in four sorts its runs badly, and takes longer."""
    a, b = directions(45)
    problem = normal(lambda x: 4 - x @ a - 1.5 * (x @ b > 2), 45)
    results = [ss.estimate(problem, 0.1, 500, rng=seed) for seed in range(3)]
    converged = [it for it in results if it.status == "converged"]
    assert converged
    assert all(covers(it, tail(2) * tail(2.5) + tail(-2) * tail(4)) for it in converged)


def test_the_few_inputs_that_matter_are_found_on_a_budget_below_the_dimension():
    problem, truth = MANY["8 of 1000 matter"]
    result = ss.estimate(problem, 0.1, rng=0)
    assert result.status == "converged"
    assert covers(result, truth)
    assert np.array([*result.importance.values()])[ACTIVE_OF_1000].sum() > 0.9
    (inputs,) = (axes for axes in result.plot().axes if "12 of 1,000 inputs" in axes.get_title())
    assert len(inputs.get_yticklabels()) == 12


def test_a_budget_below_the_dimension_gets_advice_that_does():
    (axis,) = directions(400, 1)
    problem = normal(lambda x: 4.5 - x @ axis, 400)
    first = ss.estimate(problem, 0.1, rng=0)
    assert (first.status, first.interval()) == ("budget_exhausted", (0, 1))
    result = ss.estimate(problem, 0.1, advised_budget(first), rng=0)
    assert result.status == "converged"
    assert covers(result, tail(4.5))
    assert np.abs(np.array([*result.importance.values()]) - axis**2).sum() < 0.1


def test_a_row_with_hundreds_of_modes_takes_one_gradient():
    d, correlation = 120, 0.5
    axes = np.column_stack([np.full(d - 1, correlation**0.5), np.eye(d - 1) * 0.5**0.5])
    problem = ss.Problem(lambda x: x @ axes.T, [stats.norm()] * d, failure="max(abs(output)) > 5")
    result, common = ss.estimate(problem, 0.1, rng=0), np.linspace(-9, 9, 721) * correlation**0.5
    each = tail((5 - common) / 0.5**0.5) + tail((5 + common) / 0.5**0.5)
    truth = np.average(-np.expm1((d - 1) * np.log1p(-each)), weights=np.exp(-(common**2)))
    assert result.status == "converged"
    assert covers(result, truth)


def test_a_large_budget_moves_on_to_sampling_when_no_surrogate_serves(monkeypatch):
    """The output has a crease along every input, and hundreds of modes."""
    monkeypatch.setattr("subsetsim.auto.fallback.sampling._PATIENCE", 0)
    problem = normal(lambda x: 20 - np.abs(x).sum(axis=1), 12)
    result = ss.estimate(problem, 0.15, 100_000, rng=0)
    masses = 0.004 * stats.halfnorm.pdf(0.004 * (np.arange(2**14) + 0.5))
    truth = np.fft.irfft(np.fft.rfft(masses) ** 12)[round(20 / 0.004) - 6 :].sum()
    assert (result.status, result.strategy) in (
        ("converged", "subset"),
        ("converged", "importance"),
    )
    assert covers(result, truth)


def test_one_gradient_serves_every_comparison():
    axes = directions(120, 3)

    def model(x):
        return dict(zip("abc", axes @ x.T, strict=True))

    problem = ss.Problem(model, [stats.norm()] * 120, failure="a > 4 or b > 4 or c > 4")
    result = ss.estimate(problem, 0.1, 360, rng=0)  # less than three gradients
    assert result.status == "converged"
    assert covers(result, 3 * tail(4))
    assert min(result.causes.values()) > 0.05


def test_a_model_that_refuses_far_points_still_converges_and_says_so():
    (axis,) = directions(60, 1)

    def model(x):
        if np.square(x).mean() > 6:
            raise ValueError("negative stiffness")
        return 4 - x @ axis

    result = ss.estimate(normal(model, 60, vectorized=False), 0.1, rng=0)
    assert result.status == "converged"
    assert "could see less" in result.message
    assert covers(result, tail(4))


def test_skipped_corners_do_not_spoil_the_direction():
    (axis,) = directions(60, 1)

    def model(x):
        return np.where(uniform_of(x) < 0.1, np.nan, 4 - x @ axis)

    result = ss.estimate(normal(model, 60, on_error="skip"), 0.1, rng=0)
    assert result.status == "converged"
    assert covers(result, tail(4))


def test_runs_go_side_by_side(monkeypatch):
    (axis,), sizes, evaluate = directions(60, 1), [], Model.evaluate
    monkeypatch.setattr(Model, "evaluate", lambda it, u: sizes.append(len(u)) or evaluate(it, u))
    result = ss.estimate(normal(lambda x: 4 - x @ axis, 60), 0.1, rng=0, jobs=4)
    assert result.status == "converged"
    assert sum(-(-size // 4) for size in sizes) < result.n_evaluations / 3


def test_a_threshold_out_of_reach_is_called_out():
    (axis,) = directions(60, 1)
    result = ss.estimate(normal(lambda x: 2 - np.tanh(x @ axis), 60), rng=0)
    assert (result.status, result.probability) == ("not_reached", 0)
    assert "threshold" in result.message


@pytest.mark.parametrize("budget", [150, 380])
def test_a_suspect_whose_gradient_is_cut_short_is_not_cleared(budget):
    """The first mode has one input, so its gradient is far cheaper than the second's."""
    (axis,) = directions(400, 1)
    problem = normal(lambda x: np.minimum(3.8 - x[:, 0], 3 * (3.5 - x @ axis)), 400)
    result = ss.estimate(problem, 0.25, budget, rng=0)
    assert result.status != "converged"
    assert "does not explain" in result.message
    assert result.cov >= 1  # the value itself may be far off, and changes with any rounding
    assert advised_budget(result) > budget + 400


def test_an_error_beside_a_suspect_ends_no_run():
    a, b = directions(50)

    def model(x):
        if len(x) > 1 and np.ptp(x, axis=0).max() < 2 and np.square(x).mean() > 6:  # a gradient
            raise ValueError("negative stiffness")
        return np.minimum(3.8 - x @ a, 3 * (3.9 - x @ b))

    result = ss.estimate(normal(model, 50), 0.15, 600, rng=0)
    assert result.status != "converged" or covers(result, tail(3.8) + tail(3.9)), result
    assert result.probability > 0


def test_more_jobs_than_the_budget_has_left_do_not_stall_the_wide_check():
    (axis,) = directions(50, 1)
    result = ss.estimate(normal(lambda x: 3.8 - x @ axis, 50), 0.2, 360, rng=0, jobs=100)
    assert result.status == "converged", result
    assert covers(result, tail(3.8))
