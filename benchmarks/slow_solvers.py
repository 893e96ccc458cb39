"""Solvers that take hours, on a simulated clock.

python benchmarks/slow_solvers.py [sixteen] [scaling] [tables] [honesty] [reopening]

A run's time is lognormal with σ = 0.7 and a median of 1. Our own time is left out.
"""

import heapq
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from coarser_problems import eight_inputs
from generated import BUDGET, TARGET, WRONG
from generator import HELD_OUT, draw_features, generate, rng_of
from hard_problems import tail
from measure import header, main, row, seeds
from rough_problems import noise_of
from scipy import stats

import subsetsim as ss
from subsetsim.problem.margin import Margin
from subsetsim.problem.outputs import UNKNOWN, read_outputs

SIGMA = 0.7
SLOWER = 20  # times, that a failing run takes in `honesty`
MOST_INPUTS = 20  # of the generated problems there, which keeps the runs short


def noisy_plane():
    def model(x):
        return 4 - x.sum(axis=1) / 5**0.5 + 0.1 * noise_of(x)

    return ss.Problem(model, [stats.norm()] * 5, 0.0, "below"), tail(4 / np.hypot(1, 0.1))


def smooth(seed, inputs, shape):
    plain = dict.fromkeys(("further mode", "crashes", "discrete", "coarser"), "none")
    case = generate(seed, inputs=inputs, shape=shape, matter="all", noise=0.0, **plain)
    return case.problem, case.truth


PROBLEMS = {
    "8 smooth inputs": lambda seed: eight_inputs(None),
    "A noisy model": lambda seed: noisy_plane(),
    "60 inputs": lambda seed: smooth(seed, 60, "sum"),
}


@dataclass
class Timed:
    result: ss.Result
    time: float
    busy: float


def outputs_of(problem, request):
    model = [*(it for it, _ in problem.coarser), problem.model][request.model]
    returned = model(np.array([[*request.inputs.values()]]))
    return {k: it[0] for k, it in returned.items()} if isinstance(returned, dict) else returned[0]


def fails(problem, request, outputs):
    table, layout = read_outputs(outputs, None, UNKNOWN)
    margin = Margin(problem.with_model(problem.model, "fail"))
    return margin(np.array([[*request.inputs.values()]]), table, layout)[0] > 0


def on_the_clock(problem, workers, seed, budget=BUDGET, slower=1):
    """Each worker that is free gets the next request. `busy` is their share of the time."""
    study, rng = ss.Study(problem, TARGET, budget, rng=seed), np.random.default_rng([1, seed])
    prices = [*(it for _, it in problem.coarser), 1]
    now, worked, running = 0.0, 0.0, []
    while not study.done:
        for request in study.ask(min(workers - len(running), budget // 5)):
            outputs = outputs_of(problem, request)
            factor = slower if slower > 1 and fails(problem, request, outputs) else 1
            time = factor * prices[request.model] * rng.lognormal(0, SIGMA)
            heapq.heappush(running, (now + time, request.id, outputs))
        if running:
            n_running = len(running)
            end, id, outputs = heapq.heappop(running)
            worked, now = worked + n_running * (end - now), end
            study.tell(id, outputs)
    return Timed(study.result(), now, worked / workers / now)


def timed(name, workers, runs):
    return [on_the_clock(PROBLEMS[name](it)[0], workers, it) for it in range(runs)]


def describe(runs, alone):
    time = np.mean([it.time for it in runs])
    return [
        sum(it.result.status == "converged" for it in runs),
        f"{np.mean([it.result.n_evaluations for it in runs]):.0f}",
        f"{sum(it.busy * it.time for it in runs) / time / len(runs):.0%}",
        f"{np.mean([it.time for it in alone]) / time:.1f}",
    ]


def sixteen():
    header("16 workers", "Runs", "Converged", "Evaluations", "Busy", "Times sooner than one")
    for name in PROBLEMS:
        row(name, n := seeds(8), *describe(timed(name, 16, n), timed(name, 1, n)))


def scaling():
    header("Problem", "Workers", "Converged", "Evaluations", "Busy", "Times sooner than one")
    for name in PROBLEMS:
        alone = timed(name, 1, n := seeds(4))
        for workers in (1, 4, 16, 64, 1000):
            row(name, workers, *describe(timed(name, workers, n) if workers > 1 else alone, alone))


def trips(problem, seed):
    study, count = ss.Study(problem, TARGET, rng=seed), 0
    while not study.done:
        for request in study.ask(16):
            study.tell(request.id, outputs_of(problem, request))
        count += 1
    return count


def tables():
    header("Inputs", "Runs", "Trips with tables of 16", "At most 4")
    shapes = ("plane", "sum", "parabola", "bowl")
    for inputs in (3, 4, 6):
        problems = (smooth(it, inputs, shapes[it % 4])[0] for it in range(seeds(12)))
        counts = np.array([trips(it, seed) for seed, it in enumerate(problems)])
        row(inputs, len(counts), f"{counts.mean():.1f}", (counts <= 4).sum())


def honesty():
    header("8 workers", "Problems", "Converged", "Wrong", "Covered", "Mean error, in sds")
    chosen = [it for it in HELD_OUT if draw_features(rng_of(it))["inputs"] <= MOST_INPUTS]
    cases = {it: generate(it) for it in chosen[: seeds(100)]}
    for label, slower in ((f"Failing runs take {SLOWER} times as long", SLOWER), ("All alike", 1)):
        runs = [(on_the_clock(it.problem, 8, k, slower=slower), it) for k, it in cases.items()]
        done = [(it.result, case.truth) for it, case in runs if it.result.status == "converged"]
        errors = np.array([np.log(it.probability / truth) / it.cov for it, truth in done])
        covered = np.mean([it.interval()[0] <= truth <= it.interval()[1] for it, truth in done])
        bias = f"{errors.clip(-WRONG, WRONG).mean():+.2f} ± {len(done) ** -0.5:.2f}"
        row(label, len(runs), len(done), (abs(errors) > WRONG).sum(), f"{covered:.0%}", bias)


def reopening():
    """The model is noisy, so that the study goes on for long enough."""
    names = [f"x{i}" for i in range(20)]
    inputs = "".join(f"  {it}: {{distribution: normal, mean: 10, sd: 1}}\n" for it in names)
    header("Journal of 500 runs and 20 inputs", "CPU s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "p.yaml")
        path.write_text(f"inputs:\n{inputs}failure: y > 4\nmodel: {{offline: [y]}}\n")
        problem, journal = ss.load_problem(path).problem, Path(folder, "journal.jsonl")
        study = ss.Study(problem, 0.01, 1000, rng=0, journal=journal)
        for _ in range(500 // 20):
            with study.held():
                for request in study.ask(20):
                    u = np.array([[*request.inputs.values()]]) - 10
                    y = u.sum() / 20**0.5 + 0.05 * u[0, 0] * u[0, 1] + 0.1 * noise_of(u)[0]
                    study.tell(request.id, {"y": y})
        table = Path(folder, "done.csv")
        for words in (["ask", path, "-n", "16"], ["tell", path, table]):
            before = _children_seconds()
            command = [sys.executable, "-m", "subsetsim", *words, "--out", folder]
            lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            row(words[0], _children_seconds() - before)
            ids = [it.split(",")[0] for it in lines.splitlines()[1:]]
            table.write_text("id,y\n" + "".join(f"{it},4.01\n" for it in ids))


def _children_seconds():
    import resource

    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


if __name__ == "__main__":
    main(sixteen, scaling, tables, honesty, reopening)
