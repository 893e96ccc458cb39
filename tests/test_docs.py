"""The manual's Python, YAML and links. tests/system/test_manual.py runs its shell commands."""

import json
import re
import shutil
import tomllib

import numpy as np
import pytest
import yaml
from manual import PAGES, ROOT, blocks, examples

import subsetsim as ss
from subsetsim.cli import main

SHIPPED = [yaml.safe_load(it.read_text()) for it in (ROOT / "config/problems").rglob("*.yaml")]
CALCULIX = ROOT / "config/problems/calculix"


def is_part_of(part, whole):
    if not (isinstance(part, dict) and isinstance(whole, dict)):
        return part == whole
    return all(key in whole and is_part_of(part[key], whole[key]) for key in part)


# An excerpt is run as the file that it comes from, and `srun` by the tests of Slurm.
PROBLEM_FILES = [
    pytest.param(text, id=page.name)
    for page in PAGES
    for text in examples(page, "yaml")
    if "srun" not in text and not any(is_part_of(yaml.safe_load(text), it) for it in SHIPPED)
]


def test_every_example_is_in_a_language_that_is_run():
    assert {kind for page in PAGES for kind, _ in blocks(page)} == {"python", "yaml", "sh", "text"}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run_and_converge(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page, "python"):
        exec(example, names)
        assert "result" not in names or names["result"].status == "converged", example
    if "method" in names:  # for the comparison
        problem = ss.benchmarks.cantilever()
        probability, cov = names["method"](problem, 100_000, np.random.default_rng(0))
        assert probability == pytest.approx(problem.exact_probability, rel=min(4 * cov, 0.5))
    else:
        assert "result" in names


@pytest.mark.parametrize("text", PROBLEM_FILES)
def test_the_problem_files_run_and_converge(text, tmp_path):
    """What an example leaves out is taken from the CalculiX cantilever."""
    if "ccx" in text and not shutil.which("ccx"):
        pytest.skip("CalculiX is not installed")
    problem = yaml.safe_load((CALCULIX / "cantilever.yaml").read_text()) | yaml.safe_load(text)
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(problem, sort_keys=False))
    (tmp_path / "earlier.csv").write_text("load,depth,output\n0.001,0.3,0.00277037\n")
    shutil.copy(CALCULIX / "beam.inp", tmp_path)
    for mesh in ("fine", "coarse"):
        (tmp_path / mesh).mkdir()
        deck = f"** {mesh}, {{{{elements}}}}\n{(CALCULIX / 'beam.inp').read_text()}"
        (tmp_path / mesh / "beam.inp").write_text(deck)
    out = tmp_path / "out"
    if "queue" in text or "offline" in text:  # other tests run those
        assert main(["ask", str(tmp_path / "p.yaml"), "--out", str(out)]) == 0
        return
    assert main(["run", str(tmp_path / "p.yaml"), "--target-cov", "0.1", "--out", str(out)]) == 0
    assert json.loads((out / "result.json").read_text())["status"] == "converged"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    links = re.findall(r'(?:\]\(|src=")([^)#"]*)#?([^)"]*)', page.read_text())
    targets = [(page.parent / path if path else page, anchor) for path, anchor in links]
    assert [file for file, _ in targets if not file.exists()] == []
    assert [(file, it) for file, it in targets if it and it not in anchors(file)] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_conda_environment_lists_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = [*project["dependencies"], *project["optional-dependencies"]["workflow"]]
    # conda's packages include their extras. The workflow's bounds come last, and prevail.
    bounds = dict(re.sub(r"\[.*\]", "", item).split(">=") for item in needed)
    *listed, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip == {"pip": ["--editable .[workflow]"]}
    assert set(listed) - {"pip"} == {
        *(f"{name}>={bound}" for name, bound in bounds.items() if "snakemake" not in name),
        f"python{project['requires-python']}",
    }


def test_the_citation_names_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]
