"""Adds to the store the replicates that it lacks. Nothing in it is ever replaced."""

from pathlib import Path

import pandas as pd

from reproduction.analysis.summaries import files_of
from reproduction.origin import origin_of_this_run
from reproduction.planning.store import ILLUSTRATION, SUFFIX, stored_runs
from reproduction.stored import write_stored

store = Path(snakemake.params.store)
origin = {**origin_of_this_run(), "seed": snakemake.params.seed}

for folder, runs in snakemake.params.experiments.items():
    first = stored_runs(store, folder)
    files = files_of(snakemake.input.batches, folder)
    if first < runs:
        # As text, so that every digit stays as it was.
        rows = pd.concat(pd.read_csv(it, dtype=str, keep_default_na=False) for it in files)
        rows = rows[rows.replicate.astype(int).between(first, runs - 1)]
        text = rows.to_csv(index=False, lineterminator="\n")
        write_stored(store / folder / f"{first}-{runs - 1}{SUFFIX}", origin, text)

for file in map(Path, snakemake.input.illustrations):
    write_stored(store / file.parent.name / ILLUSTRATION, origin, file.read_text(encoding="utf-8"))
