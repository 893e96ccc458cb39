"""The stated probabilities of the benchmark problems, against sampling of their models."""

import numpy as np
import pytest
from rough_problems import (
    ACTIVE_OF_1000,
    ADVERSARIAL_PROBLEMS,
    CRASH_RATE,
    CRASHING_PROBLEMS,
    NOISY_PROBLEMS,
    directions,
    noise_of,
)
from scipy import linalg, special, stats
from support import assert_mean

from reproduction.comparison.published.problems import PUBLISHED_PROBLEMS, REFERENCE_COV

PROBLEMS = PUBLISHED_PROBLEMS | NOISY_PROBLEMS | CRASHING_PROBLEMS | ADVERSARIAL_PROBLEMS


def excess(problem, u):
    return problem.excess(problem.model(problem.space.from_standard(u)))


def fails(problem, u):
    values = excess(problem, u)
    return np.where(np.isnan(values), problem.on_error == "fail", values > 0)


def mixture_sample(centres, n, rng):
    """Points from unit normals about these centres, and their importance weights."""
    centres = np.array(centres, dtype=float)
    u = centres[rng.integers(len(centres), size=n)] + rng.standard_normal((n, centres.shape[1]))
    log_ratios = u @ centres.T - (centres**2).sum(axis=1) / 2
    return u, len(centres) * np.exp(-special.logsumexp(log_ratios, axis=1))


def assert_truth(name, terms):
    """Within four standard errors, which must be small enough for that to mean something."""
    truth = PROBLEMS[name][1]
    cov = np.hypot(stats.sem(terms) / truth, REFERENCE_COV.get(name, 0))
    assert cov < 0.07
    assert terms.mean() == pytest.approx(truth, rel=4 * cov, abs=0)


def design_point(problem):
    """By the iteration of Hasofer, Lind, Rackwitz and Fiessler, with half steps."""
    u, steps = np.zeros(problem.dimension), 1e-5 * np.eye(problem.dimension)
    for _ in range(12):
        here, *around = excess(problem, np.vstack([u, u + steps]))
        slope = (np.array(around) - here) / 1e-5
        u = (u + slope * (slope @ u - here) / (slope @ slope)) / 2
    return u


def in_plane(dimension, *coordinates):
    return np.array(coordinates) @ directions(dimension)


CENTRES = {
    "black_swan": [(2, 5)],
    "suspension": [(0, 0, -4.7)],
    "daniels_6": -np.vstack([1.2 + 2.2 * np.eye(6), 1.9 * np.ones(6), 2 - 2 * np.eye(6)]),
    "damped_osc_15": np.zeros((1, 8)),
    "roof_truss": np.zeros((1, 8)),
    "quadratic_100": np.full((1, 100), 0.4),
    "cantilever, 1% noise": [(2, -4)],
    "cantilever, 3% noise": [(2, -4)],
    "crashes, safe": [(-2.5, 2.5)],
    "crashes, fail": [(0, 0), (-2.5, 2.5)],
    "divergence, NaN": [(-1.8, 1.4, 0)],
    "divergence, 200": [(-1.8, 1.4, 0)],
    "second mode in 200": in_plane(200, (3.8, 0), (0, 3.9)),
    "steep second mode in 200": in_plane(200, (3.8, 0), (0, 3.9)),
    "two sides in 100": in_plane(100, (4, 0), (-4, 0)),
    "noise on a crease": in_plane(3, (3.8, 0), (0, 3.9)),
    "noisy plane in 100": in_plane(100, (4, 0)),
    "rotated parabola in 60": in_plane(60, (3.5, 0)),
    "concave in 100": in_plane(100, (3.3, 2.8), (3.3, -2.8), (4.5, 0)),
    "corner in 80": in_plane(80, (2.5, 2.8)),
    "small jump": [(4, 0, 0), (3.4, 1.1, 1.1)],
}


