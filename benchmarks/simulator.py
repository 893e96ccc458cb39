"""The command line: python benchmarks/simulator.py [calculix] [jobs] [kills] [start]"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import header, main, row

CANTILEVER = Path(__file__).parents[1] / "config/problems/calculix/cantilever.yaml"
SOLVER = """
import sys, time
a, b = map(float, sys.argv[3:])
time.sleep(float(sys.argv[1]))
with open(sys.argv[2], "a") as log:
    log.write(f"{a} {b}\\n")
print(min(3 + 0.1 * (a - b) ** 2 - abs(a + b) / 2**0.5, 6 / 2**0.5 - abs(a - b)))
"""


def command(*words: object) -> list[str]:
    return [sys.executable, "-m", "subsetsim", *map(str, words)]


def run(file: Path, out: Path, *words: object) -> tuple[dict, float]:
    start = time.perf_counter()
    printed = subprocess.run(
        command("run", file, "--out", out, "--json", *words), capture_output=True
    ).stdout
    return json.loads(printed), time.perf_counter() - start


def four_branch(folder: Path, seconds: float) -> Path:
    """A problem file whose solver sleeps, and logs each run that it finishes."""
    (folder / "solver.py").write_text(SOLVER)
    problem = {
        "inputs": {name: {"distribution": "norm"} for name in "ab"},
        "failure": {"below": -4},
        "model": {
            "command": [
                sys.executable,
                "-S",
                "solver.py",
                seconds,
                str(folder / "log"),
                "{{a}}",
                "{{b}}",
            ]
        },
    }
    (folder / "problem.yaml").write_text(json.dumps(problem))
    return folder / "problem.yaml"


def calculix() -> None:
    header("Seed", "Probability", "Solver runs", "Seconds")
    for seed in range(5):
        with tempfile.TemporaryDirectory() as folder:
            result, seconds = run(CANTILEVER, Path(folder), "--seed", seed)
        row(seed, result["probability"], result["n_evaluations"], seconds)


def jobs() -> None:
    header("Seed", "Evaluations, 1 job", "Seconds", "Evaluations, 4 jobs", "Seconds")
    for seed in range(3):
        cells = []
        for k in (1, 4):
            with tempfile.TemporaryDirectory() as folder:
                result, seconds = run(
                    four_branch(Path(folder), 1), Path(folder), "--jobs", k, "--seed", seed
                )
            cells += [result["n_evaluations"], seconds]
        row(seed, *cells)


def kills() -> None:
    """Each kill comes at a random moment after the run has got back to new work."""
    header("Jobs", "Kills", "Evaluations", "Finished solver runs", "Distinct", "Same result")
    rng = np.random.default_rng(0)
    for k in (1, 2):
        with tempfile.TemporaryDirectory() as name:
            folder, killed = Path(name), 0
            file, journal = four_branch(folder, 0.3), folder / "out/journal.jsonl"
            for _ in range(20):
                size = journal.stat().st_size if journal.exists() else 0
                process = subprocess.Popen(
                    command("run", file, "--out", journal.parent, "--jobs", k),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                while process.poll() is None and not (
                    journal.exists() and journal.stat().st_size > size
                ):
                    time.sleep(0.01)
                time.sleep(rng.uniform(0, 0.5 / k))
                killed += process.poll() is None
                process.kill()
                process.wait()
            resumed = run(file, journal.parent, "--jobs", k)[0]
            runs = (folder / "log").read_text().splitlines()
            same = resumed == run(file, folder / "unbroken", "--jobs", k)[0]
        row(k, killed, resumed["n_evaluations"], len(runs), len(set(runs)), same)


def start() -> None:
    header("Command", "Seconds")
    began = time.perf_counter()
    subprocess.run(command("--help"), capture_output=True, check=True)
    row("subsetsim --help", time.perf_counter() - began)


if __name__ == "__main__":
    main(calculix, jobs, kills, start)
