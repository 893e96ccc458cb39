"""`estimate` on systems: python benchmarks/systems.py [accuracy] [asking_again] [frame]"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import header, main, replicate, row, seeds
from system_problems import SYSTEMS

import subsetsim as ss

SEEDS = seeds(5)
FRAME = Path(__file__).parents[1] / "config/problems/calculix/frame.yaml"
# The same questions, with a limit moved by 5% towards safety.
MOVED = {
    "five members": "1.05 * min(R1, R2, R3, R4, R5) < force",
    "ten years": "max(moment) > 1.05 * M or max(shear) > 1.05 * V",
    "ten years, as ratios": "max(bending) > 1.05 or max(shearing) > 1.05",
    "trucks": "1.05 * R < load",
    "sea state": "output > 0.1785",
    "floor": "load > 1.05 * capacity",
}


def estimate(problem: ss.Problem, seed: int) -> ss.Result:
    return ss.estimate(problem, rng=seed)


def accuracy() -> None:
    header("System", "Converged", "Evaluations", "RMSE", "Coverage", "CPU s")
    for name, (problem, truth) in SYSTEMS.items():
        it = replicate(partial(estimate, problem), SEEDS, truth, warm_up=name == "five members")
        converged = sum(result.status == "converged" for result in it.results)
        row(name, converged, it.evaluations, f"{it.rmse:.1%}", f"{it.coverage:.0%}", it.seconds)


def asking_again() -> None:
    header("System", "Converged", "New evaluations", "At most")
    for name, failure in MOVED.items():
        first, converged, new = SYSTEMS[name][0], 0, []
        second = ss.Problem(first.model, first.inputs, failure=failure)
        for seed in range(SEEDS):
            with tempfile.TemporaryDirectory() as folder:
                journal = ss.Journal(Path(folder, "journal.jsonl"))
                ss.estimate(first, journal=journal, rng=seed)
                converged += ss.estimate(second, journal=journal, rng=seed).status == "converged"
                new.append(journal.n_written)
        row(name, converged, float(np.mean(new)), max(new))


def frame() -> None:
    """BSS has a surrogate of its own, of the margin alone, and so is an independent check."""
    header("Method", "Probability", "cov", "Solver runs", "Causes")
    problem = ss.load_problem(FRAME).problem
    for method in (ss.estimate, partial(ss.bayesian_subset_simulation, m=8000)):
        it = method(problem, rng=0)
        causes = " / ".join(f"{share:.0%}" for share in it.causes.values())
        row(it.method, it.probability, f"{it.cov:.1%}", it.n_evaluations, causes)


if __name__ == "__main__":
    main(accuracy, asking_again, frame)
