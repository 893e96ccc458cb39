"""How a journal scales: python benchmarks/journal.py"""

import tempfile
import time
from pathlib import Path

import numpy as np
from measure import header, in_new_process, main, row
from scipy import stats

import subsetsim as ss


def sample(path: Path, m: int, drift: float = 0.0) -> float:
    """One line for each evaluation, as a solver gives. `drift` stands for another processor."""
    laws = [stats.norm(3 * (1 + drift), 2)] * 4
    problem = ss.Problem(np.sum, laws, 20, vectorized=False)
    journal, start = ss.Journal(path, model_id="sum"), time.process_time()
    ss.monte_carlo(problem, m, journal=journal, rng=0)
    assert journal.n_written in (0, m)
    return time.process_time() - start


def resuming() -> None:
    header("Evaluations", "Rounding", "CPU s to open and resume", "MB above an empty journal's")
    with tempfile.TemporaryDirectory() as folder:
        empty = in_new_process(sample, Path(folder, "empty"), 1)[1]
        for m in (10**5, 10**6):
            in_new_process(sample, path := Path(folder, str(m)), m)
            for rounding, drift in (("the same", 0), ("another", 1e-14)):
                seconds, megabytes = in_new_process(sample, path, m, drift)
                row(f"{m:,}", rounding, seconds, megabytes - empty)


if __name__ == "__main__":
    main(resuming)
