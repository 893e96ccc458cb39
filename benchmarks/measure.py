"""What the benchmarks share: one thread, CPU time after a warm-up, and Markdown rows."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits  # comes with scikit-learn

import subsetsim as ss

threadpool_limits(1)  # the variables above come too late for a script that imported NumPy first


def seeds(default: int) -> int:
    """How many runs a row rests on, unless the variable SEEDS says otherwise."""
    return int(os.environ.get("SEEDS", default))


CASES = {
    "four-branch": ss.benchmarks.four_branch,
    "cantilever": ss.benchmarks.cantilever,
    "oscillator": ss.benchmarks.oscillator,
}


@dataclass
class Measured:
    results: list[Any]
    seconds: float  # mean CPU time of a run
    truth: float

    @property
    def errors(self) -> Any:
        return np.array([result.probability for result in self.results]) / self.truth - 1

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def bias(self) -> str:
        error = self.errors.std(ddof=1) / np.sqrt(len(self.results))
        return f"{self.errors.mean():+.1%} ± {error:.1%}"

    @property
    def evaluations(self) -> float:
        return float(np.mean([result.n_evaluations for result in self.results]))

    @property
    def coverage(self) -> float:
        intervals = (result.interval() for result in self.results)
        return float(np.mean([low <= self.truth <= high for low, high in intervals]))


def replicate(run: Callable[[int], Any], runs: int, truth: float, warm_up: bool = True) -> Measured:
    """Call `run` with the seeds 0, 1, ..."""
    if warm_up:
        run(runs)
    start = time.process_time()
    results = [run(seed) for seed in range(runs)]
    return Measured(results, (time.process_time() - start) / runs, truth)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """What the function returns, and the peak memory of a process that did only that, in MB."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, function, *arguments).result()


def _with_peak_memory(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    value = function(*arguments)
    # Linux only. getrusage would report the peak of the parent process, if that was higher.
    kibibytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return value, int(kibibytes) * 1024 / 1e6


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: Any) -> None:
    texts = (
        f"{c:,.0f}"
        if isinstance(c, float) and c >= 1000
        else f"{c:.3g}"
        if isinstance(c, float)
        else str(c)
        for c in cells
    )
    print(f"| {' | '.join(texts)} |", flush=True)


def main(*parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all of them."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"unknown part {unknown.pop()!r}; choose from {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
