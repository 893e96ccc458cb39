"""Coarser models: python benchmarks/coarser.py [darcy] [few_inputs] [misleading]"""

import numpy as np
from coarser_problems import COARSE_MODELS, eight_inputs, hierarchy, unrelated, within_a_tenth
from measure import Measured, header, main, replicate, row, seeds

import subsetsim as ss

DARCY = 8.70e-5  # at level 5, from the many runs that docs/performance.md describes
COLUMNS = ("Runs", "Converged", "Cost", "Fine runs", "RMSE", "Coverage", "CPU s")


def run(problem: ss.Problem, truth: float, *limits: float, runs: int) -> Measured:
    return replicate(
        lambda seed: ss.estimate(problem, *limits, rng=seed), seeds(runs), truth, False
    )


def cost(it: Measured) -> float:
    return float(np.mean([result.cost or result.n_evaluations for result in it.results]))


def describe(it: Measured) -> list[object]:
    converged = sum(result.status == "converged" for result in it.results)
    errors = (f"{it.rmse:.1%}", f"{it.coverage:.0%}")
    return [len(it.results), converged, cost(it), it.evaluations, *errors, it.seconds]


def darcy() -> None:
    """The published method's row is in benchmarks/multilevel.py."""
    header("Darcy, level 5", *COLUMNS, "Bias", "Squared error × cost")
    it = run(ss.benchmarks.darcy_problem(5), DARCY, runs=5)
    row("estimate", *describe(it), it.bias, it.rmse**2 * cost(it))


def few_inputs() -> None:
    header("Eight inputs, coarse model", *COLUMNS)
    for name, coarse in (("none", None), ("within 10%", within_a_tenth), ("unrelated", unrelated)):
        row(name, *describe(run(*eight_inputs(coarse), runs=12)))


def misleading() -> None:
    header("Coarse model", "Inputs", *COLUMNS)
    models = {"none": (None, False), "none, two modes": (None, True)} | COARSE_MODELS
    for dimension in (5, 100):
        for name, (coarse, two) in models.items():
            it = run(*hierarchy(dimension, coarse, two), 0.05, 1000, runs=2)
            row(name, dimension, *describe(it))


if __name__ == "__main__":
    main(darcy, few_inputs, misleading)
