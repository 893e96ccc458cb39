from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from support import assert_mean

from subsetsim.smc import moves, proposals, variates
from subsetsim.smc.particles import Particles, effective_ancestors, residual_copies


def splitmix(seed, counter):
    bits = (seed + counter * 0x9E3779B97F4A7C15) % 2**64
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        bits = (bits ^ bits >> shift) * factor % 2**64
    return bits


def splitmix_uniform(seed, counter):
    return ((splitmix(seed, counter) >> 12) + 0.5) / 2**52


def test_the_fast_normals_are_box_muller():
    uniforms = np.array([splitmix_uniform(7, i) for i in range(2000)])
    radius, angle = np.sqrt(-2 * np.log(uniforms[::2])), 2 * np.pi * (uniforms[1::2] - 0.5)
    expected = np.concatenate([radius * np.sin(angle), radius * np.cos(angle)])
    np.testing.assert_allclose(variates.standard_normals(7, 2000), expected, atol=1e-12)


def test_single_precision_draws_are_box_muller_too():
    words = np.array([splitmix(7, i) for i in range(1500)], np.uint64).view(np.uint32)
    angle = 2 * np.pi * words[:1000].view(np.int32) / 2**32
    logs = np.log((words[1000:] >> 1 | 1) / 2**31)
    expected = np.sqrt(-2 * logs[:1000]) * [np.sin(angle), np.cos(angle)]
    normals, log_uniforms = variates.single_precision_draws(7, 1999, 999)
    np.testing.assert_allclose(normals, expected.ravel()[:1999], atol=1e-5)
    np.testing.assert_allclose(log_uniforms, logs[1000:1999], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("is_single", [False, True])
def test_the_fast_normals_are_normal_and_uncorrelated(is_single):
    if is_single:
        x = variates.single_precision_draws(11, 2_000_001, 0)[0].astype(float)
    else:
        x = variates.standard_normals(11, 2_000_001)
    assert stats.kstest(x, "norm").pvalue > 1e-3
    assert_mean(np.abs(x) > 4, 2 * special.ndtr(-4))
    for lag in (1, 2, 1_000_001):
        assert_mean(x[:-lag] * x[lag:], 0)
        assert_mean((x[:-lag] * x[lag:]) ** 2, 1)


def test_early_rejection_drops_only_what_would_be_rejected(rng):
    points, log_g = 2 * rng.standard_normal((500, 3)), -rng.random(500)
    moved = points + 0.7 * variates.standard_normals(5, 1500).reshape(500, 3)
    log_uniform = np.log([splitmix_uniform(5, -1 - i) for i in range(500)])
    bars = log_uniform + log_g + ((moved**2).sum(axis=1) - (points**2).sum(axis=1)) / 2
    draws = variates.double_precision_draws(5, 1500, 500)
    kept, rows, kept_bars = proposals.propose(points, log_g, *draws, 0.7, False)
    np.testing.assert_array_equal(rows, np.flatnonzero(bars < 0))
    np.testing.assert_allclose(kept, moved[rows], atol=1e-12)
    np.testing.assert_allclose(kept_bars, bars[rows], atol=1e-12)


def skewing(points):
    """g = Φ(3·x1), which turns the first input into a skew normal."""
    return points[:, :1].copy(), special.log_ndtr(3 * points[:, 0])


def moved_sample(move, coverage, rng):
    points = rng.standard_normal((20_000, 2))
    points[:, 0] = stats.skewnorm(3).rvs(len(points), random_state=rng)
    particles = Particles(points.copy(), *coverage(points), np.arange(len(points)))
    move(particles, coverage, rng)
    assert np.mean(particles.points[:, 0] != points[:, 0]) > 0.9
    np.testing.assert_array_equal(particles.responses[:, 0], particles.points[:, 0])
    return particles.points


@pytest.mark.parametrize("name", ["pcn", "random_walk", "gibbs"])
def test_a_move_keeps_its_target(name, rng):
    points = moved_sample(moves.named_move(name, 2, 20), skewing, rng)
    assert stats.kstest(points[:, 0], stats.skewnorm(3).cdf).pvalue > 1e-3
    assert stats.kstest(points[:, 1], "norm").pvalue > 1e-3


@pytest.mark.parametrize("name", ["pcn", "random_walk"])
def test_a_move_keeps_its_target_in_single_precision(name, rng, monkeypatch):
    monkeypatch.setattr(moves, "_SINGLE_PRECISION_FROM", 1)
    monkeypatch.delattr(moves, "double_precision_draws")
    test_a_move_keeps_its_target(name, rng)


@pytest.mark.parametrize("name", ["pcn", "random_walk", "gibbs"])
def test_that_test_rejects_a_wrong_target(name, rng):
    def wrong(points):
        return points[:, :1].copy(), special.log_ndtr(2.2 * points[:, 0])

    points = moved_sample(moves.named_move(name, 2, 20), wrong, rng)
    assert stats.kstest(points[:, 0], stats.skewnorm(3).cdf).pvalue < 1e-6


def test_gibbs_moves_one_coordinate_at_a_time_in_order(rng):
    particles = Particles.initial(rng.standard_normal((200, 3)), lambda x: x[:, :1].copy())
    changed = []

    def coverage(proposals):
        is_new = ~np.isin(proposals, particles.points)
        changed.append(np.flatnonzero(is_new.any(axis=0)).tolist())
        return proposals[:, :1].copy(), np.zeros(len(proposals))

    rate = moves.gibbs(3, 2)(particles, coverage, rng)
    assert changed == [[0], [1], [2]] * 2
    assert rate == pytest.approx(2 / np.pi * np.arctan(2), abs=0.06)  # exact, for unit jumps


def chains_from_the_target(rng, **options):
    """5,000 chains of 8 states each, as an array indexed by chain, state and coordinate."""
    seeds = np.column_stack([stats.skewnorm(3).rvs(5000, random_state=rng), rng.normal(size=5000)])
    points = np.repeat(seeds, 8, axis=0)
    particles = Particles(points, *skewing(points), np.arange(len(points)), np.full(5000, 8))
    moves.grow_chains(particles, skewing, rng, partial(moves.modified_metropolis, **options))
    np.testing.assert_array_equal(particles.responses[:, 0], particles.points[:, 0])
    np.testing.assert_array_equal(particles.points[::8], seeds)
    return particles.points.reshape(5000, 8, 2)


def test_au_and_becks_chains_keep_their_target_and_forget_their_seeds(rng):
    chains = chains_from_the_target(rng)
    assert stats.kstest(chains[:, -1, 0], stats.skewnorm(3).cdf).pvalue > 1e-3
    assert stats.kstest(chains[:, -1, 1], "norm").pvalue > 1e-3
    with_seed = np.corrcoef(chains[:, :, 1].T)[0]
    assert with_seed[1] > with_seed[3] + 0.1 > with_seed[7] + 0.2


def test_inflated_chains_spread_beyond_their_target(rng):
    assert chains_from_the_target(rng, inflation=7)[:, -1, 1].std() > 1.3


def test_the_random_walk_adapts_by_sm5_and_sm6():
    move = moves.random_walk(4)
    assert (move.n_steps, move.step) == (10, 1)
    assert move.adapt(1, 0.31, 1) == pytest.approx(2)
    assert move.adapt(1, 0.29, 2) == pytest.approx(2**-0.5)


@given(st.lists(st.floats(1e-9, 1e3), min_size=1, max_size=30), st.integers(1, 500))
def test_residual_resampling_keeps_the_whole_parts(weights, m):
    weights = np.array(weights)
    copies = residual_copies(weights, m, np.random.default_rng(0))
    assert copies.sum() == m
    assert np.all(copies >= np.floor(m * weights / weights.sum() - 1e-6))


def test_residual_resampling_is_unbiased(rng):
    weights = np.array([0.05, 0.33, 0.62])
    copies = np.array([residual_copies(weights, 7, rng) for _ in range(3000)])
    for column, weight in zip(copies.T, weights, strict=True):
        assert_mean(column, 7 * weight)


def test_effective_ancestors():
    assert effective_ancestors(np.array([0, 0, 3, 5]), np.array([1.0, 1, 2, 0])) == 2
