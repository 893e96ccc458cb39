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
BROWNIAN_TOL = 0.1  # of section 6.2
DARCY_TOL = 0.25  # of the paper's tables and gains
DARCY_GAMMA = 1 / 4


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


def darcy_tol(level: int, main_level: int) -> float:
    return DARCY_TOL * DARCY_GAMMA ** (level - main_level)  # (3.5)


def estimate_experiments(settings: Mapping[str, Any]) -> dict[str, int]:
    """Our own method, at each level of Figure 6.6."""
    main = settings["darcy_level"]
    levels = [main, main + 1] if settings["darcy_fine_tols"] else [main]
    folders = (f"multilevel/estimate/L{k}_tol{darcy_tol(k, main):g}" for k in levels)
    return dict.fromkeys(folders, settings["darcy_estimate_runs"])


def reference_experiment(settings: Mapping[str, Any]) -> Experiment:
    level, tol = settings["darcy_level"] + 2, settings["darcy_reference_tol"]
    return Experiment("darcy", "multilevel", level, tol, settings["darcy_reference_runs"])
