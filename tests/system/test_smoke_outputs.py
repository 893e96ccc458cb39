"""What is made from a finished run. These follow `make figures SCALE=smoke`."""

import base64
import html
import json
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest

from reproduction.publishing.captions import captions

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures/smoke"


@pytest.mark.parametrize("name", ["library_tour", "result_tables"])
def test_a_notebook_runs_and_draws(name):
    folder = ROOT / "workflow/notebooks"
    notebook = nbformat.read(folder / f"{name}.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=folder, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def test_the_report_holds_every_file_and_caption_and_loads_nothing_else(tmp_path):
    command = ["snakemake", "--report", tmp_path / "report.html", "--config", "scale=smoke"]
    subprocess.run([sys.executable, "-m", *command], cwd=ROOT, check=True)
    page = (tmp_path / "report.html").read_text()

    embedded = {base64.b64decode(data) for data in re.findall(r";base64,([\w+/=]+)", page)}
    files = [*FIGURES.glob("*/*.png"), *FIGURES.glob("*/*.html")]
    assert len(files) == sum(map(len, captions().values()))
    assert [file for file in files if file.read_bytes() not in embedded] == []
    shown = [
        html.unescape(json.loads(text)) for text in re.findall(r'"caption": ?(".*?[^\\]")', page)
    ]
    for paper in captions().values():
        for caption in paper.values():
            assert any(caption.text.split(". ", 1)[1] in text for text in shown), caption
    opening = json.loads(re.search(r"var workflow_desc = (.*);", page)[1])
    claims = pd.read_csv(FIGURES / "claims.csv").claim
    assert [claim for claim in claims if html.escape(claim) not in opening] == []
    links = re.findall(r'data-path="(.*?)"', opening)
    assert len(links) > len(claims)
    assert [link for link in links if f'"{link}": {{' not in page] == []
    assert not re.findall(r"<(?:script|link|img)[^>]*(?:src|href)=[\"']?(?:https?:)?//", page)
