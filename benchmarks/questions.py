"""The design questions: what they cost beside one estimate, and whether their intervals hold.

python benchmarks/questions.py [curves] [values] [slopes] [form]
python benchmarks/questions.py [generated] [many_inputs] [generated_slopes]

`form` needs OpenTURNS.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import generator
import numpy as np
import question_cases as cases
from measure import CASES, header, main, row, seeds
from scipy import special, stats

import subsetsim as ss
from reproduction.comparison.published.problems import PUBLISHED_PROBLEMS

TARGET = 0.05
HELD_OUT = range(40_000, 41_000)
MOST_INPUTS = 12
# The published problems that have a gradient, and at most 150 inputs.
SMOOTH = ["paris_crack", "damped_osc_15", "roof_truss", "truss_23", "frame_21", "frame_21_rare"]
SMOOTH += ["lognormal_sum_100", "diffusion_150"]


def one(problem: ss.Problem) -> float:
    runs = (ss.estimate(problem, TARGET, rng=seed) for seed in range(seeds(10)))
    return float(np.mean([it.n_evaluations for it in runs]))


def costs(answers: list[Any], single: float) -> list[Any]:
    mean = float(np.mean([it.n_evaluations for it in answers]))
    return [sum(it.status == "converged" for it in answers), mean, mean / single]


def curves() -> None:
    header("Sweep", "Converged", "Runs", "Times one", "Coverage", "RMSE")
    depths = np.linspace(0.18, 0.26, 9)
    for name, problem, parameter, values, truth in (
        (
            "Fragility",
            cases.fragility(),
            "speed",
            cases.SPEEDS,
            [*map(cases.fragility_at, cases.SPEEDS)],
        ),
        ("A law", cases.beam("law"), "depth", depths, special.ndtr(-cases.beam_index(depths))),
        ("A condition", cases.ratio(), "level", cases.RATIOS, cases.ratio_below(cases.RATIOS)),
    ):
        found = [ss.sweep(problem, parameter, values, rng=seed) for seed in range(seeds(10))]
        held = np.mean([(it.bounds[:, 0] <= truth) & (truth <= it.bounds[:, 1]) for it in found])
        rmse = np.sqrt(np.mean([(it.probability / truth - 1) ** 2 for it in found]))
        row(name, *costs(found, one(problem)), f"{held:.0%}", f"{rmse:.1%}")


def values() -> None:
    header("Question", "Converged", "Runs", "Times one", "Coverage", "RMSE")
    depth = {"parameter": "depth", "reliability_index": 3.8}
    rate = {"parameter": "rate", "reliability_index": 2}
    sag = {"quantity": "sag", "above": 1e-6}
    for name, problem, ask, arguments, truth in (
        ("Depth", cases.beam(), ss.solve, depth, cases.beam_depth(3.8)),
        ("Quantile", cases.beam(), ss.quantile, sag, cases.beam_sag(1e-6)),
        ("Rate", cases.exponential(), ss.solve, rate, cases.exponential_rate(2)),
    ):
        found = [ask(problem, **arguments, rng=seed) for seed in range(seeds(10))]
        sure = [it for it in found if it.status == "converged"]
        held = np.mean([holds(it, truth) for it in sure])
        rmse = np.sqrt(np.mean([(it.value / truth - 1) ** 2 for it in sure]))
        row(name, *costs(found, one(problem)), f"{held:.0%}", f"{rmse:.2%}")


def holds(answer: Any, truth: float) -> bool:
    low, high = answer.interval()
    return bool(low <= truth <= high)


def slopes() -> None:
    header("Slope", "True", "Mean", "Worst error", "Worst, in its own errors")
    found = [ss.estimate(cases.capacity_and_demand(), TARGET, rng=it) for it in range(seeds(10))]
    for name, both in cases.SLOPES.items():
        for moment, truth in both.items():
            own = [it.sensitivities[name][moment] for it in found]
            errors = np.array([it.value - truth for it in own])
            worst = f"{np.abs(errors / truth).max():.1%}"
            scores = np.abs(errors / [it.error for it in own])
            row(f"{name}, {moment}", truth, truth + errors.mean(), worst, scores.max())


def with_parameter(problem: ss.Problem) -> ss.Problem:
    """One that the model reads, and that makes it the generated problem at 0."""
    simulator = problem.model.__self__

    def shifted(model: Any) -> Any:
        def run(x: np.ndarray) -> Any:
            outputs, shift = model(x[:, 1:]), simulator.unit * np.sinh(x[:, 0]) / 3
            if isinstance(outputs, dict):
                return {name: (it.T + shift).T for name, it in outputs.items()}
            return outputs + shift

        return run

    inputs = {"shift": ss.Parameter(0.4, -1, 1), **problem.inputs}
    coarser = [(shifted(model), cost) for model, cost in problem.coarser]
    how = {"on_error": problem.on_error, "coarser": coarser}
    return ss.Problem(shifted(problem.model), inputs, problem.threshold, problem.failure, **how)


def held_out(fewest: int, most: int) -> Iterator[int]:
    """The seeds of the problems with so many inputs."""
    for seed in HELD_OUT:
        if fewest <= generator.draw_features(generator.rng_of(seed))["inputs"] <= most:
            yield seed


def generated() -> None:
    ask_in_turn(islice(held_out(1, MOST_INPUTS), seeds(60)))


def many_inputs() -> None:
    ask_in_turn(islice(held_out(MOST_INPUTS + 1, 60), seeds(15)))


def generated_slopes() -> None:
    """For a normal input, d ln P is the mean of the law's score over failure."""
    plain = {"laws": "normal", "noise": 0.0, "crashes": "none", "discrete": "none"}
    scores = []
    for seed in islice(held_out(1, MOST_INPUTS), seeds(20)):
        case = generator.generate(seed, **plain)
        result = ss.estimate(case.problem, TARGET, 1000, rng=seed)
        if result.status != "converged":
            continue
        truths = np.array([sampled_slopes(case, result, (seed, k)) for k in range(8)])
        found = [result.sensitivities[name].values() for name in case.problem.inputs]
        values, errors = np.array([[(it.value, it.error) for it in own] for own in found]).T
        doubt = np.hypot(errors, stats.sem(truths))
        scores.append(np.ravel((values - truths.mean(axis=0)) / doubt))
        print(seed, case.features["shape"], f"{np.abs(scores[-1]).max():.1f}", flush=True)
    header("Problems", "Slopes", "Within 1.96 errors", "Within 3")
    sizes = np.abs(np.concatenate(scores))
    row(len(scores), len(sizes), f"{np.mean(sizes < 1.96):.0%}", f"{np.mean(sizes < 3):.0%}")


