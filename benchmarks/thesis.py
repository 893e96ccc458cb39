"""The methods of Li's thesis: python benchmarks/thesis.py [smart] [criterion] [prior] [moves]"""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

from measure import header, main, replicate, row

import subsetsim as ss
from reproduction.papers.thesis.experiments import EXAMPLES
from reproduction.papers.thesis.methods import chapter_4_method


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


def evaluations(run: Callable[..., ss.Result], **options: Any) -> float:
    return replicate(lambda seed: run(rng=seed, **options), 8, 1.0, False).evaluations


def prior() -> None:
    """What the evaluations of the 2012 form depend on."""
    changes = {
        "ν estimated": {},
        "refit at every step": {"refit_every": 1},
        "ν = 5/2": {"covariance": ss.Matern(2.5)},
        "ν = 2": {"covariance": ss.Matern(2.0)},
        "ν = 3/2": {"covariance": ss.Matern(1.5)},
    }
    header("Case", *changes, "ν estimated, jitter 1e-8")
    for case in EXAMPLES:
        problem = getattr(ss.benchmarks, case)()
        method = chapter_4_method("bss_psam" if case == "thesis_cantilever" else "bss", case)
        run = partial(method, problem, 1000)
        cells = [evaluations(run, **change) for change in changes.values()]
        with patch("subsetsim.kriging.model.LEAST_JITTER", 1e-8):
            row(case, *cells, evaluations(run))


def moves() -> None:
    """The spread of chapter 4's subset simulation, by the number of move steps."""
    steps = (1, 3, 5, 10)
    header("Case", *map(str, steps))
    for case in EXAMPLES:
        problem, cells = getattr(ss.benchmarks, case)(), []
        for count in steps:
            run = partial(chapter_4_method("subset", case), problem, 1000, move_steps=count)
            it = replicate(lambda seed, run=run: run(rng=seed), 400, problem.exact_probability)
            cells.append(f"{it.errors.std(ddof=1):.0%}")
        row(case, *cells)


if __name__ == "__main__":
    main(smart, criterion, prior, moves)
