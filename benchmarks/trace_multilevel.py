"""Why the multilevel paper's numbers differ.

python benchmarks/trace_multilevel.py [assumption] [printed] [field] [logarithm] [pilots]
"""

from itertools import pairwise
from typing import Any

import numpy as np
from measure import header, main, row

import subsetsim as ss
from reproduction.papers.multilevel.methods import estimator_arguments
from subsetsim.algorithms.multilevel.subsets import least_thresholds
from subsetsim.arguments import Array
from subsetsim.benchmarks.darcy_flow import MODES

DARCY = ss.benchmarks.darcy()


def results(runs: int, tol: float, **arguments: Any) -> list[ss.Result]:
    return [ss.multilevel_subset_simulation(**arguments, tol=tol, rng=seed) for seed in range(runs)]


def work(runs: list[ss.Result]) -> float:
    """Cost times the squared cov."""
    return float(np.mean([result.cost * result.cov**2 for result in runs]))


def assumption() -> None:
    """Under (6.7) the estimate η is never below the error. These states fail."""
    runs = results(4, 0.25, problem=DARCY, levels=[1, 2, 3, 4])
    theta = np.vstack([run.failure_points[:150] for run in runs])
    *values, exact = (DARCY.g(theta, mesh) for mesh in range(1, 7))
    header("h", "States", "Share with η below the error")
    for mesh, (coarse, finer) in enumerate(pairwise(values[:4]), start=1):
        too_low = ss.MeshHierarchy.error_estimate(coarse, finer) < np.abs(exact - coarse)
        row(f"1/{2 ** (mesh + 1)}", len(theta), f"{too_low.mean():.1%}")


def algorithm_a2(level: int, tol: float, fewest: int, rng: np.random.Generator) -> float:
    """On the toy example, line by line. It tests its error from `fewest` samples on; as printed, 1.

    Its estimate of the error is the binomial one, which is 0 if the first sample hits.
    """
    toy, eta = ss.benchmarks.toy(), 0.5
    thresholds = least_thresholds(toy.error_bound(k) for k in range(1, level + 1))

    def inside(theta: Array, subset: int) -> bool:
        return bool(toy.g(theta, subset + 1)[0] <= thresholds[subset])

    probability, seed = 1.0, np.zeros((1, 2))
    for subset in range(level):
        state, samples, hits = seed, 0, 0
        while not hits or samples < fewest or (samples - hits) / (samples * hits) > tol**2:
            if not subset:
                state = rng.standard_normal((1, 2))
            elif samples:
                shaken = np.sqrt(1 - eta**2) * state + eta * rng.standard_normal((1, 2))
                state = shaken if inside(shaken, subset - 1) else state
            samples += 1
            if inside(state, subset):
                seed = seed if hits else state
                hits += 1
        probability *= hits / samples
    return probability


def printed() -> None:
    """Algorithm A.2 at L = 4 and TOL = 0.1, 200 runs."""
    rng, truth = np.random.default_rng(0), ss.benchmarks.toy().exact_probability
    header("Fewest samples", "Mean over the truth", "Median", "Relative RMSE", "Share above 2")
    for fewest in (1, 200):
        ratios = np.array([algorithm_a2(4, 0.1, fewest, rng) for _ in range(200)]) / truth
        mean = f"{ratios.mean():.2f} ± {ratios.std() / np.sqrt(len(ratios)):.2f}"
        rmse = float(np.sqrt(np.mean((ratios - 1) ** 2)))
        row(fewest, mean, float(np.median(ratios)), rmse, f"{np.mean(ratios > 2):.0%}")


def field() -> None:
    """The probability on the fixed mesh of level 4, by one run each, for readings of the field."""
    i, j = np.divmod(np.arange(DARCY.dimension), MODES)
    header("Change", "Probability", "cov")
    for name, factors, shift in (
        ("16 modes a side, threshold 0.92", 1.0, 0.0),
        ("8 modes", np.maximum(i, j) < 8, 0.0),
        ("4 modes", np.maximum(i, j) < 4, 0.0),
        ("no modes that are constant along an axis", np.minimum(i, j) > 0, 0.0),
        ("√2 for the constant cosine too", np.sqrt(2) ** (np.minimum(i, j) == 0), 0.0),
        ("sd 3% higher", 1.03, 0.0),
        ("threshold 0.91", 1.0, 0.01),
    ):

        def g(theta: Array, level: int, factors: Any = factors, shift: float = shift) -> Array:
            return DARCY.g(factors * theta, level) - shift

        problem = ss.MultilevelProblem(g, DARCY.dimension, DARCY.gamma, DARCY.cost)
        (result,) = results(1, 0.15, problem=problem, levels=[1, 2, 3, 4], max_evaluations=10**6)
        row(name, result.probability, result.cov)


def logarithm() -> None:
    """At q = 2 each of the K subsets costs about as much, so the cost goes as K² / TOL²."""
    header("Example", "Levels", "Exponents of the cost", "Of the cost over K²")
    for example, tol, levels in (("toy", 0.02, (2, 4, 6, 8, 10)), ("brownian", 0.1, (5, 7, 9, 11))):
        settings = [estimator_arguments(example, "multilevel", level) for level in levels]
        works = np.array([work(results(3, tol, **it)) for it in settings])
        subsets = np.array([len(it["levels"]) for it in settings])
        steps = np.diff(levels) * -np.log(settings[0]["problem"].gamma)
        exponents = (2 + np.diff(np.log(it)) / steps for it in (works, works / subsets**2))
        row(example, levels, *(", ".join(f"{x:.2f}" for x in it) for it in exponents))


def pilots() -> None:
    """The plain method on Brownian motion, between the ends of the workflow's tolerances."""
    ends = [
        results(20, tol, **estimator_arguments("brownian", "plain", level))
        for level, tol in ((5, 0.2), (8, 0.07))
    ]

    def exponent(of: Any) -> float:
        coarse, fine = (np.mean([of(result) for result in runs]) for runs in ends)
        return float(np.log(fine / coarse) / np.log(0.2 / 0.07))

    header("Exponent of", "Measured", "Theorem 5.1")
    row("the cost", exponent(lambda it: it.cost), 4)
    row("the cost of a solve", exponent(lambda it: it.cost / it.n_evaluations), 2)
    row("the samples", exponent(lambda it: it.n_evaluations), 2)
    row("those after the pilots", exponent(lambda it: sum(s.samples for s in it.stages)), 2)
    row("1 / variance", exponent(lambda it: it.cov**-2), 2)


if __name__ == "__main__":
    main(assumption, printed, field, logarithm, pilots)
