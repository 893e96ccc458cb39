"""Replaces the gallery's comparison."""

import shutil
import sys
from pathlib import Path

from reproduction.publishing.gallery_page import GALLERY
from reproduction.publishing.overview import overview
from reproduction.publishing.pages import read_records

folder = GALLERY / "compare"
# The runs are in the store.
files = {it.name: it for it in map(Path, snakemake.input) if it.suffix in (".png", ".md", ".csv")}
del files["runs.csv"]


def n_runs(summary: Path) -> int:
    return sum(int(row["runs"]) for row in read_records(summary)) if summary.exists() else 0


is_smaller = n_runs(files["summary.csv"]) < n_runs(folder / "summary.csv")
if is_smaller and not snakemake.params.may_shrink:
    sys.exit(
        f"{folder} holds a larger comparison, and was left as it is. "
        "Replace it anyway with --config gallery_shrink=true."
    )
shutil.rmtree(folder, ignore_errors=True)
folder.mkdir(parents=True)
for name, path in files.items():
    shutil.copyfile(path, folder / name)
(GALLERY / "README.md").write_text(overview(GALLERY), encoding="utf-8")
