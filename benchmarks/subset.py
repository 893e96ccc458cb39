"""Subset simulation: python benchmarks/subset.py [coverage] [reference] [against_openturns]"""

from functools import partial

import numpy as np
from measure import CASES, Measured, header, in_new_process, main, replicate, row

import subsetsim as ss


def run_subset(case: str, m: int, runs: int, move: str = "pcn") -> Measured:
    problem = CASES[case]()
    method = partial(ss.subset_simulation, problem, move=move)
    method(m=500, rng=0)
    return replicate(lambda seed: method(m=m, rng=seed), runs, problem.exact_probability, False)


def coverage() -> None:
    header("Case", "Move", "Evaluations", "RMSE", "Bias", "Coverage")
    for case in CASES:
        for move in ("pcn", "random_walk"):
            it = run_subset(case, 2000, 200, move)
            row(case, move, it.evaluations, f"{it.rmse:.1%}", it.bias, f"{it.coverage:.1%}")


def reference() -> None:
    header("Case", "Error", "CPU s", "Peak MB")
    for case in CASES:
        it, megabytes = in_new_process(run_subset, case, 10**7, 1, "random_walk")
        row(case, f"{it.errors[0]:+.2%}", it.seconds, megabytes)


def against_openturns() -> None:
    from peers import openturns_subset

    m, runs = 100_000, 100
    header("Case", "RMSE", "CPU s", "OpenTURNS: RMSE", "CPU s", "Gain in squared error × time")
    for case in CASES:
        ours = run_subset(case, m, runs)
        theirs = replicate(partial(openturns_subset, case, m), runs, ours.truth)
        gain = (theirs.rmse / ours.rmse) ** 2 * theirs.seconds / ours.seconds
        error = gain * np.sqrt(2 * 2 / runs)  # each squared error is a χ² with `runs` degrees
        cells = f"{ours.rmse:.1%}", ours.seconds, f"{theirs.rmse:.1%}", theirs.seconds
        row(case, *cells, f"{gain:.0f} ± {error:.0f}")


if __name__ == "__main__":
    main(coverage, reference, against_openturns)
