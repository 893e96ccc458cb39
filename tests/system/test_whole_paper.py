"""A whole paper is run, killed, resumed, copied to a gallery, and edited."""

import json
import os
import re
import shutil
import signal
import time

import numpy as np
import pandas as pd
from workspace import ROOT, Workspace

SMALL = {"bss_sizes": "[200]", "bss_runs": 2, "reference_size": 2000}


def check_the_claims(folder, name="README.md"):
    claims = pd.read_csv(folder / "claims.csv")
    assert set(claims.paper) == {"bss"}
    assert claims.cause[claims.verdict != "holds"].notna().all()
    page = (folder / name).read_text()
    assert re.search(r"^#+ .*", page, re.M)[0].count("What reproduces")
    links = re.findall(r"\]\(((?:bss/|scorecard).*?)\)", page)
    assert len(links) > len(claims)
    assert [link for link in links if not (folder / link).exists()] == []


def check_the_gallery(workspace):
    gallery = workspace.folder / "figures/gallery"
    (gallery / "bss").mkdir(parents=True)
    (gallery / "bss/outdated.png").touch()
    (gallery / "thesis").mkdir()
    shutil.copy(ROOT / "tests/data/provenance_v1.json", gallery / "thesis/provenance.json")
    shutil.copy(ROOT / "tests/data/scorecard_v1.csv", gallery / "thesis/scorecard.csv")
    workspace.run("gallery", gallery_papers="[bss]", **SMALL)

    def contents(folder):
        files = (folder / "bss").iterdir()
        return {it.name: it.read_bytes() for it in files if it.suffix not in (".pdf", ".html")}

    assert contents(gallery) == contents(workspace.folder / "figures/smoke")
    page = (gallery / "bss.md").read_text()
    assert "scale=smoke seed=0 reference_size=2000 bss_sizes=[200] bss_runs=2`" in page
    assert f"numpy {np.__version__}" in page
    assert "snakemake thesis" in (gallery / "thesis.md").read_text()
    assert "undecided: too few runs" in (gallery / "README.md").read_text()
    check_the_claims(gallery, "claims.md")
    assert set(pd.read_csv(gallery / "scorecard.csv").paper) == {"bss", "thesis"}
    part = json.loads((gallery / "bss/provenance.json").read_text())["parts"][
        "BSS and subset simulation"
    ]
    seconds = pd.read_csv(workspace.folder / "results/smoke/bss/runs.csv").cpu_seconds.sum()
    assert part == {"experiments": 6, "runs_each": [2], "cpu_seconds": round(seconds, 1)}


def test_a_killed_run_resumes_and_only_what_changed_reruns(tmp_path):
    workspace = Workspace(tmp_path)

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
    columns = "paper,item,published,reproduced,standard_error,runs,verdict,note"
    assert ",".join(scorecard.columns[:8]) == columns
    assert set(scorecard.verdict) <= {"agrees", "differs", "inconclusive"}
    check_the_claims(workspace.folder / "figures/smoke")
    assert len({file.read_bytes() for file in workspace.folder.glob("figures/**/*.png")}) == 7
    for file in workspace.folder.rglob("*.py"):
        file.touch()
    assert workspace.planned("bss", **SMALL) == set()
    check_the_gallery(workspace)
    assert {file.rsplit("/", 1)[1] for file in simulations(bss_runs=5)} == {"2-4.csv"}
    assert len(simulations(seed=1)) == 9

    workspace.edit("workflow/reproduction/publishing/style.py")
    workspace.edit("src/subsetsim/result/plots.py")
    assert {file.rsplit(".")[1] for file in workspace.planned("bss", **SMALL)} == {
        "png",
        "pdf",
        "json",
    }
    shutil.rmtree(workspace.folder / ".snakemake")  # as for batches that outlive Snakemake
    workspace.edit("src/subsetsim/kriging/criteria.py")
    assert [file.split("/")[4] for file in simulations()] == ["bss"] * 3
    workspace.edit("src/subsetsim/smc/moves.py")
    assert len(simulations()) == 9
