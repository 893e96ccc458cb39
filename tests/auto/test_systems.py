"""`estimate`, and the published methods, on problems with a failure condition."""

import json
from functools import partial

import numpy as np
import pytest
from scipy import special, stats
from support import Counting, covers
from system_problems import MEMBERS, SYSTEMS

import subsetsim as ss
from subsetsim.auto.surrogate.envelope import envelope
from subsetsim.problem.condition import Condition

NORMALS = [stats.norm()] * 2
RARE_MIDDLE = stats.rv_discrete(values=([0, 1, 2], [0.5, 1e-6, 0.5 - 1e-6]))
QUICK = ["five members", "two of three, as margins", "two pairs", "ten years", "trucks"]
PUBLISHED = {
    "monte_carlo": partial(ss.monte_carlo, m=100_000),
    "subset": partial(ss.subset_simulation, m=4000),
    "bss": partial(ss.bayesian_subset_simulation, m=2000),
    "sequential": partial(ss.sequential_design, m=40_000, steps=35, pruning=100),
    "svm": partial(ss.svm_subset_simulation, m=8000),
    "estimate": ss.estimate,
}


def tail(beta):
    return special.ndtr(-beta)


def two_limits(pascal=1.0, limit=2.5):
    def model(x):
        return {"stress": pascal * (100 + 10 * x[:, :1] * [1, 0.5]), "sag": 1e-3 * x[:, 1]}

    failure = f"max(stress) > {pascal * (100 + 10 * limit)!r} or sag > 2.8e-3"
    return ss.Problem(model, NORMALS, failure=failure)


@pytest.mark.parametrize("name", [*QUICK, "sea state", "floor", "a row of 200"])
def test_systems_are_solved_in_few_runs(name):
    problem, truth = SYSTEMS[name]
    result = ss.estimate(problem, 0.05, rng=0)
    assert (result.status, result.n_evaluations < 70) == ("converged", True)
    assert covers(result, truth)


@pytest.mark.parametrize("method", PUBLISHED.values(), ids=PUBLISHED)
def test_every_method_gives_the_probability_and_its_causes(method):
    result = method(two_limits(), rng=0)
    truth = 1 - (1 - tail(2.5)) * (1 - tail(2.8))
    assert covers(result, truth)
    assert list(result.causes) == ["max(stress) > 125.0", "sag > 2.8e-3"]
    # The noisiest has 350 failures, or as many distinct ancestors.
    assert list(result.causes.values()) == pytest.approx(
        tail(np.array([2.5, 2.8])) / truth, abs=0.1
    )


@pytest.mark.parametrize("name", ["subset", "bss"])
def test_the_margin_does_not_depend_on_units(name):
    plain, scaled = (PUBLISHED[name](two_limits(unit), rng=0) for unit in (1.0, 2.0**20))
    assert (plain.probability, plain.n_evaluations) == (scaled.probability, scaled.n_evaluations)


def test_a_result_keeps_prints_and_draws_its_causes_and_outputs():
    result = ss.estimate(two_limits(), 0.05, rng=0)
    opened = ss.Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    assert opened.to_dict() == result.to_dict()
    assert opened.evaluated_outputs["stress"].shape == (result.n_evaluations, 2)
    assert "%  sag > 2.8e-3" in repr(opened)
    assert "Causes" in [axes.get_title() for axes in opened.plot().axes]


def test_an_output_that_cannot_matter_costs_nothing():
    def evaluations(other):
        problem = ss.Problem(
            lambda x: {"a": x[:, 0], "b": other(x)}, NORMALS, None, "a > 4 or b > 99"
        )
        return ss.estimate(problem, 0.05, rng=0).n_evaluations

    assert evaluations(lambda x: np.sin(40 * x).prod(axis=1)) <= evaluations(lambda x: x[:, 1]) + 3


@pytest.mark.parametrize(
    ("model", "inputs", "failure", "truth"),
    [
        (None, MEMBERS, "R1 < 6", tail(4)),
        (lambda x: 2 * x[:, 0], {"n": stats.poisson(2)}, "output > 20", stats.poisson(2).sf(10)),
        (
            lambda x: {"a": x[:, 0]},
            {"x": stats.norm(), "shut": stats.bernoulli(1e-5)},
            "shut == 1 and a > 1 or a > 5",
            1e-5 * tail(1) + tail(5),
        ),
        (None, {"a": stats.norm(), "n": RARE_MIDDLE}, "a > 5 or n == 1", tail(5) + 1e-6),
        (
            lambda x: {"u": x[:, 0] + 5 * (x[:, 1] == 1)},
            {"a": stats.norm(), "n": RARE_MIDDLE},
            "u > 5",
            tail(5) + 5e-7,
        ),
        (
            lambda x: {"u": x[:, 0] + 3 * x[:, 1] * x[:, 2]},
            [*NORMALS, stats.bernoulli(1e-3)],
            "u > 4",
            0.999 * tail(4) + 1e-3 * tail(4 / 10**0.5),
        ),
        (lambda x: {"row": x, "z": 0 * x[:, 0]}, NORMALS, "row[1] > 3.5 or z > 0", tail(3.5)),
        (lambda x: {"life": np.exp(3 * x + 12)}, NORMALS, "min(life) < 1", 2 * tail(4)),
        (lambda x: {"a": np.exp(2 * x[:, 1] - 8.2)}, NORMALS, "x1 > 5.2 or a > 1", tail(4.1)),
    ],
)
def test_awkward_systems(model, inputs, failure, truth):
    result = ss.estimate(ss.Problem(model, inputs, failure=failure), 0.05, rng=0)
    assert result.status == "converged"
    assert covers(result, truth)
    assert (result.n_evaluations == 0) == (model is None)


