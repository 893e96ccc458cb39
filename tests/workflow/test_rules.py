"""The promises of the workflow, tried with the real Snakemake."""

import json
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import yaml
from scipy import stats
from workspace import ROOT, Workspace, outputs_in

import subsetsim as ss

CANTILEVER = "results/smoke/bss/replicates/bss/cantilever/m200"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


@pytest.fixture(scope="module")
def dry_run(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("dry_run"))
    return SimpleNamespace(log=workspace.run("-n"), code=workspace.folder / "results/smoke/code")


def test_a_misspelt_key_is_refused_by_name(workspace):
    output = workspace.run("-n", status=1, bss_rnus=3)
    assert "'bss_rnus'. Did you mean 'bss_runs'?" in output
    assert "Traceback" not in output


def test_plain_gallery_refuses_to_replace_the_committed_run_before_any_job(workspace):
    shutil.copytree(ROOT / "figures/gallery", workspace.folder / "figures/gallery")
    output = workspace.run("gallery", status=1, scale="laptop")
    assert "holds a larger run" in output and "gallery_shrink=true" in output
    assert "Traceback" not in output
    assert not list(workspace.folder.glob("results/**/*.csv"))


def test_results_do_not_depend_on_cores_batching_or_the_folder(workspace, tmp_path_factory):
    names = [f"{CANTILEVER}/{part}.csv" for part in ("0-2", "0-0", "1-2")]
    workspace.run(names[0])
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    workspace.run(*names[1:], "-s", workspace.folder / "Snakefile", cores=2, cwd=elsewhere)
    files = [workspace.folder / names[0], *(elsewhere / name for name in names[1:])]
    whole, *parts = (pd.read_csv(file).drop(columns="cpu_seconds") for file in files)
    pd.testing.assert_frame_equal(whole, pd.concat(parts, ignore_index=True), check_exact=True)
    assert whole.probability.nunique() == 3


def test_the_docs_map_every_figure_and_table_to_its_file(dry_run):
    files = [Path(file) for file in outputs_in(dry_run.log) if file.endswith((".png", ".tex"))]
    page = (ROOT / "docs/figures.md").read_text()
    assert set(re.findall(r"`(\w+/\w+)`", page)) == {f"{it.parent.name}/{it.stem}" for it in files}


def test_a_figure_of_one_run_waits_for_no_replicates(workspace):
    planned = workspace.planned("figures/smoke/thesis/fig3_3_two_steps.png")
    assert {it for it in planned if it.startswith("results")} == {
        "results/smoke/thesis/illustration.json"
    }


def test_no_job_lists_source_files_or_batches(dry_run):
    inputs = re.findall(r"^\s+(?:input|reason): (.*)$", dry_run.log, re.MULTILINE | re.IGNORECASE)
    assert inputs
    assert [line for line in inputs if re.search(r"\.py\b|\d-\d+\.csv", line)] == []


def test_simulations_depend_on_the_methods_they_call_and_on_no_plot(dry_run):
    scripts = list((ROOT / "workflow/scripts").glob("*/simulate*.py"))
    assert scripts
    for script in scripts:
        fingerprints = (dry_run.code / script.parent.name).glob(f"{script.stem}[+.]*")
        modules = {name for file in fingerprints for name in file.read_text().split()[1::2]}
        called = re.findall(r"\bss\.(?!benchmarks)(\w+)", script.read_text())
        assert modules >= {
            "reproduction.replicates",
            *(getattr(ss, it).__module__ for it in called),
        }
        assert [it for it in modules if re.search("plot|publishing|contents|labels", it)] == []


HOST = """
module papers:
    snakefile: "{}"
    config: config
    prefix: "theirs"

rule mine:
    input:
        "theirs/figures/smoke/thesis/fig3_1_uncertainty.png",
        "theirs/figures/smoke/problems/beam_formula/result.json",

onsuccess:
    open("done", "w").close()

use rule * from papers as papers_*
"""


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_it_is_a_module_of_another_workflow(snakefile, workspace, tmp_path_factory):
    host = tmp_path_factory.mktemp("host")
    (host / "Snakefile").write_text(HOST.format(workspace.folder / snakefile))
    if snakefile == "Snakefile":
        assert "theirs/figures/smoke/claims.csv" in workspace.planned("papers_all", cwd=host)
        assert "'bss_rnus'" in workspace.run("-n", status=1, cwd=host, bss_rnus=3)
    else:
        workspace.run(cwd=host, samples="of the host")
        assert len(list(host.glob("theirs/figures/**/*.png"))) == 2
        assert (host / "done").exists()


@pytest.mark.parametrize("words", [(), ("-s", "workflow/Snakefile")], ids=str)
def test_the_shipped_problems_are_found_from_another_directory(words, workspace):
    planned = workspace.planned("problems", *words, "--directory", "elsewhere")
    assert "figures/smoke/problems/column_python/result.json" in planned


@pytest.mark.parametrize("words", [(), ("-s", "workflow/Snakefile")], ids=str)
def test_without_a_target_everything_is_made(words, workspace):
    assert "figures/smoke/claims.csv" in workspace.planned(*words)


def test_the_catalog_finds_its_files():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"] and usage["report"]
    keys = re.findall(r"^\| `(\w+)` \|", (ROOT / "config/README.md").read_text(), re.MULTILINE)
    assert keys and {*keys} <= yaml.safe_load((ROOT / "config/config.yaml").read_text()).keys()


def test_a_failed_problem_job_keeps_its_journal(workspace):
    source = (
        "import os\n"
        "def f(x):\n"
        "    assert x[0, 0] < 4 or os.path.exists('licence'), 'no licence'\n"
        "    assert os.environ['OMP_NUM_THREADS'] == '1'\n"
        "    print('ran', file=open('calls', 'a'))\n"
        "    return x[:, 0]\n"
    )
    (workspace.folder / "m.py").write_text(source)
    problem = "inputs: {a: {distribution: norm}}\nfailure: {above: 4.5}\nmodel: {python: 'm.py:f'}"
    (workspace.folder / "mine.yaml").write_text(problem)
    config = {"problems": "[mine.yaml]", "problem_jobs": 3}
    assert "no licence" in workspace.run("problems", status=1, **config)
    (workspace.folder / "licence").touch()
    workspace.run("problems", cores=2, **config)
    result = json.loads((workspace.folder / "figures/smoke/problems/mine/result.json").read_text())
    assert result["status"] == "converged"
    assert result["n_evaluations"] == len((workspace.folder / "calls").read_text().split())
    in_python = ss.estimate(ss.Problem(lambda x: x[:, 0], [stats.norm()], 4.5), jobs=3, rng=0)
    assert result["probability"] == pytest.approx(in_python.probability, rel=1e-4)
    assert not workspace.planned("problems", **config)
    workspace.edit("m.py")
    assert workspace.planned("problems", **config)
