"""The further experiments that judge the multilevel paper's claims under each reading."""

from collections.abc import Iterator
from dataclasses import replace

from reproduction.judging.readings import OpenSetting, open_settings, readings_of
from reproduction.papers.multilevel.experiments import (
    BROWNIAN_TOL,
    DARCY_TOL,
    Experiment,
    experiments,
    reference_experiment,
)
from reproduction.papers.multilevel.readings import CUT_SERIES, SHOWN, DarcyReading
from reproduction.planning.contents import Settings

_SLOW_FROM = 16  # squares a side of the first mesh


def darcy_settings() -> list[OpenSetting]:
    return [open_settings()[name] for name in DarcyReading._fields]


def darcy_readings() -> list[DarcyReading]:
    return [DarcyReading(*it) for it in readings_of(darcy_settings())]


def reading_experiments(settings: Settings) -> dict[str, int]:
    """By folder, their runs. What the figures show is not run again."""
    folders = {
        f"multilevel/readings/{CUT_SERIES}/replicates/{it.folder}": it.runs
        for it in experiments(settings)
        if (it.example, it.tol) == ("brownian", BROWNIAN_TOL) and it.estimator != "selective"
    }
    if not settings["darcy_reading_runs"]:
        return folders
    reference = reference_experiment(settings)
    for reading in darcy_readings():
        for it in _darcy_experiments(settings, reading):
            if reading.of(it.estimator) != SHOWN:
                name = reading.of(it.estimator).name
                folders[f"multilevel/readings/{name}/replicates/{it.folder}"] = it.runs
        if reading.series != SHOWN.series:
            name = DarcyReading(series=reading.series).name
            folders[f"multilevel/readings/{name}/reference/{reference.folder}"] = reference.runs
    return folders


def _darcy_experiments(settings: Settings, reading: DarcyReading) -> Iterator[Experiment]:
    """An error takes many runs to measure, and a cost few."""
    level, runs = settings["darcy_level"], settings["darcy_reading_runs"]
    if int(reading.first_mesh) >= _SLOW_FROM:
        runs = min(runs, settings["darcy_reading_slow_runs"])
    yield Experiment("darcy", "multilevel", level, DARCY_TOL, runs)
    baseline = Experiment(
        "darcy", "plain", level, DARCY_TOL, settings["darcy_reading_baseline_runs"]
    )
    yield baseline
    yield replace(baseline, estimator="selective")
    yield replace(baseline, estimator="multilevel", level=level + 1)
