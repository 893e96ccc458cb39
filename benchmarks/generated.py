"""`estimate` on generated problems, at a target of 5% and a budget of 1,000.

python benchmarks/generated.py run FIRST LAST runs.jsonl    adds a line for each seed that it lacks
python benchmarks/generated.py report runs.jsonl [other.jsonl]

After the file, `budget=10000` or a feature such as `noise=0.02` is held fixed. To record another
version, put its `src` on PYTHONPATH.
"""

import json
import math
import sys
import time
from pathlib import Path

import numpy as np
import yaml
from generated_inputs import KINDS
from generator import FEATURES, generate
from measure import header, row

import subsetsim as ss

TARGET = 0.05
BUDGET = 1000
WRONG = 3.5  # of its own standard deviations


def record(seed, budget=BUDGET, **fixed):
    case = generate(seed, **fixed)
    start = time.process_time()
    line = {"seed": seed, "features": case.features, "truth": case.truth}
    try:
        result = ss.estimate(case.problem, TARGET, budget, rng=seed, jobs=case.features["jobs"])
    except ss.ModelError:
        return line | {"status": "stopped", "cost": budget}
    low, high = result.interval()
    return line | {
        "status": result.status,
        "probability": result.probability,
        "cov": min(result.cov, 1e9),
        "covered": bool(low <= case.truth <= high),
        "cost": result.cost or result.n_evaluations,
        "message": result.message,
        "runs": sum(it.runs for it in result.models) or result.n_evaluations,
        "seconds": round(time.process_time() - start, 2),
    }


def read(path):
    lines = map(json.loads, Path(path).read_text().splitlines()) if Path(path).exists() else ()
    return {line["seed"]: line for line in lines}


def add(seeds, path, **fixed):
    for seed in seeds:
        if seed not in read(path):
            line = json.dumps(record(seed, **fixed))
            with Path(path).open("a") as file:
                file.write(line + "\n")


def run(first, last, path, *settings):
    pairs = (it.split("=") for it in settings)
    fixed = {name: yaml.safe_load(value) for name, value in pairs}
    add(range(int(first), int(last) + 1), path, **fixed)


def is_wrong(line):
    if line["status"] != "converged":
        return False
    return abs(math.log(line["probability"] / line["truth"])) > WRONG * line["cov"]


def summary(lines):
    """A run that an error of the model stopped is charged the whole budget."""
    converged = [it for it in lines if it["status"] == "converged"]
    covered = sum(it["covered"] for it in converged) / max(len(converged), 1)
    cost = np.exp(np.mean([np.log(it["cost"]) for it in lines]))
    seconds, runs = (sum(it.get(key, 0) for it in lines) for key in ("seconds", "runs"))
    shares = (f"{len(converged) / len(lines):.0%}", sum(map(is_wrong, lines)), f"{covered:.0%}")
    return [*shares, f"{cost:.0f}", f"{seconds / max(runs, 1):.3f}"]


def report(*paths):
    """Only seeds that every file has count. A cell has a figure for each file."""
    files = [read(path) for path in paths]
    features = {seed: it["features"] for seed, it in files[0].items()}
    seeds = [seed for seed in features if all(seed in it for it in files)]
    groups = {"all": seeds, "up to 150 inputs": [s for s in seeds if features[s]["inputs"] <= 150]}
    for name, values in (FEATURES | {"extra": KINDS}).items():
        for value in values:
            groups[f"{name}: {value}"] = [s for s in seeds if features[s].get(name) == value]
    header("Problems", "Count", "Converged", "Wrong", "Covered", "Cost", "CPU s a run")
    for name, group in groups.items():
        if group:
            columns = zip(*(summary([it[seed] for seed in group]) for it in files), strict=True)
            row(name, len(group), *(" / ".join(map(str, column)) for column in columns))


if __name__ == "__main__":
    if sys.argv[1:2] not in (["run"], ["report"]):
        sys.exit(__doc__)
    {"run": run, "report": report}[sys.argv[1]](*sys.argv[2:])
