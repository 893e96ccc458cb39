"""Why the thesis's numbers differ. Each row changes one thing from the first.

python benchmarks/trace_thesis.py [settling] [chains] [spreads] [evaluations] [first_stage] [smart]
"""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from measure import Measured, header, main, replicate, row
from scipy import stats

import subsetsim as ss
from reproduction.papers.thesis.experiments import EXAMPLES
from reproduction.papers.thesis.methods import chapter_4_method
from reproduction.papers.thesis.settling import errors_by_step, settled_at
from subsetsim.algorithms.subset import ExactSubsets
from subsetsim.algorithms.svm.variants import VARIANTS
from subsetsim.arguments import Array
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging import reml
from subsetsim.kriging.designs import far_apart
from subsetsim.smc import moves
from subsetsim.smc.sampler import sample

PROBLEMS = {case: getattr(ss.benchmarks, case)() for case in EXAMPLES}
PRINTED_RUNS = 50


def settling_cells(
    criterion: ss.Criterion, steps: int, gammas: list[float], **change: Any
) -> list[str]:
    """The mean n_γ of 60 runs, and how many never settled."""
    problem, errors = ss.benchmarks.four_branch(threshold=0), []
    for seed in range(60):
        result = ss.sequential_design(problem, criterion, steps=steps, rng=seed, **change)
        errors.append(errors_by_step(problem, result)[1])
    cells = []
    for gamma in gammas:
        times = settled_at(np.array(errors), gamma)
        times = times[~np.isnan(times)]
        unsettled = f" ({n})" if (n := len(errors) - len(times)) else ""
        cells.append(f"{times.mean():.1f} ± {stats.sem(times):.1f}{unsettled}")
    return cells


def settling() -> None:
    """Table 3.4: J3, and tIMSE with σ² = 1."""
    header("Steps", "J3, γ = 0.1", "tIMSE, γ = 0.1", "0.03", "0.01")
    for name, change in {
        "as in the workflow": {},
        "ν = 5/2": {"covariance": ss.Matern(2.5)},
        "ν = 3/2": {"covariance": ss.Matern(1.5)},
        "refit after every twentieth": {"refit_every": 20},
        "pruning to 100": {"pruning": 100},
    }.items():
        row(
            name,
            *settling_cells(ss.Criterion("sur3"), 60, [0.1], **change),
            *settling_cells(ss.Criterion("timse", window=1), 200, [0.1, 0.03, 0.01], **change),
        )


