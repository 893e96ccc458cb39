from collections import Counter
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from support import assert_coverage, assert_mean, covers

import subsetsim as ss
from subsetsim.algorithms.multilevel.subsets import Subset
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.methods.multilevel.estimator import solver_of
from subsetsim.methods.multilevel.subsets import nested_subsets

run = ss.multilevel_subset_simulation
TOY = ss.benchmarks.toy()
SINGLE = {"levels": [4] * 5, "thresholds": [2.5, 1.8, 1, 0.5, 0]}
ESTIMATORS = {
    "plain": {**SINGLE, "selective": False},
    "selective": SINGLE,
    "multilevel": {"levels": [1, 2, 3, 4]},
    "multilevel, not selective": {"levels": [1, 2, 3, 4], "selective": False},
}


def hierarchy(g, dimension=2, **options):
    return ss.MultilevelProblem(g, dimension, gamma=0.5, cost=lambda level: 4**level, **options)


def shifted_toy(beta):
    return hierarchy(lambda theta, level: TOY.g(theta, level) + beta - 3.8)


def toy_value(level, beta=3.8):
    return special.ndtr(-beta + np.array([-1, 1]) * 0.5**level).mean()


class Logged:
    def __init__(self, g):
        self.g, self.calls = g, Counter()

    def __call__(self, theta, level):
        self.calls.update((point.tobytes(), level) for point in theta)
        values = self.g(theta, level)
        theta[:] = np.nan  # a solver may use its argument as scratch space
        return values

    def by_level(self, finest):
        return np.bincount([level for _, level in self.calls.elements()], minlength=finest + 1)[1:]


@pytest.mark.parametrize("options", ESTIMATORS.values(), ids=ESTIMATORS)
def test_unbiased_within_tol_and_covered(options, rng):
    results = [run(TOY, tol=0.25, rng=rng, **options) for _ in range(40)]
    estimates = np.array([result.probability for result in results]) / toy_value(4)
    assert_mean(estimates, 1)
    assert estimates.std() < 0.25
    assert_coverage(results, toy_value(4))
    assert all(r.cov <= 0.84 * 0.25 and r.status == "converged" for r in results)
    assert not any(result.bound_violations for result in results)


def test_one_chain_is_the_pop_algorithm(rng):
    g = Logged(shifted_toy(2.5).g)
    results = [run(hierarchy(g), [1, 2, 3], 0.4, chains=1, eta=0.5, rng=rng) for _ in range(40)]
    assert_mean([result.probability for result in results], toy_value(3, 2.5))
    assert_coverage(results, toy_value(3, 2.5))
    assert max(g.calls.values()) == 1


@pytest.mark.parametrize("options", [*ESTIMATORS.values(), {"levels": [2, 4], "chains": 30}])
@pytest.mark.parametrize("beta", [3.8, 5.2])
def test_no_state_is_solved_twice_and_every_solve_is_charged(options, beta):
    g = Logged(shifted_toy(beta).g)
    result = run(hierarchy(g), tol=0.5, rng=0, **options)
    assert max(g.calls.values()) == 1
    solves = np.sum([stage.solves for stage in result.stages], axis=0)
    np.testing.assert_array_equal(solves, g.by_level(4))
    assert (result.n_evaluations, result.cost) == (solves.sum(), solves @ [4, 16, 64, 256])
    assert np.all(TOY.g(result.failure_points, 4) + beta - 3.8 <= 0)


STEEP_TOY = ss.MultilevelProblem(TOY.g, 2, gamma=0.5, cost=lambda level: 64**level)
MULTILEVEL = ESTIMATORS["multilevel"]


@pytest.mark.parametrize(
    ("problem", "dear", "cheap", "factor"),
    [
        (TOY, ESTIMATORS["plain"], SINGLE, 2),
        (TOY, SINGLE, MULTILEVEL, 2),
        (TOY, ESTIMATORS["multilevel, not selective"], MULTILEVEL, 1),
        # The toy's own levels cost too nearly alike for the allocation to matter.
        (STEEP_TOY, {**MULTILEVEL, "allocation": "equal"}, MULTILEVEL, 1.2),
    ],
)
def test_the_cheaper_estimators_are_cheaper(problem, dear, cheap, factor, rng):
    def cost(options):
        return run(problem, tol=0.15, rng=rng, **options).cost

    gains = np.log([cost(dear) / cost(cheap) for _ in range(12)])
    assert gains.mean() - 3 * gains.std(ddof=1) / np.sqrt(len(gains)) > np.log(factor)


