import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import summaries, tables
from helpers.batches import batch_files, batch_size
from helpers.bss_paper import subset_evaluations_for
from helpers.demands import Demand, demand_of
from helpers.gallery_page import origin, read_provenance
from helpers.settings import settings_in_force
from helpers.verdicts import verdict

ROOT = Path(__file__).parents[1]


def settings(**overrides):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    return settings_in_force({**config, **overrides}, ROOT / "workflow/schemas/config.schema.yaml")


def test_overrides_are_typed():
    chosen = settings(scale="paper", bss_sizes=["500", "1e3"], reference_size="1e6")
    assert (chosen["bss_sizes"], chosen["reference_size"]) == ([500, 1000], 10**6)
    assert chosen["bss_runs"] == 100


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ({"scael": "smoke"}, "'scael'. Did you mean 'scale'"),
        ({"scale": "labtop"}, "'labtop'. Did you mean 'laptop'"),
        ({"scales": {"paper": {"bss_run": 3}}}, "scales.paper: 'bss_run'"),
        ({"scales": "smoke"}, "Did you mean 'scale'"),
        ({"bss_runs": 1}, "bss_runs: 1 is less than"),
        ({"bss_runs": "many"}, "bss_runs: 'many' is not of type"),
    ],
)
def test_bad_settings_are_named(override, words):
    with pytest.raises(ValueError, match=words):
        settings(**override)


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(1, 15)), min_size=1, max_size=4))
def test_batches_cover_each_replicate_and_never_repeat_one(tmp_path_factory, plans):
    folder = tmp_path_factory.mktemp("batches")

    def replicates(files):
        bounds = [map(int, Path(file).stem.split("-")) for file in files]
        return sorted(i for first, last in bounds for i in range(first, last + 1))

    for runs, size in plans:
        files = batch_files(str(folder), runs, size)
        assert replicates(files)[:runs] == list(range(runs))
        for file in files:
            Path(file).touch()
        assert batch_files(str(folder), runs, size) == files
    assert replicates(folder.iterdir()) == list(range(max(runs for runs, _ in plans)))


@given(st.integers(1, 5000), st.floats(0.01, 500), st.floats(1, 300))
def test_batches_are_even_and_fit_a_job(runs, seconds_each, job_seconds):
    size = batch_size(runs, seconds_each, job_seconds)
    jobs = math.ceil(runs / size)
    assert size == 1 or size * seconds_each <= job_seconds * (1 + 1e-12)
    assert jobs * size - runs < jobs
    assert jobs == 1 or math.ceil(runs / (jobs - 1)) * seconds_each > job_seconds


@pytest.mark.parametrize(
    ("small", "large"),
    [
        ("bss/reference/subset/oscillator/m100000", "bss/reference/subset/oscillator/m10000000"),
        ("bss/replicates/bss/cantilever/m500", "bss/replicates/bss/cantilever/m1000000"),
        ("smart/four_branch/m2000", "smart/four_branch/m2000000"),
        (
            "multilevel/replicates/darcy/plain/L4_tol0.5",
            "multilevel/replicates/darcy/plain/L5_tol0.05",
        ),
        ("thesis/criteria/3000-12", "thesis/criteria/300000-200"),
        ("thesis/runs/four_branch-bss-100", "thesis/runs/four_branch-bss-100000"),
    ],
)
def test_requests_grow_with_the_size_and_the_attempt(small, large):
    for request in (Demand.minutes_to_request, Demand.megabytes_to_request):
        first, second, third = (request(demand_of(large, 50), attempt) for attempt in (1, 2, 3))
        assert request(demand_of(small, 50), 1) < first < second < third


