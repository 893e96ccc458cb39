"""The comparison counts, survives and judges whatever a method does."""

import math
import re
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from workspace import ROOT

import subsetsim as ss
from reproduction.comparison import catalogue, references, scores
from reproduction.comparison.answers import answer_row
from reproduction.comparison.loading import Case, case_of
from reproduction.comparison.page import comparison_blocks
from reproduction.comparison.published.problems import PUBLISHED_PROBLEMS
from reproduction.comparison.trials import Trials
from reproduction.publishing.pages import as_html, as_markdown

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
PLANE = ss.Problem(lambda x: x[:, 0], [stats.norm()] * 2, 3.0)
HEAD = "import os, sys, time\nimport numpy as np\nimport subsetsim as ss\n"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # and so restores what loading adds


def rows_of(body, problem=PLANE, runs=1, seconds=60):
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    Path("mine.py").write_text(f"{HEAD}def method(problem, budget, rng):\n{lines}")
    (entry,) = catalogue.method_entries(["mine.py:method"]).values()
    with closing(Trials(entry, problem, 10, seconds)) as trials:
        return [trials(np.random.default_rng(seed)) for seed in range(runs)]


@pytest.mark.parametrize(
    ("body", "outcome", "evaluations", "note"),
    [
        ("problem.model(np.zeros((7, 2)))\nreturn 0.1", "answered", 7, ""),
        ("problem.model(np.zeros((10, 2)))\nreturn np.array(0.1)", "answered", 10, ""),
        ("problem.model(np.zeros((11, 2)))", "overspent", 11, "asked for 11"),
        ("while True:\n    problem.model(np.zeros((3, 2)))", "overspent", 12, "asked for 12"),
        (
            "try:\n    problem.model(np.zeros((11, 2)))\nexcept BaseException:\n    return 0.1",
            *("overspent", 11, "asked for 11"),
        ),
        ("return ss.monte_carlo(problem, 50, rng=rng)", "overspent", 50, "asked for 50"),
        ("problem.model(np.zeros((2, 2)))\n1 / 0", "crashed", 2, "mine.py, line 6: ZeroDivision"),
        ("sys.exit(2)", "crashed", 0, "SystemExit"),
        (
            "problem.model(np.zeros((4, 2)))\nos.kill(os.getpid(), 9)",
            "crashed",
            4,
            "ended with code -9",
        ),
        ("return None", "crashed", 0, "must return a Result, a probability"),
        ("return problem.exact_probability", "crashed", 0, "AttributeError"),
        ("return np.nan", "no_answer", 0, ""),
        ("return -1.0", "crashed", 0, "no probability"),
        ("return 4.4, 0.05", "crashed", 0, "returned 4.4"),
        ("ss.LimitState(problem)(np.zeros(2))", "crashed", 0, "of shape (n, 2), not (2,)"),
    ],
)
def test_every_run_is_recorded_and_the_next_goes_on(body, outcome, evaluations, note):
    for row in rows_of(body, ss.benchmarks.cantilever() if "exact" in body else PLANE, runs=2):
        assert (row["outcome"], row["evaluations"]) == (outcome, evaluations)
        assert note in row["note"]
        assert math.isnan(row["probability"]) == (outcome != "answered")


def test_a_method_that_hangs_is_stopped():
    assert [it["outcome"] for it in rows_of("time.sleep(600)", runs=2, seconds=0.1)] == [
        "timed_out"
    ] * 2


def test_what_a_result_says_of_its_cost_is_not_believed():
    body = "result = ss.monte_carlo(problem, 4, rng=rng)\nproblem.model(np.zeros((5, 2)))"
    assert rows_of(f"{body}\nreturn result")[0]["evaluations"] == 9


def test_single_points_and_coarser_models_count_by_their_cost():
    how = {"vectorized": False, "coarser": [(lambda x: x[0], 0.25)]}
    problem = ss.Problem(lambda x: x[0], [stats.norm()] * 3, 3.0, **how)
    body = "ss.LimitState(problem)(np.eye(3))\nproblem.coarser[0][0](np.zeros(3))\nreturn 0.1"
    assert rows_of(body, problem)[0]["evaluations"] == 3.25


def test_only_an_error_bar_gives_an_interval():
    assert math.isnan(answer_row(ss.form(PLANE))["low"])
    assert math.isnan(answer_row(1e-3)["high"])
    row = answer_row((1e-3, 0.1))
    law = stats.lognorm(np.sqrt(np.log1p(0.1**2)), scale=1e-3)
    assert (row["low"], row["high"]) == pytest.approx(law.interval(0.95))


def judged(*answers, reference_cov=0.0, **columns):
    plain = {"method": "m", "problem": "p", "budget": 100, "evaluations": 50, "cpu_seconds": 1}
    known = {"reference": 1e-3, "reference_cov": reference_cov, "made": "new", "note": ""}
    return scores.judged(pd.DataFrame(map(answer_row, answers)).assign(**plain | known | columns))


def test_a_run_is_wrong_only_if_it_is_sure_and_far_off():
    runs = judged(
        (1.1e-3, 0.1),  # right
        (1.1e-3, 0.001),  # too sure, but near enough
        (2e-3, 0.3),  # off, as its interval allows
        (2e-3, 0.05),  # sure and wrong
        (0.1, 0.9),  # far off, and unsure
        2e-3,
        math.nan,
        (0.0, math.inf),
    )
    assert list(runs.solved) == [1, 1, 0, 0, 0, 0, 0, 0]
    assert list(runs.holds.fillna(-1)) == [1, 0, 0, 0, 0, -1, -1, 1]
    assert list(np.flatnonzero(runs.sure_and_wrong)) == [3]
    (row,) = scores.summary(runs).itertuples()
    assert row.rmse == pytest.approx(np.sqrt(np.mean(np.square([0.1, 0.1, 1, 1, 99, 1, 1]))))
    assert (row.coverage, row.solved, row.no_answer) == (2 / 6, 2 / 8, 1)