@pytest.mark.parametrize("levels", [[1, 2, 3, 4], [4]])
def test_a_rare_first_set_gets_subsets_of_its_own(levels, rng):
    results = [run(shifted_toy(5.6), levels, 0.3, rng=rng) for _ in range(40)]
    assert_mean([result.probability for result in results], toy_value(4, 5.6))
    assert_coverage(results, toy_value(4, 5.6))
    inserted = results[0].stages[: -len(levels)]
    assert len(inserted) > 2
    assert {stage.level for stage in inserted} == {levels[0]}


def test_a_rare_later_step_gets_subsets_too(rng):
    results = [run(shifted_toy(5), [1, 4], 0.3, thresholds=[4, 0], rng=rng) for _ in range(15)]
    assert_mean([result.probability for result in results], toy_value(4, 5))
    assert [stage.level for stage in results[0].stages][:3] == [1, 4, 4]


@given(st.floats(-1, 1), st.integers(1, 5), st.integers(0, 99))
def test_selective_refinement_is_algorithm_2_1(threshold, level, seed):
    def g(theta, k):
        return theta[:, 0] + np.sin(k * theta[:, 1]) * 0.5**k

    def plainly(point):
        k = 1
        while k < level and abs(g(point[None], k)[0] - threshold) < 0.5**k:
            k += 1
        return g(point[None], k)[0] <= threshold, k

    points = np.random.default_rng(seed).standard_normal((40, 2))
    solver = solver_of(hierarchy(g), evaluator := Evaluator(hierarchy(g).simulator(5)), 5, True)
    inside = solver.members(solver.new_states(points), np.arange(40), Subset(level, threshold))
    expected, depths = np.transpose([plainly(point) for point in points])
    assert sorted(inside) == list(np.flatnonzero(expected))
    assert evaluator.n_evaluations == depths.sum()


@pytest.mark.parametrize(
    ("problem", "levels", "expected"),
    [
        (TOY, [1, 2, 3, 4], [3 * (0.5**level - 0.5**4) for level in (1, 2, 3, 4)]),
        (ss.benchmarks.darcy(), [1, 2, 3, 4], [0.41016, 0.09766, 0.01953, 0]),
        (ss.benchmarks.brownian(), [4, 4, 4, 5, 6, 7], [1.9419, 1.4419, 0.9419, 0.5152, 0.2134, 0]),
    ],
)
def test_lemma_3_2(problem, levels, expected):
    subsets = nested_subsets(problem, levels, None, True)
    np.testing.assert_allclose([subset.threshold for subset in subsets], expected, atol=5e-5)
    assert nested_subsets(problem, levels, expected, True)[0].threshold == expected[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"levels": [1, 2], "thresholds": [0.5, 0]}, "gap is 0.5, and it must be at least 0.75"),
        ({"levels": [1, 2], "thresholds": [0.5, 0], "selective": False}, "at least 0.75"),
        ({"levels": [3, 3], "thresholds": [0.2, 0]}, "at least 0.25"),
        ({"levels": [3, 3], "thresholds": [-1, 0], "selective": False}, "must decrease"),
        ({"levels": [1, 2], "thresholds": [2, 1]}, "end at 0"),
        ({"levels": [1, 2], "thresholds": [0]}, "one value for each"),
        ({"levels": [2, 1]}, "levels must not decrease"),
        ({"levels": [0, 1]}, "levels must be a whole number"),
        ({"levels": 4}, "levels must be a list"),
        ({"levels": [1, 9]}, "finest is 5"),
        ({"levels": [1], "tol": 0}, "tol"),
        ({"levels": [1], "eta": 2}, "eta"),
        ({"levels": [1], "allocation": "best"}, "allocation"),
    ],
)
def test_bad_arguments_are_refused_before_any_solve(options, words):
    g = Logged(TOY.g)
    with pytest.raises((TypeError, ValueError), match=words):
        run(hierarchy(g, finest_level=5), **options)
    assert not g.calls


