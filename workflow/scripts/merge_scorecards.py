from pathlib import Path

from reproduction.publishing.scorecard import merge_scorecards

merge_scorecards(Path(snakemake.params.folder))