@given(st.integers(0, 2**32), st.floats(0.01, 0.2), st.floats(0, 0.2))
def test_honest_intervals_hold_95_times_in_100_even_by_a_rough_reference(seed, cov, reference_cov):
    rng, n = np.random.default_rng(seed), 2000
    estimates, truths = 1e-3 * np.exp(rng.normal(size=(2, n)) * [[cov], [reference_cov]])
    runs = judged(*((it, cov) for it in estimates), reference_cov=reference_cov, reference=truths)
    assert runs.holds.mean() == pytest.approx(0.95, abs=4.5 * np.sqrt(0.95 * 0.05 / n))


def test_the_page_says_where_estimate_loses_and_keeps_names_as_text():
    name = "<b>my|*.py:f"
    runs = pd.concat(
        [
            judged(1.10e-3, 0.91e-3, 1.09e-3, method="estimate"),
            judged(1.01e-3, 0.99e-3, 1.01e-3, method=name, evaluations=100),
            judged(5e-3, 5e-3, 5e-3, method="cheap and wrong", evaluations=3),
        ]
    )
    known = pd.DataFrame(
        [{"problem": "p", "inputs": 2, **references.Reference(1e-3, 0, "")._asdict()}]
    )
    blocks = comparison_blocks(runs, scores.summary(runs), known, {"cantilever": "p"})
    losses = as_markdown(blocks).partition("Where estimate loses")[2]
    assert r"| \<b>my\|\*.py:f | 1.0% from 100 evaluations |" in losses
    assert "cheap and wrong" not in losses
    assert "<b>" not in as_html(blocks) and "in view" in as_html(blocks)


@pytest.mark.parametrize(("seconds", "source"), [(600, "subset simulation"), (1e-9, "estimate")])
def test_a_reference_is_found_as_the_models_speed_allows(seconds, source, rng):
    found = references.reference_of(Case(PLANE), 20_000, seconds, rng)
    assert found.source.startswith(source)
    assert found.reference == pytest.approx(special.ndtr(-3), rel=4 * found.reference_cov)


def test_a_mode_that_subset_simulation_loses_is_in_the_reference(rng):
    hidden = ss.Problem(lambda x: np.where(x[:, 1] > 5, 9, x[:, 0]), [stats.norm()] * 2, 5.5)
    found = references.reference_of(Case(hidden), 3000, 600, rng)
    assert "gives only" in found.source
    truth = special.ndtr(-5) + special.ndtr(-5.5)
    assert found.reference == pytest.approx(truth, rel=4 * found.reference_cov)


def test_a_reference_that_was_not_found_judges_nothing(rng):
    safe = ss.Problem(lambda x: np.tanh(x[:, 0]), [stats.norm()], 2.0)
    found = references.reference_of(Case(safe), 1000, 600, rng)
    assert "did not converge" in found.source
    runs = judged((1e-3, 0.1), reference=found.reference, reference_cov=found.reference_cov)
    assert runs[["solved", "holds", "error"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("names", "fault"),
    [
        (["estimat"], "Did you mean 'estimate'"),
        (["mine.py"], "must name a file and a function"),
        (["other.py:method"], "no file other.py"),
        (["mine.py:methd"], "does not define methd"),
        (["broken.py:method"], "broken.py, line 1"),
        (["mine.py:method", "./mine.py:method"], "named alike"),
    ],
)
def test_a_bad_entry_is_named(names, fault):
    Path("mine.py").write_text("def method(problem, budget, rng): ...")
    Path("broken.py").write_text("def method(:")
    with pytest.raises(ValueError, match=fault):
        catalogue.method_entries(names)


def test_a_method_depends_on_the_files_beside_it_that_it_imports():
    for name, text in {
        "a": "import b, os\nf = 1",
        "b": "from c import x",
        "c": "",
        "d": "",
    }.items():
        Path(f"{name}.py").write_text(text)
    (entry,) = catalogue.method_entries(["a.py:f"]).values()
    assert [it.stem for it in catalogue.files_of(entry)] == ["a", "b", "c"]


def test_a_problem_in_python_may_bring_its_probability():
    Path("p.py").write_text(
        f"{HEAD}bare = ss.benchmarks.cantilever()\ndef known(): return bare, 1e-3\nbad = bare, 3"
    )
    entries = catalogue.problem_entries(["p.py:bare", "p.py:known", "p.py:bad"], ROOT)
    bare, known, bad = entries.values()
    assert (case_of(bare).reference, case_of(known).reference) == (None, 1e-3)
    with pytest.raises(ValueError, match=r"must give a subsetsim\.Problem"):
        case_of(bad)


def test_the_catalogue_and_the_manual_name_all_that_there_is():
    assert PUBLISHED_PROBLEMS.keys() <= catalogue.PROBLEMS.keys()
    for entry in catalogue.problem_entries(catalogue.PROBLEMS, ROOT).values():
        case = case_of(entry)
        assert case.reference or isinstance(case.problem, ss.benchmarks.Benchmark)
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/comparison.md").read_text()))
    assert (catalogue.METHODS.keys() | catalogue.PROBLEMS.keys()) - named == set()
