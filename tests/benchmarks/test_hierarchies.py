from itertools import product

import numpy as np
import pytest
from scipy import sparse, stats
from support import assert_mean, covers

import subsetsim as ss
from reproduction.papers.multilevel.methods import cut_brownian, darcy
from reproduction.papers.multilevel.readings import DarcyReading
from subsetsim.algorithms.multilevel.subsets import Subset
from subsetsim.benchmarks import darcy_flow, multigrid
from subsetsim.benchmarks.hierarchies import brownian_paths
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.methods.multilevel.estimator import solver_of

DARCY = ss.benchmarks.darcy()
WAVY = np.sin(1 + np.arange(16)[:, None] + 2 * np.arange(16)).reshape(1, -1)


def test_levys_paths_have_the_brownian_covariance_and_nest():
    basis, times = brownian_paths(np.eye(32), 5), np.linspace(0, 1, 33)
    np.testing.assert_allclose(basis.T @ basis, np.minimum.outer(times, times), atol=1e-14)
    np.testing.assert_allclose(brownian_paths(np.eye(32), 3), basis[:, ::4], atol=1e-14)


def test_the_brownian_estimate_matches_the_random_walk_recursion(rng):
    x = np.arange(-4, 6, 0.01) + 0.005
    step = 0.01 * stats.norm.pdf(x[:, None] - x, scale=32**-0.5)
    density, crossed = 0.01 * stats.norm.pdf(x, scale=32**-0.5), 0.0
    for _ in range(31):
        crossed += density @ stats.norm.cdf(-4 - x, scale=32**-0.5)
        density = step @ density
    options = {"thresholds": [2.5, 1.6, 1, 0.45, 0], "selective": False, "rng": rng}
    problem = ss.benchmarks.brownian(5)
    results = [ss.multilevel_subset_simulation(problem, [5] * 5, 0.2, **options) for _ in range(12)]
    assert_mean([result.probability for result in results], crossed)


@pytest.mark.parametrize(
    ("level", "expected"), [(1, 0.56542701), (2, 0.56325237), (3, 0.55205133), (4, 0.54802610)]
)
def test_darcy_check_values(level, expected):
    """From two independent solvers."""
    values = DARCY.g(np.vstack([WAVY, 0 * WAVY]), level)
    np.testing.assert_allclose(values, [expected, 0.42], atol=2e-8)


def test_darcy_converges_at_second_order():
    gaps = np.diff([DARCY.g(WAVY, level)[0] for level in (4, 5, 6)])
    assert np.log2(gaps[0] / gaps[1]) == pytest.approx(2, abs=0.2)


def test_the_banded_solver_matches_a_plain_assembly(rng):
    n, theta = 8, rng.standard_normal((1, 256))
    matrix = sparse.lil_array(((n + 1) ** 2,) * 2)
    for i, j in np.ndindex(n, n):
        for corner in ((i + 1, j), (i, j + 1)):
            vertices = np.array([(i, j), corner, (i + 1, j + 1)])
            x1, x2 = vertices.mean(axis=0)[:, None] / n
            slopes = np.linalg.inv(np.column_stack([vertices, np.ones(3)]))[:2]
            nodes = vertices @ [1, n + 1]
            permeability = np.exp(darcy_flow.log_permeability(theta, x1, x2).item())
            matrix[np.ix_(nodes, nodes)] += permeability * slopes.T @ slopes / 2
    column = np.arange((n + 1) ** 2) % (n + 1)
    free, u, matrix = (column > 0) & (column < n), (column == n) * 1.0, matrix.toarray()
    u[free] = np.linalg.solve(matrix[free][:, free], -matrix[free] @ u)
    np.testing.assert_allclose(darcy_flow.pressure(theta, n).ravel(), u, atol=1e-12)


def test_multigrid_matches_the_banded_solver(rng):
    lower, upper = np.exp(1.5 * rng.standard_normal((2, 3, 16, 16)))
    expected = darcy_flow._solve(lower, upper)
    np.testing.assert_allclose(multigrid.solve(lower, upper), expected, atol=1e-8)


def test_the_papers_rule_takes_the_first_mesh_whose_estimate_meets_the_bound(rng):
    theta, estimated = rng.standard_normal((40, 256)), ss.benchmarks.darcy("estimated")
    on_meshes = np.array([DARCY.g(theta, mesh) for mesh in range(1, 6)])
    for level in (2, 3):
        meets = 2 * np.abs(np.diff(on_meshes, axis=0)) <= 0.25**level
        assert meets.any(axis=0).all()
        first = meets.argmax(axis=0)
        assert len(set(first)) > 1
        np.testing.assert_allclose(
            estimated.g(theta, level), on_meshes[first, range(40)], atol=1e-9
        )


