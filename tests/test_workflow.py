"""The promises of the workflow, tried with the real Snakemake."""

import json
import os
import re
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from workspace import ROOT, Workspace

SMALL = {"bss_sizes": "[200]", "bss_runs": 2, "reference_size": 2000}
CANTILEVER = "results/smoke/bss/replicates/bss/cantilever/m200"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


def test_a_misspelt_key_is_refused_by_name(workspace):
    output = workspace.run("-n", status=1, bss_rnus=3)
    assert "'bss_rnus'. Did you mean 'bss_runs'?" in output
    assert "Traceback" not in output


def test_results_do_not_depend_on_cores_or_batching(workspace):
    names = [f"{CANTILEVER}/{part}.csv" for part in ("0-2", "0-0", "1-2")]
    workspace.run(names[0])
    workspace.run(*names[1:], cores=2)
    whole, *parts = (pd.read_csv(workspace.folder / n).drop(columns="cpu_seconds") for n in names)
    pd.testing.assert_frame_equal(whole, pd.concat(parts, ignore_index=True), check_exact=True)
    assert whole.probability.nunique() == 3


def check_the_gallery(workspace):
    gallery = workspace.folder / "figures/gallery"
    (gallery / "bss").mkdir(parents=True)
    (gallery / "bss/outdated.png").touch()
    (gallery / "thesis").mkdir()
    shutil.copy(ROOT / "tests/data/provenance_v1.json", gallery / "thesis/provenance.json")
    workspace.run("gallery", gallery_papers="[bss]", **SMALL)

    def contents(folder):
        files = (folder / "bss").iterdir()
        return {it.name: it.read_bytes() for it in files if it.suffix not in (".pdf", ".html")}

    assert contents(gallery) == contents(workspace.folder / "figures/smoke")
    page = (gallery / "README.md").read_text()
    assert "scale=smoke seed=0 reference_size=2000 bss_sizes=[200] bss_runs=2`" in page
    assert f"numpy {np.__version__}" in page
    assert "snakemake thesis" in page
    assert all((gallery / link).exists() for link in re.findall(r"\((bss/.*?)\)", page))
    part = json.loads((gallery / "bss/provenance.json").read_text())["parts"][
        "BSS and subset simulation"
    ]
    seconds = pd.read_csv(workspace.folder / "results/smoke/bss/runs.csv").cpu_seconds.sum()
    assert part == {"experiments": 6, "runs_each": [2], "cpu_seconds": round(seconds, 1)}


def test_the_docs_map_every_figure_and_table_to_its_file(workspace):
    files = [Path(file) for file in workspace.planned() if file.endswith((".png", ".tex"))]
    page = (ROOT / "docs/figures.md").read_text()
    assert set(re.findall(r"`(\w+/\w+)`", page)) == {f"{it.parent.name}/{it.stem}" for it in files}


def test_a_killed_run_resumes_and_only_what_changed_reruns(workspace):
    def batches():
        return {
            path: path.stat().st_mtime_ns for path in workspace.folder.glob("results/**/*-*.csv")
        }

    def simulations(**config):
        planned = workspace.planned("bss", **{**SMALL, **config})
        return {file for file in planned if "/replicates/" in file or "/reference/" in file}

    process = workspace.start("bss", **SMALL)
    for line in process.stdout:
        if line.startswith("2 of "):
            break
    finished = batches()
    time.sleep(0.5)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    workspace.run("--unlock")
    workspace.run("bss", cores=2, **SMALL)
    assert finished
    assert finished.items() <= batches().items()

    scorecard = pd.read_csv(workspace.folder / "figures/smoke/scorecard.csv")
    assert ",".join(scorecard) == "paper,item,published,reproduced,standard_error,runs,verdict,note"
    assert set(scorecard.verdict) <= {"agrees", "differs", "inconclusive"}
    assert len({file.read_bytes() for file in workspace.folder.glob("figures/**/*.png")}) == 7
    assert workspace.planned("bss", **SMALL) == set()
    check_the_gallery(workspace)
    assert {file.rsplit("/", 1)[1] for file in simulations(bss_runs=5)} == {"2-4.csv"}
    assert len(simulations(seed=1)) == 9

    workspace.edit("workflow/scripts/helpers/style.py")
    workspace.edit("src/subsetsim/result/plots.py")
    assert {file.rsplit(".")[1] for file in workspace.planned("bss", **SMALL)} == {
        "png",
        "pdf",
        "json",
    }
    workspace.edit("src/subsetsim/kriging/criteria.py")
    assert [file.split("/")[4] for file in simulations()] == ["bss"] * 3
    workspace.edit("src/subsetsim/smc/moves.py")
    assert len(simulations()) == 9


def test_a_failed_problem_job_keeps_its_journal(workspace):
    source = (
        "import os\n"
        "def f(x):\n"
        "    assert x[0, 0] < 4 or os.path.exists('licence'), 'no licence'\n"
        "    print('ran', file=open('calls', 'a'))\n"
        "    return x[:, 0]\n"
    )
    (workspace.folder / "m.py").write_text(source)
    problem = "inputs: {a: {distribution: norm}}\nfailure: {above: 4.5}\nmodel: {python: 'm.py:f'}"
    (workspace.folder / "mine.yaml").write_text(problem)
    assert "no licence" in workspace.run("problems", status=1, problems="[mine.yaml]")
    (workspace.folder / "licence").touch()
    workspace.run("problems", problems="[mine.yaml]")
    result = json.loads((workspace.folder / "figures/smoke/problems/mine/result.json").read_text())
    assert result["status"] == "converged"
    assert result["n_evaluations"] == len((workspace.folder / "calls").read_text().split())
    assert not workspace.planned("problems", problems="[mine.yaml]")
    workspace.edit("m.py")
    assert workspace.planned("problems", problems="[mine.yaml]")
