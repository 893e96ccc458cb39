"""What each part of `estimate` is worth, on generated problems that have what the part is for.

python benchmarks/ablation.py run FOLDER [PART ...]    adds the runs that the folder lacks
python benchmarks/ablation.py report FOLDER
"""

import math
import sys
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
from generated import add, read, summary
from generator import DEVELOPMENT, draw_features, rng_of
from measure import header, row

FIRST_SEED = 400  # the loop was written with the seeds before it in view
MOST_INPUTS = 12  # as drawn, which keeps the runs short
_CREASES = {"inputs": 100, "matter": "all", "outputs": "one", "shape": "two sides", "noise": 0.0}
# How many of each kind, and the features that are held fixed.
PROBLEMS = {
    "any": (40, {}),
    "jumps": (20, {"shape": "jump"}),
    "flat modes": (20, {"further mode": "flat"}),
    "creases in 100": (3, _CREASES),
    "meshes in 60": (4, {"inputs": 60, "matter": "all", "coarser": "close", "shape": "bowl"}),
}


def _returning(value):
    return lambda *arguments, **options: value


@dataclass(frozen=True)
class Part:
    """It is switched off by putting `stand_in` in the place of `name`."""

    name: str
    stand_in: object = field(default=_returning(None))
    problems: str = "any"


PARTS = {
    "exploration": Part(
        "steps.exploration.Exploration._open", lambda *arguments: np.zeros(1, bool)
    ),
    "retreats": Part("steps.exploration.Exploration.test_failures"),
    "first refinements": Part("plan._ROUGH_VARIANCE", math.inf),
    "stall rule": Part("steps.refinement.Refinement._is_stalled", _returning(False)),
    "shifted terms": Part("correction._TRUSTED_VARIANCE", -1.0),
    "blur": Part("correction._blurred", lambda pool, *rest: pool),
    "review of rounds": Part("steps.validation._LEAST_UNSEEN", math.inf),
    "calibration": Part("knowledge.Knowledge._inflation", _returning(1.0)),
    "warp": Part("surrogate.warp.starting_warps", _returning([])),
    "active subspace": Part("surrogate.selection._with_another_direction"),
    "pieces": Part("surrogate.fitting.Fitter._in_pieces", lambda self, best, *rest: best),
    "sides": Part("steps.investigation.Investigation.look_for_jumps", problems="jumps"),
    "edges": Part("steps.edges.unresolved", problems="flat modes"),
    "gradient at a crease": Part(
        "steps.investigation.Investigation.clarify", problems="creases in 100"
    ),
    "growth of a piece": Part(
        "surrogate.segmentation._grown", lambda it, *rest: it, "creases in 100"
    ),
    "transfer": Part("steps.validation._WORTH_TELESCOPING", math.inf, "meshes in 60"),
}


def first_seeds(count):
    seeds = DEVELOPMENT[FIRST_SEED:]
    return [it for it in seeds if draw_features(rng_of(it))["inputs"] <= MOST_INPUTS][:count]


def run(folder, *names):
    Path(folder).mkdir(exist_ok=True)
    for name in names or PARTS:
        part = PARTS[name]
        count, fixed = PROBLEMS[part.problems]
        without = mock.patch(f"subsetsim.auto.{part.name}", part.stand_in)
        for label, context in ((part.problems, nullcontext()), (name, without)):
            with context:
                add(first_seeds(count), Path(folder, f"{label}.jsonl"), **fixed)


def report(folder):
    """A cell has the figure with the part, and then without it."""
    header("Part", "Problems", "Count", "Converged", "Wrong", "Covered", "Cost without it")
    for name, part in PARTS.items():
        if without := read(Path(folder, f"{name}.jsonl")):
            whole = read(Path(folder, f"{part.problems}.jsonl"))
            both = [[lines[seed] for seed in without] for lines in (whole, without)]
            cells = [f"{a} / {b}" for a, b in zip(*map(summary, both), strict=True)]
            logs = np.diff(np.log([[it["cost"] for it in lines] for lines in both]), axis=0)
            change = f"{np.expm1(logs.mean()):+.0%} ± {logs.std() / math.sqrt(logs.size):.0%}"
            row(name, part.problems, len(without), *cells[:3], change)


if __name__ == "__main__":
    if sys.argv[1:2] not in (["run"], ["report"]):
        sys.exit(__doc__)
    {"run": run, "report": report}[sys.argv[1]](*sys.argv[2:])
