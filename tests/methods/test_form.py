"""FORM and SORM, against closed forms and SciPy's optimiser."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import Counting, linear, standard_problem

import subsetsim as ss


@pytest.mark.parametrize("index", [4.0, -1.5])
def test_a_plane_takes_one_step(index):
    result = ss.form(linear(index, d=5))
    assert result.reliability_index == pytest.approx(index) and result.n_evaluations == 12
    assert result.modes[0].alpha == pytest.approx(dict.fromkeys(result.input_names, 5**-0.5))


@pytest.mark.parametrize(
    "margin",
    [
        lambda x: 4 - x[:, 0] + 0.3 * (x[:, 1] - 1) ** 2,  # plain HL-RF steps diverge here
        lambda x: (10 + 5 * x[:, 0]) ** 3 + (9.9 + 5 * x[:, 1]) ** 3 - 18,
        lambda x: np.exp(-x[:, 0] - 0.5 * x[:, 1]) - 0.01 * (2 + np.tanh(x[:, 1])),
    ],
)
def test_the_index_is_that_of_an_optimiser(margin):
    result = ss.form(standard_problem(margin))
    limit = {"type": "eq", "fun": lambda u: margin(u[None])[0]}
    start = np.array(result.modes[0].standard_point) + 0.1
    best = optimize.minimize(lambda u: u @ u, start, constraints=limit, tol=1e-12)
    assert result.status == "converged"
    assert result.reliability_index == pytest.approx(best.fun**0.5, abs=0.002)


def test_sorm_is_breitungs_formula():
    problem = standard_problem(lambda x: 4 - x[:, 0] + 0.1 * (x[:, 1] + x[:, 2]) ** 2, d=3)
    assert ss.sorm(problem).probability == pytest.approx(special.ndtr(-4) / 2.6**0.5, rel=0.01)
    saddle = ss.sorm(standard_problem(lambda x: 4 - x[:, 0] - 0.3 * (abs(x[:, 1]) > 0.1)))
    assert saddle.status == "unreliable" and "Breitung" in saddle.message


def test_no_error_is_claimed():
    result = ss.Result.from_dict(ss.form(linear(4)).to_dict())
    assert result.cov == math.inf and result.interval() == (0, 1)
    assert "no error bar" in result.headline and "cov" not in repr(result)


def test_a_gradient_is_one_batch_and_the_budget_is_kept():
    sizes = []

    def margin(x):
        sizes.append(len(x))
        return 9 - np.exp(x).sum(axis=1)

    model = Counting(margin)
    result = ss.form(standard_problem(model, d=4), max_evaluations=11)
    assert sizes[0] == 5 and len(model.points) <= 11 and result.status == "budget_exhausted"


def test_what_has_no_gradient_is_named():
    assert ss.form(standard_problem(lambda x: 1 + 0 * x[:, 0])).status == "not_reached"
    with pytest.raises(ss.InputError, match="'n' is discrete"):
        ss.form(ss.Problem(abs, {"n": stats.poisson(2)}, 9.0))
