"""BSS with few predictions, against BSS that predicts every particle after each evaluation."""

import numpy as np
import pytest
from support import standard_problem

import subsetsim as ss
from subsetsim.algorithms.bss import KrigingSubsets
from subsetsim.methods import sparing
from subsetsim.methods.sparing import SparingSubsets
from subsetsim.smc.particles import Particles

M = 6000


def sphere(x):
    return 3.5 - x[:, 0] - 0.1 * np.square(x[:, 1:]).sum(axis=1)


def run_and_predictions(monkeypatch, fewest, **settings):
    """Also how many points were predicted."""
    counts = []

    def respond(self, points):
        counts.append(len(points))
        return KrigingSubsets.respond(self, points)

    monkeypatch.setattr(sparing, "_FEWEST_PARTICLES", fewest)
    monkeypatch.setattr(SparingSubsets, "respond", respond)
    problem = standard_problem(sphere, d=3)
    return ss.bayesian_subset_simulation(problem, M, rng=0, **settings), sum(counts)


@pytest.mark.parametrize(
    "settings",
    [
        {"eta_final": 0.005},
        {"stopping": "absolute", "eta": 1e-4, "eta_final": 1e-4, "hold_threshold": True},
        {"eta_final": 1e-6, "max_evaluations": 45},
    ],
)
def test_the_same_points_give_the_same_answer_from_fewer_predictions(monkeypatch, settings):
    fast, few = run_and_predictions(monkeypatch, M, **settings)
    plain, many = run_and_predictions(monkeypatch, np.inf, **settings)
    assert few < many - 10 * M
    assert fast.status == plain.status
    np.testing.assert_allclose(fast.evaluated_points, plain.evaluated_points, atol=1e-9)
    assert fast.probability == pytest.approx(plain.probability, rel=1e-6)
    last, expected = fast.history[-1].predictions, plain.history[-1].predictions
    np.testing.assert_allclose(last, expected, rtol=1e-4, atol=1e-7)


class Shifted(SparingSubsets):
    """A particle's first coordinate is its mean, and its sd is 1. The others say how it moves."""

    def __init__(self):
        self._steps = 0

    def respond(self, points):
        return np.column_stack([points.sum(axis=1), np.ones(len(points))])


def predicted_after(shifts):
    means = np.linspace(-500, 500, M)
    responses = np.column_stack([means, np.ones(M)])
    particles = Particles(np.column_stack([means, shifts]), responses, np.zeros(M), np.arange(M))
    Shifted()._predict(particles, 0.0)
    return np.isclose(particles.responses[:, 0], means + shifts)


def test_a_small_change_leaves_the_far_particles_alone():
    is_current = predicted_after(np.full(M, 2.0))
    assert is_current[np.abs(np.linspace(-500, 500, M)) < 18].all()
    assert is_current.mean() < 0.1


@pytest.mark.parametrize("shift", [495, 1000])
def test_a_far_group_that_comes_near_or_crosses_over_has_all_predicted(shift):
    shifts = np.full(M, 2.0)
    shifts[1:41] = shift
    assert predicted_after(shifts).all()
