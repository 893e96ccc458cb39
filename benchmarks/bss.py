"""Accuracy, speed and memory of BSS: python benchmarks/bss.py [accuracy] [scaling]"""

from functools import partial

from measure import CASES, Measured, header, in_new_process, main, replicate, row

import subsetsim as ss


def run_bss(case: str, m: int, runs: int, **options: float) -> Measured:
    problem = CASES[case]()
    method = partial(ss.bayesian_subset_simulation, problem, **options)
    method(m=500, rng=0)
    return replicate(lambda seed: method(m=m, rng=seed), runs, problem.exact_probability, False)


def accuracy() -> None:
    header("Case", "m", "Runs", "Evaluations", "RMSE", "Bias", "Coverage", "CPU s")
    for case in CASES:
        for m, runs in ((1000, 100), (2000, 200), (8000, 100)):
            it = run_bss(case, m, runs)
            shares = f"{it.rmse:.1%}", it.bias, f"{it.coverage:.1%}"
            row(case, m, runs, it.evaluations, *shares, it.seconds)


def scaling() -> None:
    """The last three columns hold the evaluations fixed, at 4 in each stage."""
    sizes = (8000, 32_000, 128_000)
    header("Case", "Evaluations", "CPU s", "Peak MB", *(f"CPU s, m = {m:,}" for m in sizes))
    for case in CASES:
        it, megabytes = in_new_process(run_bss, case, sizes[-1], 1)
        fixed = {"eta": 1e6, "eta_final": 1e9, "min_stage_evaluations": 4}
        seconds = [run_bss(case, m, 2, **fixed).seconds for m in sizes]
        row(case, it.evaluations, it.seconds, megabytes, *seconds)


if __name__ == "__main__":
    main(accuracy, scaling)
