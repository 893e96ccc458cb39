import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import Counting

import subsetsim as ss
from subsetsim.problem.condition import Condition
from subsetsim.problem.margin import Holding
from subsetsim.problem.outputs import Layout

LAYOUT = Layout({"sag": None, "stress": 3})
ATOMS = st.builds(
    "{} {} {}".format,
    st.sampled_from(["a", "(a + b)", "max(stress)", "min(abs(stress))", "sum(stress) - sag"]),
    st.sampled_from([">", "<", ">=", "<=", "==", "!="]),
    st.sampled_from(["b", "1", "max(a, sag)", "0 < sag"]),
)
CONDITIONS = st.recursive(
    ATOMS,
    lambda part: st.one_of(
        st.builds("{} and {}".format, part, part),
        st.builds("{} or {}".format, part, part),
        st.builds("not ({})".format, part),
        st.builds("at_least(2, {}, {}, {})".format, part, part, part),
    ),
    max_leaves=6,
)


def margin(text, x, table):
    condition = Condition(text, ["a", "b"])
    condition.check(LAYOUT)
    values = condition.values(x, LAYOUT.blocks(table))
    margins = [it.margin(condition.difference(it, values)) for it in condition.comparisons]
    return condition.combine(margins)


@given(CONDITIONS)
def test_a_condition_means_what_python_would_take_it_to(text):
    rows = np.random.default_rng(0).integers(-1, 3, (60, 6)).astype(float)  # with many ties
    names = {"at_least": lambda k, *parts: sum(parts) >= k}
    expected = [
        eval(text, {**names, "a": a, "b": b, "sag": sag, "stress": np.array(stress)})
        for a, b, sag, *stress in rows
    ]
    np.testing.assert_array_equal(margin(text, rows[:, :2], rows[:, 2:]) > 0, expected)


def test_at_least_counts_the_members_of_a_row(rng):
    x, table = rng.standard_normal((99, 2)), rng.standard_normal((99, 4))
    expected = ((table[:, 1:] > x[:, :1]) & (table[:, 1:] < 1)).sum(axis=1) + (x[:, 1] > 0) >= 2
    text = "at_least(2, stress > a AND stress < 1, b ≥ 0)"
    np.testing.assert_array_equal(margin(text, x, table) > 0, expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sag", "expected a comparison"),
        ("sag > 1 && a > 1", "Write and"),
        ("sag = 1", "Write =="),
        ("sag > 1 or", "the formula ends"),
        ("(sag > 1", r"expected '\)'"),
        ("at_least(a, sag > 1)", "is written as"),
        ("at_least(3, sag > 1, a > 1)", "at_least asks for 3"),
        ("stress > a", "compares a whole row"),
        ("max(stres) > a", "'stres' is neither.*Did you mean 'stress'"),
        ("__import__('os').system('true') > 1", "is not a function"),
        ("sag.real > 1", "expected a comparison"),
        ("not " * 999 + "a > 1", "nested more than"),
        ("(" * 999 + "a > 1" + ")" * 999, "nested more than"),
    ],
    ids=lambda it: it[:30],
)
def test_faults_are_explained(text, words):
    with pytest.raises(ValueError, match=words):
        Condition(text, ["a", "b"]).check(LAYOUT)


def test_a_misspelt_output_costs_one_run_which_is_kept(tmp_path):
    model = Counting(lambda x: {"stress": x[0]})
    journal = ss.Journal(tmp_path / "journal", "it")

    def estimate(failure):
        problem = ss.Problem(model, [stats.norm()], failure=failure, vectorized=False)
        return ss.estimate(problem, journal=journal, rng=0)

    for _ in range(2):
        with pytest.raises(ss.ModelError, match=r"'stres' is neither.*Did you mean 'stress'"):
            estimate("stres > 3")
        assert len(model.points) == 1
    assert estimate("stress > 3").n_evaluations == len(model.points)


def test_without_a_model_a_misspelt_name_is_refused_at_once():
    with pytest.raises(ValueError, match="Did you mean 'load'"):
        ss.Problem(None, {"load": stats.norm()}, failure="laod > 3")


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ({"a": 1.0}, "no output 'row'"),
        ({"a": 1.0, "row": [1, 2, 3]}, "'row' changed its length: it was a row of 2"),
        ({"a": 1.0, "row": [1, np.nan]}, r"NaN for 'row\[1\]' at x1="),
        ({"a": "big", "row": [1, 2]}, "real numbers as 'a'"),
        ({"a": -1.0, "row": [1, 2]}, r"'sqrt\(a\) > 9' gives NaN"),
    ],
)
def test_an_output_that_goes_wrong_is_named(later, words):
    answers = iter([{"a": 1.0, "row": [1, 2]}, later])
    failure = "sqrt(a) > 9 or max(row) > 9"
    problem = ss.Problem(lambda _: next(answers), [stats.norm()], None, failure, vectorized=False)
    with pytest.raises(ss.ModelError, match=words):
        ss.monte_carlo(problem, 2, rng=0)


def test_an_output_is_never_taken_for_a_constant():
    problem = ss.Problem(lambda x: {"e": x[:, 0]}, [stats.norm()], failure="e > 3")
    with pytest.raises(ss.ModelError, match="'e' is both an output and a mathematical constant"):
        ss.monte_carlo(problem, 9)


def test_a_condition_may_be_assigned():
    problem = ss.Problem(None, {"a": stats.norm()}, failure="a > 9")
    problem.failure = "a > -9"
    assert ss.monte_carlo(problem, 20, rng=0).probability == 1


@pytest.mark.parametrize("failure", [{"threshold": -9}, {"failure": "output > -9"}])
def test_a_model_that_is_false_as_a_value_is_still_a_model(failure, tmp_path):
    class EmptyCache(dict):
        def __call__(self, x):
            return x[:, 0]

    journal = ss.Journal(tmp_path / "journal.jsonl", model_id="cache")
    problem = ss.Problem(EmptyCache(), [stats.norm()], **failure)
    assert ss.monte_carlo(problem, 20, rng=0, journal=journal).probability == 1
    assert journal.n_written == 20


def test_points_that_are_swapped_or_mirrored_keep_their_own_causes():
    points = np.array([[1.5, 2.5], [2.5, 1.5], [-1.5, -2.5], [-1.5, 2.5], [1.5, -2.5]])
    margins = [points[:, :1] - 2, -points[:, :1], -points[:, 1:]]
    holding = Holding()
    holding.add(points, margins)
    np.testing.assert_array_equal(holding.at(points), np.hstack(margins) > 0)
    assert not len(holding.at(-points[1:2]))
