"""Records the commit, the packages, the runs and the CPU time behind one paper's files."""

import json
from pathlib import Path
from typing import Any

from reproduction.analysis.summaries import files_of, read_experiments
from reproduction.origin import origin_of_this_run
from reproduction.publishing.provenance import PROVENANCE_FORMAT
from reproduction.stored import is_stored, stored_origin


def effort(experiments: dict[str, int]) -> dict[str, Any]:
    tables = read_experiments(snakemake.input.batches, experiments)
    found = [rows.drop_duplicates("replicate") for rows in tables]
    record = {
        "experiments": len(found),
        "runs_each": sorted({len(runs) for runs in found}),
        "cpu_seconds": round(sum(runs.cpu_seconds.sum() for runs in found), 1),
    }
    files = (file for folder in experiments for file in files_of(snakemake.input.batches, folder))
    origins = {json.dumps(stored_origin(Path(it))) for it in files if is_stored(it)}
    if origins:
        record["stored"] = [json.loads(it) for it in sorted(origins)]
        record["runs_lacking"] = sum(experiments.values()) - sum(map(len, found))
    return record


record = {
    "format_version": PROVENANCE_FORMAT,
    **origin_of_this_run(),
    "settings": snakemake.params.settings,
    "parts": {part: effort(experiments) for part, experiments in snakemake.params.plan.items()},
}
text = json.dumps(record, indent=2, ensure_ascii=False)
Path(snakemake.output[0]).write_text(text + "\n", encoding="utf-8")
