"""The papers, from the project's own stored replicates."""

import json

import pandas as pd
import pytest
from workspace import ROOT, Workspace, outputs_in


@pytest.fixture
def workspace(tmp_path):
    (tmp_path / "replicates").symlink_to(ROOT / "replicates")
    return Workspace(tmp_path)


def test_redraw_makes_all_that_a_run_makes_and_simulates_nothing(workspace):
    anew = {it for it in workspace.planned(scale="paper") if it.startswith("figures/")}
    log = workspace.run("redraw", cores=2)
    assert {it for it in outputs_in(log) if it.startswith("figures/")} == anew
    assert "_simulate" not in log and "rule bss_illustration" not in log

    folder = workspace.folder / "figures/paper"
    assert "Nothing was simulated" in (folder / "README.md").read_text()
    assert pd.read_csv(folder / "claims.csv").reproduced.notna().all()
    for file in folder.glob("*/provenance.json"):
        assert all(part["stored"] for part in json.loads(file.read_text())["parts"].values())
    # A true run takes none of it for its own.
    assert anew <= workspace.planned(scale="paper")
