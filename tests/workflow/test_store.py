"""The stored replicates. tests/system/test_compare.py and test_redraw.py use them."""

import bz2
import shutil

import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from workspace import ROOT

from reproduction.analysis.summaries import read_batches
from reproduction.papers.catalogue import PAPERS
from reproduction.planning import store
from reproduction.planning.batches import batch_files
from reproduction.planning.gallery import refuse_a_smaller_run
from reproduction.planning.settings import settings_in_force
from reproduction.stored import how_made, stored_origin

SAMPLE = ROOT / "tests/data/stored_v1.csv.bz2"
CONFIG = yaml.safe_load((ROOT / "config/config.yaml").read_text())
PAPER = settings_in_force(CONFIG | {"scale": "paper"}, ROOT / "workflow/schemas/config.schema.yaml")


def test_a_stored_batch_of_version_1_opens_whole():
    plain = read_batches([str(ROOT / "tests/data/replicates_v1.csv")], 100)
    pd.testing.assert_frame_equal(read_batches([str(SAMPLE)], 100), plain)
    assert stored_origin(SAMPLE).keys() == {"date", "commit", "processor", "packages", "seed"}
    assert how_made(SAMPLE).startswith("stored on 2026-")


@pytest.mark.parametrize(
    "content", [b"", b"text", bz2.compress(b"a,b\n1,2"), bz2.compress(b'{"subsetsim_store": 2}')]
)
def test_another_file_is_refused_by_name(content, tmp_path):
    (file := tmp_path / "0-1.csv.bz2").write_bytes(content)
    with pytest.raises(ValueError, match=r"0-1\.csv\.bz2 is damaged"):
        read_batches([str(file)], 2)


def test_only_replicates_without_a_gap_count(tmp_path):
    (tmp_path / "a").mkdir()
    for name in ("0-4", "5-9", "12-20"):
        shutil.copy(SAMPLE, tmp_path / f"a/{name}.csv.bz2")
    assert (store.stored_runs(tmp_path, "a"), store.stored_runs(tmp_path, "b")) == (10, 0)
    assert [it.name for it in store.stored_batches(tmp_path, "a", 5)] == ["0-4.csv.bz2"]
    with pytest.raises(ValueError, match="no replicates of b,"):
        store.refuse_gaps(tmp_path, {"a": 50, "b": 1})
    with pytest.raises(ValueError, match="seed=0, not of seed=3"):
        store.refuse_another_seed(tmp_path, 3)


@given(st.integers(0, 30), st.integers(1, 30), st.integers(1, 9))
def test_only_the_replicates_that_are_not_stored_are_run(stored, runs, size):
    names = (it.split("/")[1].removesuffix(".csv") for it in batch_files("-", runs, size, stored))
    bounds = (map(int, name.split("-")) for name in names)
    assert [i for first, last in bounds for i in range(first, last + 1)] == [*range(stored, runs)]


def test_the_projects_store_has_every_experiment_and_is_small():
    folder = ROOT / "replicates"
    for paper, contents in PAPERS.items():
        for experiments in contents.plan(PAPER).values():
            store.refuse_gaps(folder, experiments)
        assert (folder / paper / store.ILLUSTRATION).exists()
    files = list(folder.rglob("*.bz2"))
    assert sum(it.stat().st_size for it in files) < 20e6
    origins = [*map(stored_origin, files)]
    assert {(it["seed"], len(it["commit"])) for it in origins} == {(0, 40)}


def test_a_short_store_does_not_replace_the_gallery(tmp_path):
    refuse_a_smaller_run(ROOT / "figures/gallery", PAPER, CONFIG["scales"])
    with pytest.raises(ValueError, match="holds a larger run"):
        refuse_a_smaller_run(ROOT / "figures/gallery", PAPER, CONFIG["scales"], tmp_path)
