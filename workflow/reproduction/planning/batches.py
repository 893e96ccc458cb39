"""Splits replicates into jobs, around the batches that are already on disk."""

import math
import re
from pathlib import Path


def batch_size(runs: int, seconds_each: float, job_seconds: float) -> int:
    """Of equal batches that last at most `job_seconds`, unless one replicate lasts longer."""
    most = max(1, int(job_seconds / seconds_each))
    return math.ceil(runs / math.ceil(runs / most))


def finished_batches(folder: Path, suffix: str = ".csv") -> dict[int, int]:
    """By the first replicate of each, its last."""
    stems = (path.name.removesuffix(suffix) for path in folder.glob(f"*{suffix}"))
    names = (re.fullmatch(r"(\d+)-(\d+)", stem) for stem in stems)
    return dict(sorted((int(name[1]), int(name[2])) for name in names if name))


def batch_files(folder: str, runs: int, size: int, start: int = 0) -> list[str]:
    """Files named `<first>-<last>.csv` that hold replicates `start` to runs - 1, each once.

    Finished batches keep their place, so a change of `runs` or `size` repeats no work.
    """
    if start >= runs:
        return []
    finished, files = finished_batches(Path(folder)), []
    first = min((it for it, last in finished.items() if it <= start <= last), default=start)
    while first < runs:
        limits = [first + size, runs, *(it for it in finished if it > first)]
        last = finished.get(first, min(limits) - 1)
        files.append(f"{folder}/{first}-{last}.csv")
        first = last + 1
    return files
