"""Replaces the gallery's copy of each paper among the inputs."""

import shutil
from pathlib import Path

from reproduction.publishing.claims_page import merge_claims
from reproduction.publishing.gallery_page import GALLERY, gallery_pages
from reproduction.publishing.scorecard_page import merge_scorecards

files = [path for path in map(Path, snakemake.input) if path.suffix not in (".pdf", ".html")]
papers = {path.parent.name for path in files}
for paper in papers:
    shutil.rmtree(GALLERY / paper, ignore_errors=True)
    (GALLERY / paper).mkdir(parents=True)
for path in files:
    shutil.copyfile(path, GALLERY / path.parent.name / path.name)
merge_claims(GALLERY)
merge_scorecards(GALLERY, "Scorecard of the gallery")
for name, page in gallery_pages(GALLERY, papers).items():
    (GALLERY / name).write_text(page, encoding="utf-8")