def test_an_output_that_never_varied_is_named():
    problem = ss.Problem(
        lambda x: {"a": x[:, 0], "b": 0 * x[:, 0]}, NORMALS, None, "a > 3 or b > 1"
    )
    assert "'b' never varied" in ss.estimate(problem, 0.1, rng=0).message


def test_a_new_question_reuses_every_evaluation(tmp_path):
    model, journal = Counting(two_limits().model), ss.Journal(tmp_path / "journal", "it")
    questions = [
        (NORMALS, "max(stress) > 140 or sag > 0.004", 2 * tail(4)),
        (NORMALS, "max(stress) > 142 or sag > 0.004", tail(4.2) + tail(4)),
        (NORMALS, "max(stress) > 125 and sag > 0.002", tail(2.5) * tail(2)),
        ([stats.uniform(0, 1), stats.norm(1)], "max(stress) > 109 and sag > 0.004", tail(3) / 10),
    ]
    for inputs, failure, truth in questions:
        problem = ss.Problem(model, inputs, failure=failure)
        result = ss.estimate(problem, 0.05, journal=journal, rng=0)
        assert covers(result, truth)
        assert result.n_evaluations == len(model.points)
        assert journal.n_written <= 20 or journal.n_written == result.n_evaluations
    again = ss.estimate(two_limits(), 0.05, known_runs=journal.evaluations(), rng=1)
    assert again.n_evaluations <= 20


def test_crashes_before_the_first_outputs_are_counted(tmp_path):
    def model(x):
        return {"a": 1 / bool(x[0]) * x[0], "row": x}

    problem = ss.Problem(model, NORMALS, None, "a > 4", vectorized=False, on_error="safe")
    result = ss.estimate(problem, max_evaluations=9, journal=tmp_path / "journal", rng=0)
    assert result.n_errors >= 1
    assert np.isnan(ss.Journal(tmp_path / "journal").evaluations()[1]["row"][0]).all()


def test_a_long_row_is_as_right_as_its_closed_form():
    """Within an arc, the largest member is the radius. Those beyond it are far from failure."""
    angles = np.linspace(0, 3, 5000)

    def model(x):
        return {"row": x[:, :1] * np.cos(angles) + x[:, 1:] * np.sin(angles) - 20 * (angles > 0.3)}

    problem = ss.Problem(model, [stats.norm()] * 2, failure="max(row) > 4")
    result = ss.estimate(problem, 0.05, rng=0)
    assert result.status == "converged"
    assert covers(result, np.exp(-8) * 0.3 / (2 * np.pi) + stats.norm.sf(4))


@pytest.mark.parametrize("sides", [{1}, {-1}, {1, -1}])
def test_the_envelope_of_a_row_has_its_extremes_eight_sds_out(sides, rng):
    t = np.linspace(0, 1, 3000)
    levels, slopes = 9 * np.sin(7 * t), np.array([np.cos(5 * t), t, 1 + t**2])
    runs, far = rng.standard_normal((9, 3)), 8 * stats.uniform_direction(3).rvs(500, rng)
    kept, values = envelope(runs, levels + runs @ slopes, sides), levels + far @ slopes
    assert len(kept) < len(t) / 2 * len(sides)
    for side in sides:
        losses = (side * values).max(axis=1) - (side * values[:, kept]).max(axis=1)
        assert losses.max() <= 0.01 * np.linalg.norm(slopes, axis=0).max()


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        ("max(s) > a or min(s) < 0", {1, -1}),
        ("max(abs(s)) > 1", {1, -1}),
        ("a > min(s)", {-1}),
        *(
            (it, None)
            for it in ("min(abs(s)) > 1", "max(s) > s[0]", "sum(s) > 1", "max(s * a) > 1")
        ),
    ],
)
def test_only_a_row_whose_extremes_alone_count_is_narrowed(text, sides):
    assert Condition(text, ["a"]).extremes("s") == sides