def test_provenance_of_format_1_opens_whole(tmp_path):
    record = read_provenance(ROOT / "tests/data/provenance_v1.json")
    page = "\n".join(origin("thesis", record))
    for words in (record["commit"], *record["packages"].values(), *record["parts"]):
        assert words in page
    (tmp_path / "later.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="not a record of provenance in format 1"):
        read_provenance(tmp_path / "later.json")


def test_batches_of_format_1_open_whole():
    file = ROOT / "tests/data/replicates_v1.csv"
    runs = summaries.read_batches([file], 100)
    assert list(runs.columns) == file.read_text().splitlines()[0].split(",")
    assert list(runs.replicate) == [0, 1, 2, 3]


def test_standard_errors_match_the_spread_over_repeats(rng):
    def experiment():
        p = rng.normal(1.05, 0.2, 100)
        runs = pd.DataFrame({"probability": p, "low": p - 0.3, "high": p + 0.3, "status": ""})
        return summaries.accuracy(runs, 1.0)

    repeats = pd.DataFrame([experiment() for _ in range(400)])
    for name, truth in (("bias", 0.05), ("spread", 0.2), ("rmse", math.hypot(0.05, 0.2))):
        assert repeats[name].mean() == pytest.approx(truth, abs=4 * repeats[name].sem())
        assert repeats[f"{name}_se"].mean() == pytest.approx(repeats[name].std(), 4 / np.sqrt(800))


def test_fits_match_scipy(rng):
    x, y = rng.random(50) + 1, rng.random(50) + 1
    fit, expected = summaries.line_fit(x, y), stats.linregress(x, y)
    assert (fit["slope"], fit["intercept"], fit["r_squared"]) == pytest.approx(
        (expected.slope, expected.intercept, expected.rvalue**2)
    )
    assert summaries.power_law_exponent(x, 3 * x**-0.5, y)[0] == pytest.approx(-0.5)


def test_the_cost_formula_gives_the_example_of_section_2_4():
    assert subset_evaluations_for(0.1, 1.001e-6) == pytest.approx(29_700)


@pytest.mark.parametrize(
    ("published", "ours", "error", "runs", "expected"),
    [
        ("63.2", 62.0, 0.5, 100, "agrees"),
        ("63.2", 60.0, 0.5, 100, "differs"),
        ("63.2", 60.0, 0.5, 4, "inconclusive"),
        ("63.2", 60.0, 20.0, 100, "inconclusive"),
        ("63.2", math.nan, math.nan, 100, "inconclusive"),
        ("5.6e-9", 5.64e-9, 0.0, 100, "agrees"),
        ("5.60e-9", 5.64e-9, 0.0, 100, "differs"),
    ],
)
def test_verdicts(published, ours, error, runs, expected):
    assert verdict(published, ours, error, error, runs) == expected


def test_exact_values_get_no_wide_allowance_for_rounding():
    published = yaml.safe_load((ROOT / "config/published.yaml").read_text())
    exact = [
        published["bss"]["subset_rmse_exponent"],
        published["bss"]["evaluations_per_intermediate_stage"],
        *(text for row in published["multilevel"]["exponents"].values() for text in row.values()),
    ]
    assert {verdict(text, float(text) + 0.1, 0.001, 0) for text in exact} == {"differs"}


@pytest.mark.parametrize(
    ("pair", "text"),
    [
        ((63.214, 0.52), "63.21 ± 0.52"),
        ((5.5961e-9, 1.8e-11), "(5.596 ± 0.018)e-9"),
        ((2.0, 0.0), "2"),
        ((math.nan, math.nan), "–"),
    ],
)
def test_values_are_rounded_to_their_errors(pair, text):
    assert tables.with_error(*pair) == text


def test_text_stays_text_in_tables():
    rows = [{"a|b": "50% of x_1 <b>"}]
    assert tables.markdown(rows).splitlines()[::2] == [r"| a\|b |", r"| 50% of x\_1 \<b> |"]
    assert r"50\% of x\_1 $<$b$>$" in tables.latex(rows, "")
    page = tables.html_page("<i>", ["<u>"], rows)
    assert all(f"&lt;{tag}&gt;" in page and f"<{tag}>" not in page for tag in "biu")
