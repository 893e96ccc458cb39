"""`snakemake compare`, with a method and a problem that lie outside the project."""

import pandas as pd
from manual import examples
from scipy import special
from workspace import ROOT, Workspace, outputs_in

FAULTY = """
def greedy(problem, budget, rng):
    return method(problem, budget + 1, rng)

def broken(problem, budget, rng):
    raise RuntimeError("no licence")
"""
PROBLEM = """\
inputs: {a: {distribution: norm}, b: {distribution: norm}}
model: {formula: {stress: 0.6 * a + 0.8 * b}}
failure: stress > 3.5
"""


def simulated(outputs):
    return {tuple(it.split("/")[3:5]) for it in outputs if it.startswith("results/")}


def test_ones_own_method_and_problem(tmp_path):
    project, mine = Workspace(tmp_path / "project"), tmp_path / "my work"
    mine.mkdir()
    (mine / "mine.py").write_text(examples(ROOT / "docs/comparison.md", "python")[0] + FAULTY)
    (mine / "beam.yaml").write_text(PROBLEM)
    settings = {
        "compare_methods": "[form,mine.py:method,mine.py:greedy,mine.py:broken]",
        "compare_problems": "[beam.yaml]",
        "compare_budgets": "[2000]",
        "compare_runs": 5,
    }

    def compare(*words, **changes):
        snakefile = ("-s", project.folder / "Snakefile")
        return project.run("compare", *words, *snakefile, cwd=mine, **settings | changes)

    assert "mine.py:broken: 5 runs crashed" in compare(cores=2)
    assert "Traceback" in next(mine.glob("logs/smoke/compare/*broken*")).read_text()
    folder = mine / "figures/smoke/compare"
    summary = pd.read_csv(folder / "summary.csv", index_col="method")
    assert {"problem", "budget", "evaluations", "rmse", "coverage"} <= {*summary}
    error = summary.reference.iloc[0] / special.ndtr(-3.5) - 1
    assert abs(error) < 4 * summary.reference_cov.iloc[0] < 0.1
    assert abs(summary.rmse["form"] - abs(error)) < 0.005
    assert summary.evaluations["mine.py:method"] == 2000 and summary.rmse["mine.py:method"] < 0.4
    assert (summary.overspent["mine.py:greedy"], summary.crashed["mine.py:broken"]) == (5, 5)
    page = (folder / "README.md").read_text()
    assert "RuntimeError: no licence" in page and "(fig4_beam-file.png)" in page
    assert (folder / "fig4_beam-file.png").exists() and (folder / "across_problems.png").exists()

    more = {"compare_methods": "[form,subset]", "compare_problems": "[beam.yaml,cantilever]"}
    assert simulated(outputs_in(compare("-n", **more))) == {
        ("beam-file", "subset"),
        *(("cantilever", it) for it in ("form", "subset", "reference.csv")),
    }
    given = compare("-n", compare_references="{beam.yaml: 2.3e-4}")
    assert simulated(outputs_in(given)) == {("beam-file", "reference.csv")}
    (mine / "mine.py").write_text((mine / "mine.py").read_text() + "\n# edited\n")
    assert {it[1] for it in simulated(outputs_in(compare("-n")))} == {
        f"mine-{it}" for it in ("method", "greedy", "broken")
    }
    (mine / "beam.yaml").write_text(PROBLEM.replace("norm}", "nrm}"))
    refusal = compare(status=1)
    assert "beam.yaml" in refusal and "Traceback" not in refusal


def test_stored_replicates_stand_in_and_say_so(tmp_path):
    workspace = Workspace(tmp_path)
    settings = {
        "compare_methods": "[importance]",
        "compare_problems": "[cantilever]",
        "compare_budgets": "[100]",
    }
    workspace.run("store", store_parts="[comparison]", **settings)
    first = pd.read_csv(tmp_path / "results/smoke/compare/cantilever/importance/n100/0-1.csv")
    (tmp_path / "results").rename(tmp_path / "earlier")
    (tmp_path / "replicates/bss").symlink_to(ROOT / "replicates/bss")
    log = workspace.run("compare", compare_from_store="true", compare_runs=3, **settings)
    assert [it for it in outputs_in(log) if "/n100/" in it] == [
        "results/smoke/compare/cantilever/importance/n100/2-2.csv"
    ]
    runs = pd.read_csv(tmp_path / "figures/smoke/compare/runs.csv")
    assert [it.split()[0] for it in runs.made] == ["stored", "stored", "new"]
    pd.testing.assert_series_equal(runs.probability[:2], first.probability, rtol=1e-5, atol=0)
    baselines = pd.read_csv(tmp_path / "figures/smoke/compare/baselines.csv")
    assert set(baselines.method) == {"bss", "subset", "estimate"}
    assert baselines.made.str.startswith("stored").all()