@pytest.mark.parametrize(("level", "threshold"), [(1, 0.4), (2, 0.35), (3, 0.4)])
def test_selective_refinement_follows_the_words_of_section_6_3(level, threshold, rng):
    def one_state(theta):
        """The side of the threshold, and the last mesh solved."""
        mesh = 1
        for k in range(1, level + 1):
            while True:
                value, finer = (DARCY.g(theta[None], it)[0] for it in (mesh, mesh + 1))
                if abs(value - threshold) >= 0.25**k:
                    return value <= threshold, mesh + 1
                if 2 * abs(finer - value) <= 0.25**k:
                    break
                mesh += 1
        return value <= threshold, mesh + 1

    theta, estimated = rng.standard_normal((60, 256)), ss.benchmarks.darcy("estimated")
    inside, last_meshes = np.array([one_state(it) for it in theta]).T
    solver = solver_of(estimated, Evaluator(estimated.simulator(level), 10**6), level, True)
    members = solver.members(solver.new_states(theta), np.arange(60), Subset(level, threshold))
    assert 0 < len(members) < 60
    assert sorted(members) == list(np.flatnonzero(inside))
    assert list(solver.levels.runs) == [sum(last_meshes >= mesh) for mesh in range(1, 8)]


def test_the_papers_rule_says_that_it_breaks_its_error_bound():
    estimated = ss.benchmarks.darcy("estimated")
    result = ss.multilevel_subset_simulation(estimated, [1, 2, 3, 4], 0.6, rng=0)
    assert result.status == "unreliable"
    assert "error bound was broken" in result.message


def test_the_papers_rule_pays_for_its_error_estimates():
    result = ss.multilevel_subset_simulation(ss.benchmarks.darcy("estimated"), [1, 2], 0.6, rng=0)
    solves = np.sum([stage.solves for stage in result.stages], axis=0)
    assert solves[0] == solves[1] > solves[2] > 0
    assert result.cost == solves @ 8 ** np.arange(len(solves))


@pytest.mark.parametrize("n", [4, 32])
def test_patch_weights_integrate_planes_exactly(n):
    weights, x = darcy_flow.patch_weights(n), np.linspace(0, 1, n + 1)
    assert (weights.sum(), (weights @ x).sum(), (x @ weights).sum()) == pytest.approx(
        (1, 0.5, 0.945)
    )


def test_the_darcy_estimate_matches_an_independent_one():
    result = ss.multilevel_subset_simulation(DARCY, [1, 2, 3, 4], 0.2, rng=0)
    assert result.status == "converged"
    assert covers(result, 8.36e-5)


def test_with_the_sines_the_field_has_the_covariance_of_plane_waves(rng):
    x1, x2 = rng.random(3), rng.random(2)
    terms = darcy_flow.log_permeability(np.eye(512), x1, x2).reshape(512, -1)
    places = np.array([(a, b) for b in x2 for a in x1])
    orders = np.array([it for it in product(range(-15, 16), repeat=2) if any(it)])
    waves = np.cos(np.pi * orders @ places.T)
    eigenvalues = 1 / (np.pi**2 * (orders**2).sum(axis=1) + 0.01)
    np.testing.assert_allclose(terms.T @ terms, waves.T * eigenvalues @ waves, atol=1e-12)


def test_a_cut_series_gives_brownian_paths_but_for_its_tail():
    problem, step = cut_brownian(6), 1e-3
    # A path that only falls has its minimum at t = 1, where the first term is 2√2 / π.
    theta = -step * np.eye(64)[:1]
    assert (4 - problem.g(theta, 3)[0]) / step == pytest.approx(2 * np.sqrt(2) / np.pi)
    theta = np.random.default_rng(0).standard_normal((20_000, 64))
    assert_mean(problem.g(theta, 1) - ss.benchmarks.brownian(6).g(theta, 1), 0.0)


@pytest.mark.parametrize("rule", ["section", "algorithm"])
@pytest.mark.parametrize(("kept", "mesh"), [("coarser", 2), ("finer", 3)])
def test_a_reading_judges_by_the_value_that_it_keeps(rule, kept, mesh, rng):
    """At level 1 the first estimate always meets the bound."""
    problem, theta = darcy(DarcyReading("8", kept, rule)), rng.standard_normal((400, 256))
    solver = solver_of(problem, Evaluator(problem.simulator(1), 10**6), 1, True)
    members = solver.members(solver.new_states(theta), np.arange(400), Subset(1, 0.42))
    inside = {it: list(np.flatnonzero(DARCY.g(theta, it) <= 0.42)) for it in (2, 3)}
    assert inside[2] != inside[3]
    assert sorted(members) == inside[mesh]
