"""The journal, parallel evaluation and known runs, from Python."""

import errno
import os
import shutil
import threading
import time
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from scipy import special
from support import Interrupting, covers, linear, standard_problem

import subsetsim as ss

METHODS = {
    "estimate": ss.estimate,
    "bss": ss.bayesian_subset_simulation,
    "subset": partial(ss.subset_simulation, m=50),
    "monte_carlo": partial(ss.monte_carlo, m=300),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def curved(x):
    return 2.5 - x[..., 0] + 0.3 * np.sin(x[..., 1])


Interrupted = partial(Interrupting, curved)


@pytest.fixture
def journal(tmp_path):
    return ss.Journal(tmp_path / "journal.jsonl", model_id="curved")


def run(method, model, **options):
    return method(standard_problem(model, vectorized=False), **{"rng": 0, **options})


@every_method
@pytest.mark.parametrize("torn", [0, 1, 25])
def test_a_resumed_run_repeats_nothing_and_ends_the_same(method, torn, journal):
    first, second, unbroken = Interrupted(after=12), Interrupted(), Interrupted()
    with pytest.raises(KeyboardInterrupt):
        run(method, first, journal=journal)
    journal.path.write_bytes(journal.path.read_bytes()[: -torn or None])
    assert run(method, second, journal=journal).to_dict() == run(method, unbroken).to_dict()
    np.testing.assert_array_equal(second.points, unbroken.points[12 - (torn > 1) :])
    np.testing.assert_array_equal(journal.evaluations()[0], unbroken.points)


def test_a_run_without_a_seed_resumes_too(journal):
    first = run(ss.estimate, curved, journal=journal, rng=None)
    assert (
        run(ss.estimate, Interrupted(after=0), journal=journal, rng=None).to_dict()
        == first.to_dict()
    )


@pytest.mark.parametrize("modest", [{"max_evaluations": 9}, {"target_cov": 0.2}, {"rng": 1}])
def test_a_more_ambitious_run_reuses_what_is_there(modest, journal):
    model = Interrupted()
    first = run(ss.estimate, model, journal=journal, **modest)
    second = run(ss.estimate, model, journal=journal)
    assert second.status == "converged"
    assert second.n_evaluations == len(model.points) == len(np.unique(model.points, axis=0))
    assert second.n_evaluations - first.n_evaluations < run(ss.estimate, curved).n_evaluations - 5
    assert run(ss.estimate, Interrupted(after=0), journal=journal).to_dict() == second.to_dict()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda content: content, "different model"),
        (lambda content: b"my notes", "not a journal"),
        (
            lambda content: content.replace(b'"y": [', b'"y": [1', 1),
            "line 3: the record is damaged",
        ),
    ],
)
def test_a_wrong_journal_is_refused_and_untouched(spoil, words, tmp_path):
    path = tmp_path / "journal.jsonl"
    run(METHODS["monte_carlo"], curved, journal=path)
    path.write_bytes(content := spoil(path.read_bytes()))
    with pytest.raises(ss.InputError, match=words):
        run(METHODS["monte_carlo"], lambda x: curved(x) + 1, journal=path)
    assert path.read_bytes() == content


def test_a_journal_in_use_is_refused(journal):
    with journal.opened(linear(3)), pytest.raises(ss.InputError, match="in use by another run"):
        ss.estimate(linear(3), journal=journal.path)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])  # NFS, Lustre
def test_a_disk_without_locks_is_refused_before_any_evaluation(code, journal, monkeypatch):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.raises(ss.InputError, match=r"cannot be locked .* another disk"):
        run(ss.estimate, lambda x: pytest.fail("the model was called"), journal=journal)


def test_format_1_opens_whole(tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "data/journal_v1.jsonl", tmp_path))
    x, y = ss.Journal(path).evaluations()
    assert len(y) == 9
    np.testing.assert_allclose(y, curved(x))
    result = run(ss.estimate, curved, journal=ss.Journal(path, model_id="curved"))
    assert result.n_evaluations == len(ss.Journal(path).evaluations()[1])


