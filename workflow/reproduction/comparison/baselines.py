"""The stored experiments of the BSS paper, as curves to draw beside a comparison."""

import math
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from reproduction.analysis.summaries import read_batches, root_mean_square
from reproduction.stored import how_made

_COLUMNS = ["method", "problem", "setting", "runs", "evaluations", "rmse", "rmse_se", "made"]


def baselines(files: Iterable[str], references: pd.DataFrame) -> pd.DataFrame:
    """A row for each experiment. Their folders end in the method, the case and the setting."""
    by_folder: dict[Path, list[str]] = {}
    for file in files:
        by_folder.setdefault(Path(file).parent, []).append(file)
    truths, rows = references.set_index("problem").reference, []
    for folder, batches in by_folder.items():
        method, case, setting = folder.parts[-3:]
        runs = read_batches(batches, math.inf)
        rmse = root_mean_square(runs.probability / truths[case] - 1)
        made = "; ".join(dict.fromkeys(how_made(Path(it)) for it in batches))
        rows.append([method, case, setting, len(runs), runs.n_evaluations.mean(), *rmse, made])
    return pd.DataFrame(rows, columns=_COLUMNS)
