"""The classical methods, against closed forms."""

import numpy as np
import pytest
from scipy import special, stats
from support import assert_mean

import subsetsim as ss
from reproduction.comparison.answers import answer_row
from reproduction.comparison.catalogue import METHODS, method_entries
from reproduction.comparison.contenders import adaptive_importance
from reproduction.comparison.counting import Meter, counted
from reproduction.comparison.loading import member_of

PEERS = ("openturns", "pystra")
SAMPLERS = ["importance", "directional", "stratified", "kriging_importance"]


def contender(name):
    if name.startswith(PEERS):
        pytest.importorskip(name.partition("_")[0])
    return member_of(method_entries([name])[name])


def normal_problem(excess, d=2):
    return ss.Problem(excess, [stats.norm()] * d, 0.0)


def parabola(index, bend):
    """Curved, so that FORM's answer is wrong, and a wrong weight shows."""
    problem = normal_problem(lambda x: x[:, 0] - index - bend * x[:, 1] ** 2)
    return problem, stats.norm.expect(lambda v: special.ndtr(-index - bend * v * v))


@pytest.mark.parametrize("name", [*SAMPLERS, "openturns_importance", "pystra_importance"])
def test_a_sampler_is_unbiased_and_knows_its_error(name, rng):
    problem, truth = parabola(3.5, 0.1)
    runs, budget = (30, 60) if name == "kriging_importance" else (60, 1200)
    probability, cov = np.array([contender(name)(problem, budget, rng) for _ in range(runs)]).T
    assert_mean(probability, truth)
    ratio = probability.std(ddof=1) / np.sqrt(np.mean((probability * cov) ** 2))
    assert abs(np.log(ratio)) < 4 / np.sqrt(2 * runs)


@pytest.mark.parametrize(
    ("excess", "truth"),
    [
        (lambda r: r - 5, stats.chi(3).sf(5)),
        (lambda r: np.minimum(r - 3.5, 5 - r), stats.chi(3).sf(3.5) - stats.chi(3).sf(5)),
        (lambda r: 1 - r, stats.chi(3).cdf(1)),
    ],
    ids=["outside", "a shell", "the origin fails"],
)
def test_directional_sampling_adds_up_the_roots_of_a_sphere(excess, truth, rng):
    problem = normal_problem(lambda x: excess(np.linalg.norm(x, axis=1)), 3)
    # A root within 0.005 moves its tail by up to 5 times that.
    assert contender("directional")(problem, 200, rng)[0] == pytest.approx(truth, rel=0.025)


def test_adaptive_sampling_weighs_by_its_own_density(rng):
    """A fitted normal can be too narrow for a finite variance, so this one is given."""
    problem, truth = parabola(3.5, 0.1)
    mean, root = np.array([3.6, 0.2]), np.array([[1.2, 0], [0.3, 0.9]])
    _, log_weights = adaptive_importance._sample(ss.LimitState(problem), mean, root, 10**5, rng)
    assert_mean(np.exp(log_weights), truth)


def test_adaptive_sampling_finds_a_narrow_region_better_than_a_fixed_density(rng):
    problem, _ = parabola(4, 2)
    fixed, adapted = (
        contender(it)(problem, 6000, rng)[1] for it in ("importance", "adaptive_importance")
    )
    assert adapted < 0.7 * fixed


def test_a_response_surface_of_a_quadratic_gives_breitungs_formula(rng):
    problem = normal_problem(lambda x: (x[:, 0] + x[:, 1]) / 2**0.5 - 4 - 0.1 * x[:, 2] ** 2, 3)
    expected = special.ndtr(-4) / np.sqrt(1 + 4 * 0.2)
    assert contender("response_surface")(problem, 100, rng) == pytest.approx(expected, rel=1e-3)


def test_kriging_is_corrected_where_it_cannot_follow_the_model(rng):
    problem = normal_problem(lambda x: x[:, 0] - 3 + 0.6 * np.sin(9 * x[:, 1]))
    v = np.linspace(-8, 8, 4001)
    truth = np.trapezoid(special.ndtr(-3 + 0.6 * np.sin(9 * v)) * stats.norm.pdf(v), v)
    assert_mean([contender("kriging_importance")(problem, 60, rng)[0] for _ in range(30)], truth)


@pytest.mark.parametrize("budget", [1, 7, 45, 130])
@pytest.mark.parametrize("name", METHODS)
def test_no_contender_overspends_or_crashes_on_a_small_budget(name, budget, rng):
    meter = Meter(budget)
    row = answer_row(contender(name)(counted(ss.benchmarks.cantilever(), meter), budget, rng))
    assert meter.spent <= budget
    assert row["outcome"] in ("answered", "no_answer")