def sampled_slopes(case: generator.Generated, near: ss.Result, seed: tuple[int, int]) -> np.ndarray:
    """Of the index: a row for the means, and one for the sds.

    By importance sampling of the model, about the design points, and widely for any others.
    """
    rng, problem = np.random.default_rng(seed), case.problem
    parts = [stats.multivariate_normal(it.standard_point, 1.5) for it in near.modes]
    parts.append(stats.multivariate_normal(np.zeros(problem.dimension), 4))
    u = np.vstack([it.rvs(20_000, rng) for it in parts])
    weights = stats.norm.pdf(u).prod(axis=1) / np.mean([it.pdf(u) for it in parts], axis=0)
    weights *= ss.LimitState(problem)(u) > 0
    sds = np.array([it.std() for it in problem.inputs.values()])
    of_log = np.array([weights @ u, weights @ (u * u - 1)]) / weights.sum() / sds
    return -of_log * case.truth / stats.norm.pdf(special.ndtri(case.truth))


def ask_in_turn(problems: Iterable[int]) -> None:
    """Each problem gets one of the questions."""
    counts: dict[str, Counter[str]] = {it: Counter() for it in ("sweep", "solve", "quantile")}
    for place, seed in enumerate(problems):
        kind = list(counts)[place % len(counts)]
        case = generator.generate(seed, **({"outputs": "one"} if kind == "quantile" else {}))
        how = {"rng": seed, "jobs": case.features["jobs"], "max_evaluations": 1000}
        if kind == "sweep":
            answer = ss.sweep(with_parameter(case.problem), "shift", np.linspace(-1, 1, 5), **how)
            held = holds(answer.results[2], case.truth)
        elif kind == "solve":
            answer = ss.solve(with_parameter(case.problem), "shift", probability=case.truth, **how)
            held = holds(answer, 0.0)
        else:
            answer = ss.quantile(case.problem, below=case.truth, **how)
            held = holds(answer, case.problem.threshold)
        is_sure = answer.status == "converged"
        counts[kind].update(
            asked=1, converged=is_sure, held=is_sure and held, runs=answer.n_evaluations
        )
        print(seed, kind, answer.status, answer.n_evaluations, held, flush=True)
    header("Question", "Problems", "Converged", "Of those, held", "Mean runs")
    for kind, it in counts.items():
        row(kind, it["asked"], it["converged"], it["held"], it["runs"] / max(it["asked"], 1))


def form() -> None:
    from peers import openturns_form

    problems = {name: it() for name, it in CASES.items() if name != "four-branch"}
    problems |= {name: PUBLISHED_PROBLEMS[name][0] for name in SMOOTH}
    header("Problem", "Index", "Less that of OpenTURNS", "Runs", "Its runs")
    for name, problem in problems.items():
        ours, (index, runs) = ss.form(problem), openturns_form(problem)
        row(
            name,
            f"{ours.reliability_index:.4f}",
            f"{ours.reliability_index - index:+.4f}",
            ours.n_evaluations,
            runs,
        )


if __name__ == "__main__":
    main(curves, values, slopes, generated, many_inputs, generated_slopes, form)
