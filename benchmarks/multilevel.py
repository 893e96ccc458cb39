"""python benchmarks/multilevel.py [references] [accuracy] [gains] [rates] [solver]"""

import time
from functools import partial

import numpy as np
from measure import Measured, header, main, replicate, row
from scipy import special, stats

import subsetsim as ss
from reproduction.papers.multilevel.methods import estimator_arguments
from subsetsim.arguments import Array

ESTIMATORS = ("plain", "selective", "multilevel")


def level_value(example: str, estimator: str, level: int) -> float:
    """The toy's has a closed form. Darcy's are from `references`, and Brownian motion's from long
    runs of an independent prototype."""
    if example == "toy":
        return float(special.ndtr(-3.8 + np.array([-1, 1]) * 0.5**level).mean())
    if example == "brownian":
        return {7: 5.18e-5 if estimator == "plain" else 4.97e-5}[level]
    return {4: 8.41e-5, 5: 8.70e-5}[level]


def references() -> None:
    """Darcy flow by importance sampling, which shares only the solver with subset simulation."""
    darcy, rng = ss.benchmarks.darcy(), np.random.default_rng(0)

    def draw(centre: Array) -> tuple[Array, Array]:
        noise = rng.standard_normal((20_000, darcy.dimension))
        return centre + noise, np.exp(-noise @ centre - centre @ centre / 2)

    centre = np.zeros(darcy.dimension)
    for _ in range(8):  # the cross-entropy method, on a coarse mesh
        theta, weights = draw(centre)
        g = darcy.g(theta, 3)
        centre = np.average(theta, axis=0, weights=weights * (g <= max(np.quantile(g, 0.1), 0)))
        centre[np.abs(centre) < 0.08] = 0  # noise in so many directions would spread the weights

    terms: dict[int, list[float]] = {4: [], 5: []}
    for _ in range(25):
        theta, weights = draw(centre)
        g = darcy.g(theta, 3)
        for level, values in terms.items():
            near = np.abs(g) < 2 * darcy.gamma ** (level - 1)  # twice the error bound
            g[near] = darcy.g(theta[near], level)
            values.extend(weights * (g <= 0))
    header("L", "Probability", "Standard error")
    for level, values in terms.items():
        row(level, float(np.mean(values)), float(stats.sem(values)))


def measure(
    example: str, estimator: str, level: int, tol: float, runs: int, **options: str
) -> Measured:
    arguments = estimator_arguments(example, estimator, level, "fixed")
    method = partial(ss.multilevel_subset_simulation, **arguments, tol=tol, **options)
    method(max_evaluations=2000, rng=0)
    truth = level_value(example, estimator, level)
    return replicate(lambda seed: method(rng=seed), runs, truth, warm_up=False)


def describe(it: Measured) -> list[object]:
    cost = np.mean([result.cost for result in it.results])
    cov = np.sqrt(np.mean([result.cov**2 for result in it.results]))
    spread = it.errors.std(ddof=1)
    return [len(it.results), it.bias, spread, cov, f"{it.coverage:.0%}", f"{cost:.3g}", it.seconds]


COLUMNS = ("Runs", "Bias", "Spread", "cov", "Coverage", "Cost", "CPU s")


def accuracy() -> None:
    header("Example", "L", "tol", "Estimator", *COLUMNS)
    for example, level, tol in (("toy", 4, 0.14), ("brownian", 7, 0.14), ("darcy", 4, 0.35)):
        for estimator in ESTIMATORS:
            row(
                example,
                level,
                tol,
                estimator,
                *describe(measure(example, estimator, level, tol, 100)),
            )


def gains() -> None:
    """Rows to compare with those of `accuracy`."""
    header("Example", "L", "tol", "Estimator", "Allocation", *COLUMNS)
    for example, level, tol, estimator, allocation, runs in (
        ("toy", 4, 0.14, "multilevel", "equal", 100),
        ("darcy", 4, 0.35, "multilevel", "equal", 40),
        ("darcy", 4, 0.25, "multilevel", "optimal", 20),
        ("darcy", 5, 0.35, "multilevel", "equal", 20),
        ("darcy", 5, 0.35, "multilevel", "optimal", 100),
        ("darcy", 5, 0.35, "plain", "optimal", 3),
    ):
        it = measure(example, estimator, level, tol, runs, allocation=allocation)
        row(example, level, tol, estimator, allocation, *describe(it))


def rates() -> None:
    """The exponent of 1/TOL in the cost, from each level to the next, where TOL goes as γ^L."""
    header("Example", "Estimator", "Levels", "Exponents")
    for example, estimator, tol, levels, runs in (
        ("toy", "multilevel", 0.01, (2, 4, 6, 8, 10), 3),
        ("toy", "selective", 0.025, (2, 4, 6, 8, 10), 3),
        ("brownian", "multilevel", 0.07, (5, 7, 9, 11), 3),
        ("darcy", "multilevel", 0.1, (4, 5, 6), 2),
        ("darcy", "selective", 0.25, (4, 5, 6), 3),
    ):
        work = []
        for level in levels:
            arguments = estimator_arguments(example, estimator, level, "fixed")
            method = partial(ss.multilevel_subset_simulation, **arguments, tol=tol)
            results = [method(rng=seed) for seed in range(runs)]
            work.append(np.mean([result.cost * result.cov**2 for result in results]))
        gamma = arguments["problem"].gamma
        exponents = 2 + np.diff(np.log(work)) / np.diff(levels) / -np.log(gamma)
        row(example, estimator, levels, ", ".join(f"{it:.2f}" for it in exponents))


def solver() -> None:
    header("Level", "h", "ms a solve")
    darcy, theta = ss.benchmarks.darcy(), np.random.default_rng(0).standard_normal((200, 256))
    for level in range(1, 6):
        darcy.g(theta[:1], level)
        start = time.process_time()
        darcy.g(theta, level)
        row(level, f"1/{2 ** (level + 1)}", 1e3 * (time.process_time() - start) / len(theta))


if __name__ == "__main__":
    main(references, accuracy, gains, rates, solver)
