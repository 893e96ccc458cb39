"""The methods of Li's thesis: python benchmarks/thesis.py [smart] [criterion]"""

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
    header("Criterion", "CPU s")
    problem = ss.benchmarks.four_branch(threshold=0)
    it = replicate(lambda seed: ss.sequential_design(problem, "sur1", rng=seed), 3, 1.0)
    row("J1, m = 30,000, m0 = 500, 60 steps", it.seconds)


if __name__ == "__main__":
    main(smart, criterion)
