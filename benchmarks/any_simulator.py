"""`estimate` on many inputs, noise, crashes and jumps.

python benchmarks/any_simulator.py [published] [economy] [noise_and_crashes] [adversarial] [honesty]
[memory] [against_peers]. `honesty` sums up the parts that ran before it.
"""

from functools import partial

import numpy as np
from hard_problems import failure_on_both_sides, forty_winters
from measure import Measured, header, in_new_process, main, replicate, row, seeds
from rough_problems import ADVERSARIAL_PROBLEMS, CRASHING_PROBLEMS, NOISY_PROBLEMS

import subsetsim as ss
from reproduction.comparison.published.problems import (
    PUBLISHED_PROBLEMS,
    REFERENCE_COV,
    first_passage_1501,
)

SEEDS = seeds(5)
# Each run of these takes minutes.
FEWER_SEEDS = {"daniels_6": 2, "first_passage_1501": 1, "first_passage_1501, as a row": 1}
PROBLEMS = PUBLISHED_PROBLEMS | NOISY_PROBLEMS | CRASHING_PROBLEMS | ADVERSARIAL_PROBLEMS
PROBLEMS |= {
    "forty winters": forty_winters(),
    "failure on both sides": failure_on_both_sides(),
    "first_passage_1501, as a row": (first_passage_1501(True), PROBLEMS["first_passage_1501"][1]),
}
COLUMNS = ("Inputs", "Runs", "Converged", "Evaluations", "Most", "RMSE", "Covered", "CPU s")
RUNS: list[tuple[str, Measured]] = []


def measure(name: str, target: float, budget: int) -> list[object]:
    problem, truth = PROBLEMS[name]
    run = lambda seed: ss.estimate(problem, target, budget, rng=seed)  # noqa: E731
    runs = FEWER_SEEDS.get(name, SEEDS)
    RUNS.append((name, it := replicate(run, runs, truth, warm_up=not RUNS)))
    converged = sum(result.status == "converged" for result in it.results)
    counts = (f"{it.evaluations:,.0f}", f"{max(r.n_evaluations for r in it.results):,}")
    errors = (f"{it.rmse:.1%}", round(runs * it.coverage))
    return [f"{problem.dimension:,}", runs, converged, *counts, *errors, f"{it.seconds:.1f}"]


def published() -> None:
    header("Problem", *COLUMNS)
    for name in PUBLISHED_PROBLEMS:
        row(name, *measure(name, 0.05, 3000))


def economy() -> None:
    header("Problem", "target_cov", "Budget", *COLUMNS)
    for name, target, budget in (
        ("paris_crack", 0.02, 300),
        ("truss_23", 0.02, 300),
        ("frame_21", 0.03, 300),
        ("black_swan", 0.1, 1000),
        ("diffusion_150", 0.02, 300),
        ("forty winters", 0.1, 1000),
        ("failure on both sides", 0.05, 1000),
        ("first_passage_1501, as a row", 0.05, 3000),
    ):
        row(name, target, f"{budget:,}", *measure(name, target, budget))


def noise_and_crashes() -> None:
    header("Problem", "Budget", *COLUMNS)
    for name in NOISY_PROBLEMS | CRASHING_PROBLEMS:
        budget = 600 if name.startswith("divergence") else 300
        row(name, budget, *measure(name, 0.05, budget))


def adversarial() -> None:
    header("Problem", *COLUMNS)
    for name in ADVERSARIAL_PROBLEMS:
        row(name, *measure(name, 0.05, 3000))


def honesty() -> None:
    """A reference value's own error counts in the standard deviation, but not in the interval."""
    header(
        "Problems",
        "Runs",
        "Converged",
        "Of those, over 3.5 sd off",
        "Covered",
        "CPU s an evaluation",
    )
    for label, kept in (("all", ()), ("without random crashes as failures", ("crashes, fail",))):
        runs = [(name, it, r) for name, it in RUNS if name not in kept for r in it.results]
        done = [(name, it, r) for name, it, r in runs if r.status == "converged"]
        wrong = sum(
            abs(np.log(r.probability / it.truth))
            > 3.5 * np.hypot(r.cov, REFERENCE_COV.get(name, 0))
            for name, it, r in done
        )
        covered = np.mean([r.interval()[0] <= it.truth <= r.interval()[1] for _, it, r in runs])
        seconds = sum(it.seconds for _, it, _ in runs) / sum(r.n_evaluations for *_, r in runs)
        row(label, len(runs), len(done), wrong, f"{covered:.1%}", seconds)


def _evaluations(name: str) -> int:
    return ss.estimate(PROBLEMS[name][0], 0.05, 3000, rng=0).n_evaluations


def memory() -> None:
    header("Problem", "Evaluations", "Peak MB")
    for name in ("daniels_6", "8 of 1000 matter", "first_passage_1501, as a row"):
        row(name, *in_new_process(_evaluations, name))


def against_peers() -> None:
    """Each of OpenTURNS's methods, at a cov of 5%."""
    from peers import OPENTURNS_RUNNERS

    header("Problem", *OPENTURNS_RUNNERS)
    for name in (
        "diffusion_150",
        "quadratic_100",
        "second mode in 200",
        "damped_osc_15",
        "black_swan",
        "cantilever, 3% noise",
        "divergence, NaN",
    ):
        problem, truth = PROBLEMS[name]
        runs = (
            replicate(partial(runner, problem, cov=0.05, max_evaluations=400_000), 3, truth, False)
            for runner in OPENTURNS_RUNNERS.values()
        )
        cells = (
            f"{it.evaluations:,.0f} ({it.rmse:.0%})" if np.isfinite(it.rmse) else "no answer"
            for it in runs
        )
        row(name, *cells)


if __name__ == "__main__":
    main(published, economy, noise_and_crashes, adversarial, honesty, memory, against_peers)
