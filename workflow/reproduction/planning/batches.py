"""Splits replicates into jobs, around the batches that are already on disk."""

import math
import re
from pathlib import Path


def batch_size(runs: int, seconds_each: float, job_seconds: float) -> int:
    """Of equal batches that last at most `job_seconds`, unless one replicate lasts longer."""
    most = max(1, int(job_seconds / seconds_each))
    return math.ceil(runs / math.ceil(runs / most))


def batch_files(folder: str, runs: int, size: int) -> list[str]:
    """Files named `<first>-<last>.csv` that hold replicates 0 to runs - 1, each once.

    Finished batches keep their place, so a change of `runs` or `size` repeats no work.
    """
    names = (re.fullmatch(r"(\d+)-(\d+)", path.stem) for path in Path(folder).glob("*.csv"))
    finished = dict(sorted((int(name[1]), int(name[2])) for name in names if name))
    files, first = [], 0
    while first < runs:
        limits = [first + size, runs, *(start for start in finished if start > first)]
        last = finished.get(first, min(limits) - 1)
        files.append(f"{folder}/{first}-{last}.csv")
        first = last + 1
    return files
