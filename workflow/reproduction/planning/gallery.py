"""Keeps `snakemake gallery` from replacing a long run with a shorter one."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reproduction.papers.catalogue import PAPERS
from reproduction.planning.contents import Settings
from reproduction.planning.demands import demand_of
from reproduction.planning.store import stored_runs
from reproduction.publishing.provenance import read_provenance, written_settings


def refuse_a_smaller_run(
    gallery: Path, settings: Settings, scales: Mapping[str, Settings], store: Path | None = None
) -> None:
    """Raises ValueError if the gallery holds more of any paper that these settings would copy.

    With a `store`, they would copy no more runs than that has.
    """
    losses = [
        loss
        for paper in settings["gallery_papers"]
        if (loss := _loss(gallery / paper / "provenance.json", paper, settings, scales, store))
    ]
    if losses and not settings["gallery_shrink"]:
        raise ValueError(
            "\n".join(
                [
                    f"{gallery} holds a larger run than this one, and was left as it is.",
                    *losses,
                    "Run with those settings, or replace it anyway with "
                    "--config gallery_shrink=true.",
                ]
            )
        )


def _loss(
    file: Path, paper: str, settings: Settings, scales: Mapping[str, Settings], store: Path | None
) -> str:
    if not file.exists():
        return ""
    record, plan = read_provenance(file), PAPERS[paper].plan
    scale = record["settings"]["scale"]
    now, then = plan(settings), plan({**scales[scale], **record["settings"]})
    if store:
        now = {
            part: {folder: min(runs, stored_runs(store, folder)) for folder, runs in it.items()}
            for part, it in now.items()
        }

    def is_smaller(name: str, held: Mapping[str, Any]) -> bool:
        # The record omits the scale's own settings, so an edit to those shows only in its counts.
        fewer_runs = max(now[name].values(), default=0) < max(held["runs_each"], default=0)
        return (
            _work(now[name]) < _work(then[name])
            or len(now[name]) < held["experiments"]
            or (fewer_runs and scale == settings["scale"])
        )

    parts = record["parts"]
    smaller = [name for name in parts if name in now and is_smaller(name, parts[name])]
    if not smaller:
        return ""
    return f"  {paper}, made with {written_settings(record)}, has more of: {', '.join(smaller)}"


def _work(experiments: Mapping[str, int]) -> float:
    return math.fsum(demand_of(folder, runs).seconds for folder, runs in experiments.items())