@pytest.mark.parametrize("name", CENTRES)
def test_sampling_about_the_known_modes(name, rng):
    problem = PROBLEMS[name][0]
    u, weights = mixture_sample(CENTRES[name], 100_000 if problem.dimension < 10 else 10_000, rng)
    assert_truth(name, weights * fails(problem, u))


@pytest.mark.parametrize(
    ("name", "n"),
    [
        ("truss_23", 5000),
        ("frame_21", 2000),
        ("frame_21_rare", 8000),
        ("lognormal_sum_100", 5000),
        ("diffusion_150", 5000),
        ("paris_crack", 100_000),
    ],
)
def test_sampling_about_the_design_point(name, n, rng):
    problem = PROBLEMS[name][0]
    u, weights = mixture_sample([design_point(problem)], n, rng)
    assert_truth(name, weights * fails(problem, u))


@pytest.mark.parametrize(("name", "sd"), [("sphere in 10", 1.9), ("sphere in 100", 1.27)])
def test_spheres_by_wider_normals(name, sd, rng):
    problem = PROBLEMS[name][0]
    u = sd * rng.standard_normal((10_000, problem.dimension))
    weights = sd**problem.dimension * np.exp((sd**-2 - 1) * (u**2).sum(axis=1) / 2)
    assert_truth(name, weights * fails(problem, u))


def test_eight_of_1000(rng):
    active, weights = mixture_sample(in_plane(8, (3.9, 0)), 5000, rng)
    u = rng.standard_normal((5000, 1000))
    u[:, ACTIVE_OF_1000] = active
    assert_truth("8 of 1000 matter", weights * fails(PROBLEMS["8 of 1000 matter"][0], u))


def test_clipped_output(rng):
    u, weights = mixture_sample([(4, 0), (0, 3)], 100_000, rng)
    outputs = PROBLEMS["clipped output"][0].model(u)
    assert_truth("clipped output", weights * ((outputs["u"] > 4) | (outputs["gap"] > 0)))


def test_skipping_crashes_leaves_the_probability_without_them(rng):
    u, weights = mixture_sample([(-2.5, 2.5)], 200_000, rng)
    values = excess(PROBLEMS["crashes, skip"][0], u)
    assert_mean(np.isnan(values), CRASH_RATE)
    assert_truth("crashes, skip", (weights * (values > 0))[~np.isnan(values)])


def test_first_passage_by_sampling_the_half_spaces(rng):
    """Au and Beck's estimator, with the responses written out. One side stands for both."""
    problem, n = PROBLEMS["first_passage_1501"][0], 500
    times, damped = 0.02 * np.arange(1501), 7.85 * np.sqrt(1 - 0.02**2)
    impulse = np.sqrt(0.04 * np.pi) * np.exp(-0.157 * times) * np.sin(damped * times) / damped
    responses = linalg.toeplitz(impulse, np.zeros(1501))[1:]
    sds = np.linalg.norm(responses, axis=1)
    chances = special.ndtr(-problem.threshold / sds)
    chosen = rng.choice(1500, n, p=chances / chances.sum())
    normals, u = responses[chosen] / sds[chosen, None], rng.standard_normal((n, 1501))
    depths = -special.ndtri(rng.random(n) * chances[chosen])
    u += normals * (depths - (u * normals).sum(axis=1))[:, None]
    histories = np.abs(u @ responses.T)
    np.testing.assert_allclose(problem.model(u), histories.max(axis=1))
    crossings = (histories > problem.threshold).sum(axis=1)
    assert_truth("first_passage_1501", 2 * chances.sum() / crossings)


def test_noise_is_normal_and_belongs_to_the_point():
    neighbours = 1 + np.finfo(float).eps * np.indices((150, 150)).reshape(2, -1).T
    noise = noise_of(neighbours)
    assert len(set(noise)) == len(noise)
    assert stats.kstest(noise, "norm").pvalue > 1e-3
    assert_mean(noise[1:] * noise[:-1], 0)
    np.testing.assert_array_equal(noise_of(neighbours[::-7]), noise[::-7])
    assert noise_of(neighbours[5:6]) == noise[5]
