import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import subsetsim as ss
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.simulators.template import filled, written


@given(st.floats(allow_nan=False, min_value=-1e308, max_value=1e308))
def test_the_default_fits_twenty_characters_and_has_a_point(value):
    text = written(value, "")
    assert len(text) <= 20
    assert "." in text
    assert float(text) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (-1.234567890123456e-105, "", "-1.234567890123e-105"),
        (1e-5, "", "1.0e-05"),
        (1.5, "8.3f", "   1.500"),
        (-12345.678, "8.3f", "-12345.7"),
        (2.1e11, "8.3f", " 2.1e+11"),
        (0.25, "1.3e", "2.500e-01"),
    ],
)
def test_a_number_keeps_to_its_field(value, form, text):
    assert written(value, form) == text


@pytest.fixture
def load(tmp_path):
    def load(command, mean=-1.234567890123456e-05):
        inputs = {"a": {"distribution": "normal", "mean": mean, "cov": 0.1}}
        problem = {"inputs": inputs, "failure": {"above": 0}, "model": {"command": command}}
        (tmp_path / "p.yaml").write_text(json.dumps(problem))
        return ss.load_problem(tmp_path / "p.yaml")

    return load


@pytest.mark.parametrize("field", ["{{a}}", "{{a:.3e}}"])
def test_the_recorded_point_is_the_one_that_the_solver_read(load, field, tmp_path):
    problem = load(["printf", "%.20s", field]).problem  # it reads as CalculiX does
    result = ss.estimate(problem, max_evaluations=6, journal=tmp_path / "journal", rng=0)
    x, y = ss.Journal(tmp_path / "journal").evaluations()
    assert y[0] == pytest.approx(-1.2346e-05, rel=1e-3)
    np.testing.assert_array_equal(x[:, 0], y)
    np.testing.assert_array_equal(result.evaluated_points, x)


@pytest.mark.parametrize(
    ("field", "words"), [("{{a:.15e}}", "over 20 characters"), ("{{a:.6f}}", "rounds 'a' by")]
)
def test_a_format_that_may_spoil_a_value_gets_a_warning(load, field, words):
    (warning,) = load(["echo", field]).warnings
    assert words in warning


def test_a_format_that_erases_a_value_is_refused(load):
    with pytest.raises(ss.InputError, match=r"\{\{a:.3f\}\} writes -1.23457e-05 as 0"):
        load(["echo", "{{a:.3f}}"])


def test_rounding_keeps_to_the_bounds_and_a_count_is_whole(tmp_path):
    inputs = (
        "a: {distribution: uniform, lower: 1, upper: 1.98765}, n: {distribution: poisson, mean: 2}"
    )
    model = "{command: [sh, -c, 'test {{n}} -ge 0 && echo {{a:.3f}}']}"
    (tmp_path / "p.yaml").write_text(f"inputs: {{{inputs}}}\nfailure: {{above: 0}}\nmodel: {model}")
    limit_state = LimitState(ss.load_problem(tmp_path / "p.yaml").problem)
    assert limit_state(np.array([[9.0, 0]])) == 1.987


def test_a_count_that_another_input_has_shifted_is_not_rounded():
    assert filled("{{n}} {{m}}", {"n": 2.0, "m": 2.25}, counts={"n", "m"}) == "2 2.25"


def test_a_format_that_erases_a_rare_discrete_value_is_refused(tmp_path):
    law = "{distribution: discrete, values: [0, 0.004], probabilities: [0.99, 0.01]}"
    model = "{command: [echo, '{{gap:.2f}}']}"
    (tmp_path / "p.yaml").write_text(f"inputs: {{gap: {law}}}\nfailure: output > 0\nmodel: {model}")
    with pytest.raises(ss.InputError, match=r"writes 0\.004 as 0"):
        ss.load_problem(tmp_path / "p.yaml")


def test_a_field_that_is_too_narrow_is_named_as_a_cause(load):
    (warning,) = load(["echo", "{{a:6.2f}}"], mean=214_000).warnings
    assert "a wider field" in warning
