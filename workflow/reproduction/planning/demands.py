"""The time and memory that a replicate needs, which size the batches and the cluster requests.

No simulation imports this, so a better guess reruns nothing. benchmarks/workflow.py holds the
guesses against a finished run.
"""

import math
from dataclasses import dataclass

# A job may land on a slower node, wait for a network disk, and have to compile.
SLOWDOWN, START_SECONDS = 3, 120
# Under Slurm, two Snakemake processes share the job's memory with the script.
MEMORY_MARGIN, SNAKEMAKE_MEGABYTES = 1.25, 400
INTERPRETER_MEGABYTES = 300

_BSS_MICROSECONDS = {"four_branch": 45, "cantilever": 9, "oscillator": 60}
_SUBSET_MICROSECONDS = {"four_branch": 2.5, "cantilever": 1.6, "oscillator": 4.8}
_SMART_SECONDS = {
    "four_branch": 4,
    "cantilever": 2.6,
    "oscillator": 7.5,
    "thesis_cantilever": 2,
    "thesis_oscillator": 4.3,
}
# A Darcy run at L = 4 takes a + b / tol² seconds, and c times that for each further level.
_DARCY_SECONDS = {
    "plain": (2.2, 0.6, 4.5),
    "selective": (0.4, 0.09, 1.15),
    "multilevel": (0.4, 0.09, 1.25),
}
_QUICK_CONTENDERS = (
    *("subset", "monte_carlo", "form", "sorm", "importance", "adaptive_importance"),
    *("directional", "stratified", "response_surface", "openturns_importance", "openturns_subset"),
)
_READING_FACTORS = {"16": 5, "algorithm": 1.3, "waves": 1.5, "cut": 2}


@dataclass(frozen=True)
class Demand:
    """CPU seconds on a recent core, and memory beyond the interpreter's."""

    seconds: float
    megabytes: float = 0

    def minutes_to_request(self, attempt: int) -> int:
        return math.ceil((SLOWDOWN * self.seconds + START_SECONDS) / 60) * 2 ** (attempt - 1)

    def megabytes_to_request(self, attempt: int) -> int:
        needed = MEMORY_MARGIN * (INTERPRETER_MEGABYTES + self.megabytes) + SNAKEMAKE_MEGABYTES
        return 100 * math.ceil(needed / 100) * attempt


def demand_of(folder: str, runs: int = 1) -> Demand:
    """Of `runs` replicates, one after another, of the experiment that is stored in this folder."""
    one = _one_replicate(folder.split("/"))
    return Demand(runs * one.seconds, one.megabytes)


def _one_replicate(parts: list[str]) -> Demand:
    match parts:
        case ["bss", "estimate", _, target]:
            return Demand(1.5 + 0.012 / float(target.removeprefix("cov")), 50)
        case ["bss", _, method, case, size]:
            m = int(size.removeprefix("m"))
            if method == "bss":
                return Demand(0.08 + 1e-6 * _BSS_MICROSECONDS[case] * m, 6e-4 * m)
            return Demand(0.005 + 1e-6 * _SUBSET_MICROSECONDS[case] * m, 1e-4 * m)
        case ["smart", case, size]:
            m = int(size.removeprefix("m"))
            return Demand(_SMART_SECONDS[case] * (0.35 + 0.65 * m / 200_000), 1e-3 * m)
        case ["multilevel", "estimate", setting]:
            return Demand(30 + 2 / float(setting.partition("_tol")[2]), 550)
        case ["multilevel", "readings", reading, *experiment]:
            shown = _one_replicate(["multilevel", *experiment])
            factor = math.prod(_READING_FACTORS.get(key, 1) for key in reading.split("-"))
            return Demand(factor * shown.seconds, 2 * shown.megabytes)
        case ["multilevel", purpose, example, estimator, setting]:
            level, tol = setting.removeprefix("L").split("_tol")
            if purpose == "reference":  # on fixed meshes, with no error estimates to pay for
                return Demand(
                    0.2 + 0.02 * 1.5 ** (int(level) - 4) / float(tol) ** 2,
                    100 + 3 / float(tol) ** 2,
                )
            return _multilevel(example, estimator, int(level), float(tol))
        case ["thesis", "criteria", setting]:
            m, steps = map(int, setting.split("-"))
            return Demand(0.3 + 4.8e-7 * m * steps**1.4, 1e-5 * m * steps)
        case ["thesis", "paths", dimension]:
            return Demand(0.28 * float(dimension))
        case ["thesis", "runs", setting]:
            case, method, size = setting.split("-")
            m = int(size)
            if method == "subset":
                return Demand(0.02 + 5e-6 * m, 1e-4 * m)
            if case == "four_branch":
                seconds = 3.3 if method == "bss_solved" else 1.6
                return Demand(0.05 + seconds * (m / 1000) ** 1.5, 0.015 * m)
            return Demand(0.2 + {"thesis_oscillator": 1e-4}.get(case, 3e-5) * m, 0.01 * m)
        case ["compare", _, method, _]:
            return Demand(0.3 if method in _QUICK_CONTENDERS else 8)
    raise ValueError(f"no experiment is stored in {'/'.join(parts)}")


def _multilevel(example: str, estimator: str, level: int, tol: float) -> Demand:
    samples = 1500 / tol**2
    if example == "toy":
        return Demand(0.1 + 2e-7 * samples, 1e-4 * samples)
    if example == "brownian":
        return Demand(0.1 + 2e-8 * 2**level * samples, 1e-5 * 2**level * samples)
    pilots, sampling, growth = _DARCY_SECONDS[estimator]
    return Demand((pilots + sampling / tol**2) * growth ** (level - 4), 100 + 2e-3 * samples)
