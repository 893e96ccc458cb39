"""Which experiments of the multilevel paper a scale runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

EXAMPLES = {"toy": "Toy", "brownian": "Brownian motion", "darcy": "Darcy flow"}
ESTIMATORS = {
    "multilevel": "multilevel, selective",
    "selective": "single level, selective",
    "plain": "single level, plain",
}


@dataclass(frozen=True)
class Experiment:
    example: str
    estimator: str
    level: int
    tol: float
    runs: int

    @property
    def folder(self) -> str:
        return f"{self.example}/{self.estimator}/L{self.level}_tol{self.tol:g}"

    @property
    def seconds(self) -> float:
        """A rough CPU time for one run, used only to size the batches."""
        per_sample = {"toy": 2e-7, "brownian": 2e-8 * 2**self.level, "darcy": 1e-5}[self.example]
        if self.example == "darcy":
            share = {"plain": 1, "selective": 0.07, "multilevel": 0.01}[self.estimator]
            per_sample += share * 2.5e-4 * 14 ** (self.level - 4)
        return 0.2 + per_sample * 1500 / self.tol**2


def experiments(settings: Mapping[str, Any]) -> list[Experiment]:
    """The finest level follows the tolerance, as in (3.5), but for the Darcy example."""
    darcy = settings["darcy_level"]
    points = [
        *(("toy", math.ceil(math.log2(math.sqrt(2) / t)), t) for t in settings["toy_tols"]),
        *(("brownian", math.ceil(-2 * math.log2(t)), t) for t in settings["brownian_tols"]),
        *(("darcy", darcy, t) for t in settings["darcy_tols"]),
        *(("darcy", darcy + 1, t) for t in settings["darcy_fine_tols"]),
    ]
    plan = []
    for example, level, tol in points:
        for estimator in ESTIMATORS:
            slow = (example, estimator, level) == ("darcy", "plain", darcy + 1)
            runs = settings["darcy_fine_plain_runs" if slow else "multilevel_runs"]
            plan.append(Experiment(example, estimator, level, tol, runs))
    return plan


def reference_experiment(settings: Mapping[str, Any]) -> Experiment:
    level, tol = settings["darcy_level"] + 2, settings["darcy_reference_tol"]
    return Experiment("darcy", "multilevel", level, tol, settings["darcy_reference_runs"])
