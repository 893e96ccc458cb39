"""`--sdm conda`, with a stand-in for conda that builds an empty environment."""

import os
from urllib.parse import urlparse
from urllib.request import url2pathname

import yaml
from workspace import Workspace

CONDA = """\
#!/bin/sh
case "$1" in
    --version) echo conda 25.1.0 ;;
    info) echo '{"conda_prefix": "/none", "platform": "linux-64"}' ;;
    config) echo '{"get": {"channel_priority": "strict"}}' ;;
    env) for last; do :; done; mkdir "$last" ;;
esac
"""


def test_the_file_that_conda_gets_installs_this_project(tmp_path, monkeypatch):
    (tmp_path / "conda").write_text(CONDA)
    (tmp_path / "conda").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    workspace = Workspace(tmp_path / "my clone")
    workspace.run("problems", "--sdm", "conda", "--conda-create-envs-only")

    (file,) = (workspace.folder / ".snakemake/conda").glob("*.yaml")
    *packages, pip = yaml.safe_load(file.read_text())["dependencies"]
    _, project = pip["pip"][0].split()
    # conda runs pip in the folder of the file.
    assert (file.parent / url2pathname(urlparse(project).path)).samefile(workspace.folder)
    names = {package.partition(">")[0] for package in packages}
    assert {"python", "pip", "numba", "pandas"} <= names
    assert "snakemake" not in names
