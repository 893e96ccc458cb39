"""What the store of replicates holds. docs/formats.md has its layout."""

import math
from collections.abc import Mapping
from pathlib import Path

from reproduction.planning.batches import finished_batches
from reproduction.stored import stored_origin

SUFFIX = ".csv.bz2"
ILLUSTRATION = "illustration.json.bz2"


def stored_batches(store: Path, folder: str, runs: float = math.inf) -> list[Path]:
    """The files that hold replicates 0 to runs - 1, or as many as follow without a gap."""
    finished, files, first = finished_batches(store / folder, SUFFIX), [], 0
    while first in finished and first < runs:
        files.append(store / folder / f"{first}-{finished[first]}{SUFFIX}")
        first = finished[first] + 1
    return files


def stored_runs(store: Path, folder: str) -> int:
    files = stored_batches(store, folder)
    return int(files[-1].name.removesuffix(SUFFIX).split("-")[1]) + 1 if files else 0


def refuse_another_seed(store: Path, seed: int) -> None:
    """One file speaks for all, since `snakemake store` never mixes seeds."""
    file = next(store.rglob(f"*{SUFFIX}"), None)
    if file and (stored := stored_origin(file)["seed"]) != seed:
        raise ValueError(
            f"{store} holds replicates of seed={stored}, not of seed={seed}. "
            "Give each seed a folder of its own, with --config store=FOLDER."
        )


def refuse_gaps(store: Path, experiments: Mapping[str, int]) -> None:
    absent = [folder for folder in experiments if not stored_runs(store, folder)]
    if absent:
        others = f" and {len(absent) - 1} more experiments" if len(absent) > 1 else ""
        raise ValueError(
            f"{store} has no replicates of {absent[0]}{others}, so they cannot be redrawn. "
            "`snakemake store --config scale=paper`, with the same settings, runs and adds them."
        )
