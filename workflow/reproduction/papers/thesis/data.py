"""The aggregated results of the thesis, as its figures, tables and scorecard read them."""

import json
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import subsetsim as ss
from reproduction.analysis.summaries import LIST_COLUMNS, accuracy, mean_and_error

Estimate = tuple[float, float]


def illustration(inputs: Any) -> dict[str, Any]:
    return json.loads(Path(inputs.illustration).read_text(encoding="utf-8"))


def exact(case: str) -> float:
    return getattr(ss.benchmarks, case)().exact_probability


class ThesisData:
    def __init__(self, inputs: Any) -> None:
        self.inputs = inputs
        self.criteria = pd.read_csv(inputs.criteria)
        self.runs = pd.read_csv(inputs.runs, dtype=LIST_COLUMNS)
        self.first_size = int(self.runs.m[self.runs.method == "subset"].iloc[0])

    @cached_property
    def published(self) -> dict[str, Any]:
        return yaml.safe_load(Path(self.inputs.published).read_text(encoding="utf-8"))["thesis"]

    def settling_times(self, strategy: str, gamma: float) -> pd.Series:
        """n_γ of each run, which is NaN if it never settled."""
        return self.criteria[f"n_{gamma}"][self.criteria.strategy == strategy]

    def replicates(self, case: str, method: str, m: int | None) -> pd.DataFrame:
        runs = self.runs[(self.runs.case == case) & (self.runs.method == method)]
        return runs if m is None else runs[runs.m == m]

    def stage_means(self, case: str, method: str, m: int, n_stages: int) -> list[Estimate]:
        """Of the first n_stages - 1 intermediate stages, and of each run's last."""
        counts = [
            list(map(int, text.split()))
            for text in self.replicates(case, method, m).stage_evaluations
        ]
        intermediate = ([run[t] for run in counts if t < len(run) - 1] for t in range(n_stages - 1))
        return [*map(mean_and_error, intermediate), mean_and_error([run[-1] for run in counts])]

    def statistics(self, case: str, method: str, m: int | None) -> dict[str, Estimate]:
        """The columns of Tables 4.4, 4.7 and 4.11."""
        names = ("Least N", "Most N", "Mean", "sd", "Bias (%)", "cov (%)")
        runs, truth = self.replicates(case, method, m), exact(case)
        if not len(runs):
            return dict.fromkeys(names, (nan, nan))
        found = accuracy(runs, truth)
        spread = np.array([found["spread"], found["spread_se"]])
        values = (
            (runs.n_charged.min(), nan),
            (runs.n_charged.max(), nan),
            mean_and_error(runs.probability),
            tuple(truth * spread),
            (100 * abs(found["bias"]), 100 * found["bias_se"]),
            tuple(100 * spread),
        )
        return dict(zip(names, values, strict=True))


def variants(case: str, method: str) -> list[str]:
    """Where the sources give BSS two readings that lead to different results, we run both."""
    second = {"thesis_cantilever": ["bss_psam"], "four_branch": ["bss_solved"]}
    return [method, *second.get(case, [])] if method == "bss" else [method]


def row_key(key: str) -> tuple[str, int | None]:
    method, _, m = key.partition("/")
    return method, int(m) if m else None
