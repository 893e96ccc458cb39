"""BSS: python benchmarks/bss.py [accuracy] [scaling] [ending]"""

from functools import partial

import numpy as np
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


def ending() -> None:
    """The four-branch system's last stage, under the two readings of its stopping rule, (21)."""
    last_ratio = CASES["four-branch"]().exact_probability / 0.1**8
    readings = {"actual ratio": 0.1, "p0": 0.1 * 0.1 / last_ratio}
    header("Right side of (21)", "m", "Runs", "Last stage", "Its spread", "Evaluations")
    for reading, eta_final in readings.items():
        for m, runs in ((1000, 100), (8000, 30)):
            it = run_bss("four-branch", m, runs, eta_final=eta_final)
            last = np.array([result.stages[-1].evaluations for result in it.results])
            row(reading, m, runs, last.mean(), last.std(ddof=1), it.evaluations)


if __name__ == "__main__":
    main(accuracy, scaling, ending)
