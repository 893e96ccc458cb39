from pathlib import Path

from helpers.scorecard import merge_scorecards

merge_scorecards(Path(snakemake.params.folder))
