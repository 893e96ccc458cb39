import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from subsetsim.problem.formula import MAX_LENGTH, Formula


def value(text):
    return Formula(text, ["x", "lambda"], {"E": 5.0})(np.array([[2.0, 3.0]]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12 / x^2", 3),
        ("-x^2", -4),
        ("x^-1 * 4", 2),
        ("x^3^2", 512),
        ("x**lambda + 1", 9),
        ("12 / x / lambda", 2),
        ("1 - x - -lambda", 2),
        ("2 * -x + 1", -3),
        ("1e-3 * E + .5", 0.505),
        ("max(x, lambda, 1) - MIN(x, 0)", 3),
        ("ln(e) + cos(pi) + sqrt(abs(-4))", 2),
        ("7", 7),
        ("9^9^9^9", np.inf),
        pytest.param("+".join(["x"] * 20_000), 40_000, id="a long sum"),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "1.5", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*/^"), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=7,
)


@given(EXPRESSIONS)
def test_precedence_is_pythons(text):
    numbers = {"x": np.float64(2), "a": np.float64(1.5), "b": np.float64(0.5)}
    with np.errstate(all="ignore"):
        expected = eval(text.replace("^", "**").replace("1.5", "a").replace("0.5", "b"), numbers)
    np.testing.assert_allclose(value(text), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "is not a function"),
        ("x.real", "expected an operator at character 2"),
        ("[x][0]", "expected a number"),
        ("x if x else 1", "expected an operator"),
        ("lamda", "Did you mean 'lambda'"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("2 x", r"Write \* to multiply"),
        ("1.85k", "numbers without units"),
        ("x (1 + x)", r"Write \* to multiply"),
        ("0,5 * x", "decimals with a point"),
        ("(x + 1", "the formula ends"),
        ("x +", "the formula ends"),
        ("sin(x, 1)", "takes 1 argument, not 2"),
        pytest.param("(" * 5000 + "x", "nested more than", id="deep brackets"),
        pytest.param("-" * 5000 + "x", "nested more than", id="many signs"),
        pytest.param("x" + " " * MAX_LENGTH, "longer than", id="too long"),
    ],
)
def test_anything_but_arithmetic_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        value(text)
