"""Large logs, files, rows and results: python benchmarks/sizes.py [files] [rows] [inputs]"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import header, in_new_process, main, row
from scipy import stats

import subsetsim as ss

PROBLEM = """
inputs: {a: {distribution: norm}}
failure: {above: 3}
model: {command: [%s], files: [%s], output: {pattern: 'U = +([-+0-9.E]+)'}}
"""


def _one_run(path):
    model, start = ss.load_problem(path).problem.model, time.process_time()
    model.folder = path.with_name("runs")
    model(np.array([0.5]))
    return time.process_time() - start


def files():
    header("One run", "CPU s", "Peak MB")
    cases = {
        "A short log": (1, "cat, big, small", "small"),
        "A log of 200 MB, with a match in each line": (200, "cat, big, small", "small"),
        "A deck of 990 MB": (990, "tail, -1, big", "big"),
    }
    for name, (megabytes, command, listed) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            with Path(folder, "big").open("w") as file:
                file.writelines("step, U = 1.234E-03\n" * 50_000 for _ in range(megabytes))
                file.write("U = {{a}}\n")
            Path(folder, "small").write_text("U = {{a}}\n")
            command = command.replace("big, small", f"{folder}/big, small")
            (path := Path(folder, "p.yaml")).write_text(PROBLEM % (command, listed))
            row(name, *in_new_process(_one_run, path))


def _timed(problem, budget=300):
    start = time.process_time()
    result = ss.estimate(problem, 0.05, budget, rng=0)
    seconds = time.process_time() - start
    return result.status, result.n_evaluations, seconds, len(json.dumps(result.to_dict())) / 1e6


def rows():
    header("Members of a row", "Status", "Evaluations", "CPU s", "MB of result")
    for length in (2000, 20_000):
        t = np.linspace(0, 1, length)

        def model(x, t=t):
            bending = (10 + x[:, :1]) * np.sin(np.pi * t) * np.exp(0.1 * x[:, 1:2] * t)
            return {"s": bending + x[:, 2:] * t**2}

        row(length, *_timed(ss.Problem(model, [stats.norm()] * 3, failure="max(s) > 15.5")))


def inputs():
    header("Inputs", "Status", "Evaluations", "CPU s", "MB of result")
    row(10_000, *_timed(ss.Problem(lambda x: x[:, :5].sum(axis=1), [stats.norm()] * 10_000, 8.0)))


if __name__ == "__main__":
    main(files, rows, inputs)