def test_counted_errors_are_kept_and_others_are_tried_again(journal):
    def holed(x):
        return np.nan if x[1] < -1 else curved(x)

    def sample(model, on_error):
        problem = standard_problem(model, vectorized=False, on_error=on_error)
        return ss.monte_carlo(problem, 100, journal=journal, rng=0)

    errors = sample(holed, "safe").n_errors
    assert sample(Interrupted(after=0), "safe").n_errors == errors > 0
    sample(mended := Interrupted(), "stop")
    assert len(mended.points) == errors


class Concurrency:
    def __init__(self):
        self.lock, self.now, self.most = threading.Lock(), 0, 0

    def __call__(self, x):
        with self.lock:
            self.now += 1
            self.most = max(self.most, self.now)
        time.sleep(0.005 + 0.004 * np.sin(99 * x[0]))
        with self.lock:
            self.now -= 1
        return curved(x)


@every_method
def test_jobs_are_never_exceeded_and_their_timing_does_not_matter(method):
    with ThreadPoolExecutor(8) as executor:
        result = run(method, model := Concurrency(), jobs=3, executor=executor)
    assert model.most == 3
    assert result.to_dict() == run(method, curved, jobs=3).to_dict()


@pytest.mark.parametrize("method", [ss.estimate, ss.bayesian_subset_simulation])
def test_points_chosen_together_are_distinct_and_useful(method):
    problem = ss.benchmarks.four_branch()
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        result = method(problem, executor=executor, jobs=4, rng=0)
    assert covers(result, problem.exact_probability)
    assert len(np.unique(result.evaluated_points, axis=0)) == result.n_evaluations < 90


def test_runs_in_flight_are_kept_when_another_fails(journal):
    def model(x):
        time.sleep(0.2 * x.any())
        return curved(x) if x.any() else 1 / 0

    with pytest.raises(ss.ModelError, match="ZeroDivisionError") as caught:
        run(ss.estimate, model, jobs=4, journal=journal)
    assert len(journal.evaluations()[1]) == len(caught.value.evaluated_outputs) == 3


@pytest.mark.parametrize("method", [ss.estimate, ss.bayesian_subset_simulation])
@pytest.mark.parametrize("n", [30, 5000])
def test_known_runs_save_evaluations(method, n, rng):
    problem, points = linear(3.5, d=4), 2 * rng.standard_normal((n, 4))
    result = method(problem, known_runs=(points, problem.model(points)), rng=0)
    assert covers(result, special.ndtr(-3.5))
    assert result.n_evaluations < method(problem, rng=0).n_evaluations - 5


def test_known_runs_of_the_wrong_shape_are_named():
    with pytest.raises(ValueError, match=r"known_runs.*\(n, 2\)"):
        ss.estimate(linear(3), known_runs=(np.zeros((4, 3)), np.zeros(4)))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_model_that_was_down_from_the_start_is_tried_again(journal, seed):
    def estimate(model, **options):
        return ss.estimate(standard_problem(model, vectorized=False, on_error="fail"), **options)

    with pytest.raises(ss.ModelError, match="gave no number"):
        estimate(lambda x: np.nan, journal=journal, rng=0)
    expected = estimate(curved, rng=seed)
    for model in (curved, Interrupted(after=0)):
        result = estimate(model, journal=journal, rng=seed)
        assert (result.probability, result.n_errors) == (expected.probability, 0)


def test_a_journal_with_a_budget_line_of_version_0_2_resumes(tmp_path):
    path, problem = tmp_path / "journal.jsonl", ss.benchmarks.cantilever()
    first = ss.monte_carlo(problem, 20, rng=0, journal=(journal := ss.Journal(path)))
    body = b'{"run": "%s", "budget": 300' % journal.records.run.encode()
    with path.open("ab") as file:
        file.write(b'%s, "crc": %d}\n' % (body, zlib.crc32(body)))
    again = ss.monte_carlo(problem, 20, rng=0, journal=(journal := ss.Journal(path)))
    assert (again.probability, again.n_evaluations) == (first.probability, 20)
    assert journal.n_written == 0