@pytest.mark.parametrize("selective", [True, False])
def test_a_false_error_bound_is_reported(selective):
    def g(theta, level):
        return theta[:, 0] + 3 + 5 * 0.5**level * np.sin(theta[:, 1])

    result = run(hierarchy(g), [1, 2, 3], 0.3, selective=selective, rng=0)
    assert result.status == "unreliable"
    assert "error bound was broken" in result.message
    assert run(hierarchy(g, error_scale=5), [1, 2, 3], 0.3, rng=0).bound_violations == 0


@pytest.mark.parametrize("limit", [{"max_evaluations": 3000}, {"max_cost": 1e5}, {"max_cost": 1}])
def test_the_budget_is_kept(limit):
    result = run(TOY, [1, 2, 3, 4], 0.02, rng=0, **limit)
    assert result.status == "budget_exhausted"
    assert result.n_evaluations <= limit.get("max_evaluations", np.inf)
    assert result.cost <= limit.get("max_cost", np.inf)
    assert covers(result, toy_value(4))


@pytest.mark.parametrize(
    ("g", "word"),
    [
        (lambda theta, level: 3 + (theta**2).sum(axis=1), "levels off"),
        (lambda theta, level: np.full(len(theta), 9.0), "flat"),
        (lambda theta, level: np.full(len(theta), 0.01), "flat"),
    ],
)
def test_impossible_failure(g, word):
    result = run(hierarchy(g), [1, 2], rng=0)
    assert (result.status, result.interval()[0]) == ("not_reached", 0)
    assert word in result.message


def test_certain_failure():
    result = run(shifted_toy(-100), [1, 2, 3], rng=0)
    assert (result.probability, result.status) == (1, "converged")
    assert 0.8 < result.interval()[0] < 1


@pytest.mark.parametrize(
    ("g", "words"),
    [
        (lambda theta, level: np.where(theta[:, 1] < -2, np.nan, 1), "NaN at level 1 and theta"),
        (lambda theta, level: theta, "must return shape"),
        (lambda theta, level: {}[level], "KeyError .* at level 1"),
    ],
)
def test_model_errors_are_explained(g, words):
    with pytest.raises(ss.ModelError, match=words):
        run(hierarchy(g), [1, 2], rng=0)


def second_order(theta, mesh):
    """Its error constant is random and unbounded, so no fixed mesh meets a bound."""
    return theta[:, 0] + 3.5 + np.exp(theta[:, 1]) * 0.25**mesh


def test_meshes_make_a_hierarchy(rng):
    solve = Logged(second_order)
    meshes = partial(ss.MeshHierarchy, dimension=2, gamma=0.25, cost=lambda mesh: 8**mesh)
    theta = rng.standard_normal((2000, 2))
    for level in (1, 3):
        errors = meshes(second_order, meshes=9).g(theta, level) - theta[:, 0] - 3.5
        assert 0.25 ** (level + 2) < errors.max() <= 0.25**level

    result = run(meshes(solve, meshes=9), [1, 2, 3], 0.2, rng=0)
    assert result.status == "converged"
    assert covers(result, special.ndtr(-3.5))
    assert max(solve.calls.values()) == 1
    assert result.cost == solve.by_level(9) @ 8.0 ** np.arange(1, 10)

    result = run(meshes(second_order, meshes=2), [1, 2, 3], 0.2, rng=0)
    assert result.status == "unreliable"
    assert "finest mesh did not meet" in result.message


def test_the_result_is_seeded_stored_and_drawn():
    result = run(TOY, [1, 2], 0.3, rng=3)
    assert result.to_dict() == run(TOY, [1, 2], 0.3, rng=3).to_dict()
    assert ss.Result.from_dict(result.to_dict()).stages == result.stages
    assert result.plot().axes[0].lines
