"""The methods of Li's thesis: python benchmarks/thesis.py [smart] [criterion]"""

from functools import partial

from measure import header, main, replicate, row

import subsetsim as ss


def smart() -> None:
    header("Case", "Runs", "Evaluations", "Spread", "Bias", "Coverage", "CPU s")
    for name in ("four_branch", "thesis_cantilever", "thesis_oscillator"):
        problem = getattr(ss.benchmarks, name)()
        ss.svm_subset_simulation(problem, m=2000, max_stages=2, rng=0)
        it = replicate(
            lambda seed, problem=problem: ss.svm_subset_simulation(problem, rng=seed),
            10,
            problem.exact_probability,
            warm_up=False,
        )
        spread = f"{it.errors.std(ddof=1):.1%}"
        row(name, 10, it.evaluations, spread, it.bias, f"{it.coverage:.0%}", it.seconds)


def criterion() -> None:
    """A run of Table 3.4: 200 steps on 30,000 points."""
    header("Criterion", "CPU s")
    problem = ss.benchmarks.four_branch(threshold=0)
    for name in ("sur1", "sur2", "sur3", "sur4", "timse", "egl", "bichon", "ranjan"):
        run = partial(ss.sequential_design, problem, name)
        run(steps=12, rng=0)
        it = replicate(lambda seed, run=run: run(steps=200, rng=seed), 3, 1.0, warm_up=False)
        row(name, it.seconds)


if __name__ == "__main__":
    main(smart, criterion)