def spread_on_the_model(
    problem: Any, move: moves.Kernel, m: int, runs: int, resampling: str = "residual"
) -> str:
    """The spread of the particles alone, and where 90% of estimates from 50 runs would put it."""
    rng, state = np.random.default_rng(0), LimitState(problem)
    subsets = ExactSubsets(state, m // 10)
    found = [sample(subsets, move, state, m, 40, rng, resampling).probability for _ in range(runs)]
    ratios = np.array(found) / problem.exact_probability
    batches = rng.choice(ratios, (2000, PRINTED_RUNS)).std(axis=1, ddof=1)
    low, high = 100 * np.quantile(batches, [0.05, 0.95])
    return f"{100 * ratios.std(ddof=1):.3g} ({low:.3g} to {high:.3g})"


def chains_of(candidates: Callable[..., Array], **options: float) -> moves.Kernel:
    return partial(moves.grow_chains, candidates=partial(candidates, **options))


def uniform_jumps(points: Array, rng: np.random.Generator) -> Array:
    jumped = points + rng.uniform(-1, 1, points.shape)
    return np.where(
        (jumped**2 - points**2) / 2 < rng.exponential(size=points.shape), jumped, points
    )


def chains() -> None:
    """Subset simulation, m = 1000."""
    header("Spread (%)", *EXAMPLES.values())
    for name, move in {
        "Au and Beck's chains, normal jumps of sd 1": moves.au_beck(0),
        "jumps of sd 1/2": chains_of(moves.modified_metropolis, step=0.5),
        "uniform jumps within ±1": chains_of(uniform_jumps),
        "three steps between kept states": moves.au_beck(0, 3),
    }.items():
        row(name, *(spread_on_the_model(it, move, 1000, 400) for it in PROBLEMS.values()))


def spreads() -> None:
    """The particles of the 2012 form, as if its surrogate were exact, m = 1000."""
    header("Spread (%)", *EXAMPLES.values())
    for name, move, steps in (
        ("Gibbs, 10 sweeps", moves.gibbs, 10),
        ("3 sweeps", moves.gibbs, 3),
        ("40 sweeps", moves.gibbs, 40),
        ("all coordinates at once, 10 steps", moves.fixed_walk, 10),
    ):
        cells = (
            spread_on_the_model(it, move(it.dimension, steps), 1000, 200, "multinomial")
            for it in PROBLEMS.values()
        )
        row(name, *cells)
    row("independent particles", *(100 * least_spread(it, 1000) for it in PROBLEMS.values()))


def least_spread(problem: Any, m: int) -> float:
    """(SM11) of the BSS paper, with the last stage's own ratio."""
    full_stages, rest = divmod(-math.log10(problem.exact_probability), 1)
    return math.sqrt((9 * full_stages + 10**rest - 1) / m)


def bss(case: str, m: int, runs: int, **change: Any) -> Measured:
    """A change is an option of BSS, a constant of the library, or the design in physical units."""
    problem = PROBLEMS[case]
    method = chapter_4_method("bss_psam" if case == "thesis_cantilever" else "bss", case)
    constant, physical = change.pop("constant", None), change.pop("physical_design", False)

    def run(seed: int) -> ss.Result:
        rng = np.random.default_rng(seed)
        if physical:
            inputs = problem.space.from_standard(rng.standard_normal((m, problem.dimension)))
            design = far_apart(inputs, method.keywords.get("n_initial", 10), rng)
            result = method(problem, m, known_runs=(design, problem.model(design)), rng=rng)
            return replace(result, n_evaluations=result.n_evaluations + len(design))
        return method(problem, m, rng=rng, **change)

    with patch(*constant) if constant else nullcontext():
        return replicate(run, runs, problem.exact_probability, warm_up=False)


def jitter(size: float) -> dict[str, Any]:
    return {"constant": ("subsetsim.kriging.model.LEAST_JITTER", size)}


def longest_range(size: float) -> dict[str, Any]:
    bounded = partial(reml.descend, bounds=(reml.RANGE_BOUNDS[0], size))
    return {"constant": ("subsetsim.kriging.reml.descend", bounded)}


def evaluations() -> None:
    """On the two smooth examples: the mean of 8 runs at m = 1000, and of 2 at m = 10,000."""
    cases = ("thesis_cantilever", "thesis_oscillator")
    header("Evaluations", *(f"{EXAMPLES[case]}, m = {m}" for case in cases for m in (1000, 10000)))
    for name, change, at_10000 in (
        ("as in the workflow", {}, True),
        ("all coordinates moved at once", {"move": "fixed_walk"}, False),
        ("refit after every tenth", {"refit_every": 10}, False),
        ("threshold solved at each step", {"hold_threshold": False}, False),
        ("criterion J3", {"criterion": "sur3"}, False),
        ("design in physical units", {"physical_design": True}, False),
        ("ranges up to 10 sd", longest_range(10), False),
        ("ν = 5/2", {"covariance": ss.Matern(2.5)}, True),
        ("ν = 2", {"covariance": ss.Matern(2.0)}, True),
        ("jitter 1e-10", jitter(1e-10), False),
        ("jitter 1e-8", jitter(1e-8), True),
    ):
        cells = []
        for case in cases:
            cells.append(bss(case, 1000, 8, **change).evaluations)
            cells.append(bss(case, 10_000, 2, **change).evaluations if at_10000 else "")
        row(name, *cells)


def first_stage() -> None:
    """The four-branch system, stopped after one stage, 12 runs. That stage aims at a tenth."""
    header("Stage 1", "Evaluations", "Least", "Most", "Particles on the wrong side, most")
    problem = PROBLEMS["four_branch"]
    for name, change in {
        "threshold held": {},
        "ν = 5/2": {"covariance": ss.Matern(2.5)},
        "design within ±6, not ±15": {"design_reach": 6},
        "threshold solved at each step": {"hold_threshold": False},
    }.items():
        results = bss("four_branch", 1000, 12, max_stages=1, **change).results
        firsts = [result.history[0] for result in results]
        counts = [it.n_evaluations - 10 for it in firsts]
        wrong = [
            np.sum(
                (it.predictions[:, 1] < it.threshold)
                != (problem.model(it.particles) < it.threshold)
            )
            for it in firsts
        ]
        row(name, float(np.mean(counts)), min(counts), max(counts), max(wrong))


def smart() -> None:
    """²SMART on the four-branch system, with a tenth of its population, 12 runs."""
    problem, m, ferum = PROBLEMS["four_branch"], 20_000, VARIANTS["ferum"]
    header("²SMART", "Evaluations", "Bias", "Spread", "Particles' own cov")
    default = VARIANTS["default"]
    for name, variant in {
        "FERUM's choices": ferum,
        "three pCN steps for each particle": replace(ferum, move=default.move),
        "trained on all evaluations": replace(ferum, forget=False),
        "the default variant": default,
    }.items():
        method = partial(ss.svm_subset_simulation, problem, m, variant="ferum", audit=False)
        with patch.dict(VARIANTS, ferum=variant):
            it = replicate(lambda s, f=method: f(rng=s), 12, problem.exact_probability, False)
        cov = np.mean([result.cov for result in it.results])
        row(name, it.evaluations, it.bias, f"{it.errors.std(ddof=1):.1%}", f"{cov:.1%}")


if __name__ == "__main__":
    main(settling, chains, spreads, evaluations, first_stage, smart)
