"""The questions on the command line, and the report in a browser."""

import csv
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from scipy import special, stats

import subsetsim as ss
from subsetsim.cli import main

DATA = Path(__file__).parents[1] / "data"
FILE = """
inputs:
  gap: {value: 4, range: [3, 5], unit: mm}
  a: {distribution: normal, mean: 0, sd: 1, characteristic: 0.98}
  b: {distribution: normal, mean: 0, sd: 1}
failure: excess > 0
model: MODEL
"""
HOSTILE = "<img src=x onerror=\"document.title='run'\">$\\frac{$ & {{7*7}}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.yaml").write_text(FILE.replace("MODEL", "{formula: {excess: 0.6*a + 0.8*b - gap}}"))
    return Path("p_results")


def test_each_question_writes_its_files_and_reuses_the_runs(folder, capsys):
    assert main(["sweep", "p.yaml", "gap=3:5:3"]) == 0
    with (folder / "sweep.csv").open() as file:
        indices = [float(it["reliability_index"]) for it in csv.DictReader(file)]
    assert indices == pytest.approx([3, 4, 5], abs=0.04)

    assert main(["solve", "p.yaml", "gap", "--beta", "3.8"]) == main(["status", "p.yaml"]) == 0
    said = capsys.readouterr().out
    assert "from the journal" in said and "a run confirmed" in said and "Factors" in said
    design = ss.Solution.from_dict(json.loads((folder / "solve.json").read_text()))
    assert design.value == pytest.approx(3.8, abs=4 * design.error)

    assert main(["quantile", "p.yaml", "excess", "--above", "1e-6", "--json"]) == 0
    level = json.loads(capsys.readouterr().out)
    assert level["value"] == pytest.approx(-special.ndtri(1e-6) - 4, abs=4 * level["error"])
    assert main(["run", "p.yaml", "--method", "form"]) == 0
    assert "about 3.17e-05, with no error bar" in capsys.readouterr().out
    assert {"report.html", "sweep.json", "solve.png"} < {it.name for it in folder.iterdir()}


def test_another_design_does_not_overwrite_a_result(folder):
    assert main(["run", "p.yaml", "--method", "form"]) == 0
    Path("p.yaml").write_text(Path("p.yaml").read_text().replace("value: 4,", "value: 4.001,"))
    assert main(["run", "p.yaml", "--method", "form"]) == 0
    earlier = json.loads((folder / "earlier_result.json").read_text())
    assert earlier["origin"]["inputs"]["gap"]["value"] == 4


def test_a_question_by_tables(folder, capsys):
    Path("p.yaml").write_text(FILE.replace("MODEL", "{offline: [excess]}"))
    assert main(["solve", "p.yaml", "gap", "--beta", "3.5", "--ask", "8"]) == 0
    while rows := list(csv.DictReader(capsys.readouterr().out.splitlines())):
        told = (f"{it['id']},{float(it['a']) - float(it['gap'])}" for it in rows)
        Path("done.csv").write_text("\n".join(["id,excess", *told]))
        assert main(["tell", "p.yaml", "done.csv"]) == 0
        capsys.readouterr()
        assert main(["ask", "p.yaml", "-n", "8"]) == 0
    design = json.loads((folder / "solve.json").read_text())
    assert design["status"] == "converged"
    assert design["value"] == pytest.approx(3.5, abs=4 * design["error"])


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (["sweep", "gap=3:5"], "as depth=0.3:0.6:12"),
        (["sweep", "gap=1,4"], "outside its range"),
        (["solve", "gab", "--beta", "3"], "'gap'"),
        (["quantile", "stress", "--above", "1e-3"], "stress"),
    ],
)
def test_a_bad_question_is_named(words, fault, folder, capsys):
    assert main([words[0], "p.yaml", *words[1:]]) == 2
    assert fault in capsys.readouterr().err


@pytest.mark.parametrize(
    ("kind", "name"),
    [(ss.Result, "result_v3"), (ss.Curve, "curve_v1"), (ss.Solution, "solution_v1")],
)
def test_stored_answers_open_whole(kind, name):
    def rounded(values):
        return json.loads(json.dumps(values), parse_float=lambda it: f"{float(it):.9g}")

    stored = json.loads((DATA / f"{name}.json").read_text())
    assert rounded(kind.from_dict(stored).to_dict()) == rounded(stored)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.sources, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.parametrize("budget", [3, 300])
def test_a_browser_shows_the_report_with_the_users_text_as_text(budget, tmp_path):
    inputs = {HOSTILE: stats.norm(), "b": stats.norm()}
    problem = ss.Problem(lambda x: x.sum(axis=1), inputs, 6.0, units={"b": "</td><script>"})
    result = ss.estimate(problem, 0.05, budget, rng=0)
    result.report(file := tmp_path / "report.html")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={tmp_path / 'user'}"]
    command = ["chromium", *flags, "--dump-dom", file.as_uri()]
    page = Page(subprocess.run(command, capture_output=True, text=True, timeout=300).stdout)
    assert HOSTILE in page.text and "</td><script>" in page.text and result.headline in page.text
    assert page.sources and all(it.startswith("data:image/png") for it in page.sources)
    assert ("do not rely on this" in page.text) == (budget == 3)
    assert len(re.findall(r"\dfirst design", page.text)) == result.purposes.count("design")
