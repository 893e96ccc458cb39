import json
import math
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from workspace import ROOT

from reproduction.papers.catalogue import PAPERS
from reproduction.planning.batches import batch_files, batch_size
from reproduction.planning.demands import Demand, demand_of
from reproduction.planning.gallery import refuse_a_smaller_run
from reproduction.planning.settings import settings_in_force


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


def replace_gallery(folder, held, new, edited_defaults=None):
    """The gallery holds the BSS paper, as made with the settings `held`."""
    parts = {
        name: {"experiments": len(runs), "runs_each": sorted(set(runs.values()))}
        for name, runs in PAPERS["bss"].plan(settings(**held)).items()
    }
    (folder / "bss").mkdir()
    record = {"format_version": 1, "settings": held, "parts": parts}
    (folder / "bss/provenance.json").write_text(json.dumps(record))
    scales = yaml.safe_load((ROOT / "config/config.yaml").read_text())["scales"]
    scales[held["scale"]] |= edited_defaults or {}
    refuse_a_smaller_run(folder, settings(scales=scales, **new), scales)


@pytest.mark.parametrize(
    ("new", "edited", "part"),
    [
        ({}, None, "references, BSS and subset simulation, estimate, ²SMART"),
        ({"scale": "paper", "smart_runs": 30}, None, "²SMART"),
        ({"scale": "paper", "reference_size": 10**5}, None, "references"),
        ({"scale": "paper", "bss_runs": 900, "bss_sizes": [128000]}, None, "BSS and subset"),
        ({"scale": "paper"}, {"estimate_runs": 5}, "estimate"),
    ],
)
def test_the_gallery_refuses_a_smaller_run_and_names_what_it_lacks(new, edited, part, tmp_path):
    with pytest.raises(ValueError, match=f"bss, made with scale=paper, has more of: {part}"):
        replace_gallery(tmp_path, {"scale": "paper"}, new, edited)


@pytest.mark.parametrize(
    ("held", "new"),
    [
        ({"scale": "paper"}, {"scale": "paper", "seed": 1, "sample_paths": 2}),
        ({"scale": "paper", "smart_runs": 30}, {"scale": "paper"}),
        ({"scale": "smoke"}, {}),
        ({"scale": "paper"}, {"gallery_papers": ["thesis"]}),
        ({"scale": "paper"}, {"gallery_shrink": "true"}),
    ],
)
def test_the_gallery_takes_an_equal_or_larger_run_or_one_that_is_insisted_on(held, new, tmp_path):
    assert replace_gallery(tmp_path, held, new) is None
