"""A problem file in a folder whose name a shell would trip over."""

import json

import pytest

HEAD = "inputs: {a: {distribution: norm}, b: {distribution: norm}}\nfailure: {above: 3}\n"


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "a folder; $(with) 'odd' names"
    folder.mkdir()
    monkeypatch.chdir(folder)

    def write(model, **files):
        for name, text in files.items():
            (folder / name.replace("_", ".")).write_text(text)
        (folder / "p.yaml").write_text(HEAD + f"model: {json.dumps(model)}\n")
        return "p.yaml"

    return write
