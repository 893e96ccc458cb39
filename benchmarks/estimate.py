"""`estimate`: python benchmarks/estimate.py [papers] [targets] [hard] [hidden] [against_peers]"""

from functools import partial

import numpy as np
from generated import WRONG
from hard_problems import HARD_PROBLEMS, flat_second_mode, steep_second_mode
from measure import CASES, Measured, header, main, replicate, row

import subsetsim as ss

COLUMNS = ("Runs", "Converged", "Evaluations", "RMSE", "Worst error", "Coverage", "CPU s")


def run_estimate(problem: ss.Problem, truth: float, runs: int, target: float = 0.02) -> Measured:
    return replicate(lambda seed: ss.estimate(problem, target, rng=seed), runs, truth)


def describe(it: Measured) -> list[object]:
    converged = sum(result.status == "converged" for result in it.results)
    shares = (f"{it.rmse:.1%}", f"{abs(it.errors).max():.1%}", f"{it.coverage:.0%}")
    return [len(it.results), converged, it.evaluations, *shares, it.seconds]


def papers() -> None:
    header("Case", *COLUMNS)
    for case, make in CASES.items():
        row(case, *describe(run_estimate(make(), make().exact_probability, 20)))


def targets() -> None:
    header("Oscillator, target_cov", *COLUMNS)
    problem = CASES["oscillator"]()
    for target in (0.1, 0.05, 0.01):
        row(target, *describe(run_estimate(problem, problem.exact_probability, 5, target)))


def hard() -> None:
    header("Problem", "Inputs", *COLUMNS)
    for name, (problem, truth) in HARD_PROBLEMS.items():
        row(name, problem.dimension, *describe(run_estimate(problem, truth, 5)))


def hidden() -> None:
    """Each run has directions of its own. Without the second mode, an estimate is 40% low."""
    header("Second mode", "Inputs", "Runs", "Converged", "Missed", "Wrong", "Evaluations")
    for name, make in (("steep", steep_second_mode), ("flat", flat_second_mode)):
        for d in (3, 5, 8, 15):
            results = []
            for seed in range(100, 120):
                directions = np.linalg.qr(np.random.default_rng([d, seed]).normal(size=(d, 2)))[0]
                problem, truth = make(*directions.T)
                results.append(ss.estimate(problem, 0.05, 1000, rng=seed))
            converged = [it for it in results if it.status == "converged"]
            missed = sum(it.probability < 0.8 * truth for it in converged)
            wrong = sum(abs(np.log(it.probability / truth)) > WRONG * it.cov for it in converged)
            evaluations = float(np.mean([it.n_evaluations for it in results]))
            row(name, d, len(results), len(converged), missed, wrong, evaluations)


def against_peers() -> None:
    from peers import openturns_nais, pystra_active_learning

    header("Case", "Method", "Runs", "Evaluations", "RMSE", "CPU s")
    for case, make in CASES.items():
        methods = {
            "estimate": lambda seed, problem=make(): ss.estimate(problem, rng=seed),  # noqa: B008
            "Pystra, PC-kriging": partial(pystra_active_learning, case),
            "OpenTURNS, NAIS": partial(openturns_nais, case),
        }
        for name, method in methods.items():
            it = replicate(method, 5, make().exact_probability, warm_up=name == "estimate")
            row(case, name, 5, it.evaluations, f"{it.rmse:.1%}", it.seconds)


if __name__ == "__main__":
    main(papers, targets, hard, hidden, against_peers)
