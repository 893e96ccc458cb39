"""The options that run an algorithm as its source describes it."""

import numpy as np
import pytest
from scipy import special
from sklearn.svm import SVC
from support import Counting, assert_mean, covers, linear

import subsetsim as ss
from reproduction.papers.thesis.methods import chapter_4_method
from subsetsim.algorithms.svm import subsets
from subsetsim.algorithms.svm.classifiers import HARD_MARGIN, trained
from subsetsim.evaluation.limit_state import LimitState


def counted(problem):
    model = Counting(problem.model)
    return ss.Problem(model, problem.inputs, problem.threshold, problem.failure), model


@pytest.mark.parametrize("move", ["gibbs", "au_beck"])
def test_subset_simulation_is_unbiased_with_the_sources_moves(move, rng):
    problem = linear(3, d=3)
    results = [ss.subset_simulation(problem, 2000, move=move, rng=rng) for _ in range(40)]
    assert_mean([result.probability for result in results], special.ndtr(-3))


def test_au_and_becks_chains_cost_one_evaluation_for_each_new_state():
    problem, model = counted(linear(3.5, d=20))
    result = ss.subset_simulation(problem, move="au_beck", rng=0)
    seeds = [round(1000 * stage.conditional_probability) for stage in result.stages[:-1]]
    assert len(seeds) == 3
    assert all(90 < count <= 100 for count in seeds)
    assert result.n_evaluations == len(model.points) == 1000 + sum(1000 - n for n in seeds)


@pytest.mark.parametrize("move", ["gibbs", "au_beck"])
def test_a_move_that_is_cut_short_keeps_the_budget(move):
    result = ss.subset_simulation(linear(4), move=move, max_evaluations=2450, rng=0)
    assert (result.status, result.n_evaluations <= 2450) == ("budget_exhausted", True)


def test_the_2012_form_fits_its_covariance_after_each_evaluation(monkeypatch):
    sizes, fit = [], ss.Matern.fit

    def noted(self, points, *others):
        sizes.append(len(points))
        return fit(self, points, *others)

    monkeypatch.setattr(ss.Matern, "fit", noted)
    method = chapter_4_method("bss_psam", "thesis_cantilever")
    result = method(ss.benchmarks.thesis_cantilever(), 200, rng=0)
    assert sizes == list(range(10, result.n_evaluations + 1))


def disc(rng, n):
    points = 2 * rng.standard_normal((n, 2))
    radii = np.linalg.norm(points, axis=1)
    return points[np.abs(radii - 2) > 0.15], radii[np.abs(radii - 2) > 0.15] > 2


@pytest.mark.parametrize(("cost", "their_cost"), [(10.0, 10.0), (HARD_MARGIN, 1e7)])
def test_the_classifier_is_scikit_learns(cost, their_cost, rng):
    (points, labels), others = disc(rng, 150), rng.standard_normal((700, 2))
    earlier = trained(points[:100], labels[:100], cost, 0.2)
    expected = SVC(C=their_cost, gamma=0.2, tol=1e-5).fit(points, labels).decision_function(others)
    for start in (None, earlier, trained(points, ~labels, cost, 0.2)):
        decisions = trained(points, labels, cost, 0.2, start).decide(others)
        np.testing.assert_allclose(decisions, expected, rtol=0.05, atol=0.1)


def test_a_hard_margin_separates_classes_that_nearly_touch(rng):
    points = rng.standard_normal((200, 2)) * [1e-2, 2]
    labels = points[:, 0] > 2e-3 * np.sin(points[:, 1])
    assert np.array_equal(trained(points, labels, HARD_MARGIN, 0.1).decide(points) > 0, labels)


def test_repeated_points_do_not_pile_up_in_the_support(rng):
    points = np.repeat(1e-3 * rng.standard_normal((20, 2)), 3, axis=0)
    labels, classifier = np.linalg.norm(points, axis=1) > 1e-3, None
    for _ in range(3):
        classifier = trained(points, labels, HARD_MARGIN, 0.01, classifier)
    assert len(classifier.vectors) <= 20


def test_ferums_smart_is_right_and_keeps_to_its_plan(monkeypatch):
    tunings, training_sizes = [], []
    tune, train = subsets.cross_validated, subsets.trained
    problem, model = counted(ss.benchmarks.thesis_cantilever())

    def noted_tuning(*given):
        tunings.append(len(model.points))
        return tune(*given)

    def noted_training(points, *others):
        training_sizes.append(len(points))
        return train(points, *others)

    monkeypatch.setattr(subsets, "cross_validated", noted_tuning)
    monkeypatch.setattr(subsets, "trained", noted_training)
    result = ss.svm_subset_simulation(problem, 20_000, variant="ferum", audit=False, rng=0)
    assert result.status == "converged"
    assert covers(result, ss.benchmarks.thesis_cantilever().exact_probability)
    assert result.n_evaluations == len(model.points)
    assert all(150 < stage.evaluations <= 100 + 50 + 28 * 7 for stage in result.stages)
    assert max(tunings) < result.stages[0].evaluations
    assert training_sizes[-1] < 0.7 * result.n_evaluations


@pytest.mark.parametrize(
    ("options", "later"),
    [({}, ()), ({"variant": "ferum"}, ("ferum",)), ({"audit": False}, ("no audit",))],
)
def test_smarts_later_options_leave_the_names_of_earlier_journals(options, later, monkeypatch):
    names, session = [], LimitState.session

    def noted(self, settings, *others):
        names.append(settings)
        return session(self, settings, *others)

    monkeypatch.setattr(LimitState, "session", noted)
    ss.svm_subset_simulation(linear(3), 2000, max_evaluations=60, rng=0, **options)
    assert names == [("svm_subset_simulation", 2000, 0.1, *later)]
