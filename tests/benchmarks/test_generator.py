"""The generated problems have the probabilities that they claim."""

import numpy as np
import pytest
from generated_inputs import KINDS
from generator import DEVELOPMENT, FEATURES, HELD_OUT, generate
from hard_problems import failure_on_both_sides, forty_winters
from scipy import stats
from support import covers

import subsetsim as ss


@pytest.mark.parametrize("shape", FEATURES["shape"])
@pytest.mark.parametrize("seed", range(4))
def test_monte_carlo_agrees(shape, seed):
    """At a probability that it can reach. The other features are as they are drawn."""
    seed += 4 * list(FEATURES["shape"]).index(shape)
    case, n = generate(seed, 0.03, shape=shape, inputs=5, crashes="none"), 40_000
    failures = round(n * ss.monte_carlo(case.problem, n, rng=seed).probability)
    assert stats.binomtest(failures, n, case.truth).pvalue > 1e-4


def test_a_seed_fixes_the_problem_and_the_ranges_do_not_meet():
    one, other = generate(7), generate(7)
    x = one.problem.space.from_standard(np.ones((1, one.problem.dimension)))
    assert (one.truth, one.problem.model(x)) == (other.truth, other.problem.model(x))
    assert not set(DEVELOPMENT) & set(HELD_OUT)


def test_two_truths_match_an_independent_quadrature():
    assert forty_winters()[1] == pytest.approx(2.040e-4, rel=1e-3)
    assert failure_on_both_sides()[1] == pytest.approx(2.69e-7, rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_holds_with_each_kind_of_extra_input(kind, rng):
    plain = {"inputs": 3, "crashes": "none", "coarser": "none", "further mode": "none"}
    case = generate(KINDS.index(kind), 0.02, extra=kind, **plain)
    assert covers(ss.monte_carlo(case.problem, 200_000, rng=rng), case.truth)
