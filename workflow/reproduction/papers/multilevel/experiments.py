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
            runs = settings["multilevel_runs"]
            if (example, estimator) == ("darcy", "plain"):
                runs = min(runs, settings["darcy_plain_runs"])
                runs = runs if level == darcy else settings["darcy_fine_plain_runs"]
            plan.append(Experiment(example, estimator, level, tol, runs))
    return plan


def reference_experiment(settings: Mapping[str, Any]) -> Experiment:
    level, tol = settings["darcy_level"] + 2, settings["darcy_reference_tol"]
    return Experiment("darcy", "multilevel", level, tol, settings["darcy_reference_runs"])
