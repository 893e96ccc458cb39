from pathlib import Path

from reproduction.publishing.scorecard_page import merge_scorecards

merge_scorecards(Path(snakemake.params.folder))
