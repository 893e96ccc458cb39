"""The aggregated results of the BSS paper, as its figures, tables and scorecard read them."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from reproduction.analysis.summaries import LIST_COLUMNS, line_fit


class BssData:
    def __init__(self, inputs: Any) -> None:
        self.references = pd.read_csv(inputs.references, index_col="case")
        self.runs = pd.read_csv(inputs.runs, dtype=LIST_COLUMNS)
        self.summary = pd.read_csv(inputs.summary)
        self.smart = pd.read_csv(inputs.smart)
        self.illustration = json.loads(Path(inputs.illustration).read_text(encoding="utf-8"))
        self.n_runs = int(self.summary.runs.min())
        self.sizes = sorted(set(self.summary.m))

    @property
    def basis(self) -> str:
        return f"{self.n_runs} runs at each m from {self.sizes[0]:,} to {self.sizes[-1]:,}."

    def curve(self, method: str, case: str) -> pd.DataFrame:
        """The summary, indexed by m."""
        chosen = (self.summary.method == method) & (self.summary.case == case)
        return self.summary[chosen].set_index("m").sort_index()

    def replicates(self, method: str, case: str, m: int | None = None) -> pd.DataFrame:
        chosen = (self.runs.method == method) & (self.runs.case == case)
        return self.runs[chosen if m is None else chosen & (self.runs.m == m)]

    def overhead_regression(self) -> dict[str, float]:
        """(SM7), over all runs of BSS."""
        runs = self.runs[self.runs.method == "bss"]
        work = runs.m * (runs.n_evaluations - runs.n_initial)
        return {**line_fit(work, runs.cpu_seconds), "runs": len(runs)}
