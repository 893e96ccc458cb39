"""The conda environment of the jobs, under `--sdm conda`."""

import uuid
from pathlib import Path

import yaml


def write_job_environment(root: Path, folder: Path) -> Path:
    """`environment.yml` with the project's full path, since Snakemake builds from a copy of it.

    The path also keeps two clones apart under one `--conda-prefix`.
    """
    source = yaml.safe_load((root / "environment.yml").read_text(encoding="utf-8"))
    packages = [
        item
        for item in source["dependencies"]
        if isinstance(item, str) and not item.startswith("jupyterlab")
    ]
    # Without the extra: a second Snakemake would shadow the one whose object a script unpickles.
    project = {"pip": [f"--editable {root.resolve().as_uri()}"]}
    text = yaml.safe_dump({"channels": source["channels"], "dependencies": [*packages, project]})
    file = folder / "job-environment.yml"
    if not file.exists() or file.read_text(encoding="utf-8") != text:
        folder.mkdir(parents=True, exist_ok=True)
        # Cluster jobs read the workflow too, and several may be here at once.
        partial = file.with_suffix(f".{uuid.uuid4().hex}")
        partial.write_text(text, encoding="utf-8")
        partial.replace(file)
    return file
