"""A paper's scorecard: each comparison as a row, with the reason for its verdict."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from reproduction.analysis.measured import Measured
from reproduction.judging.causes import Causes
from reproduction.judging.comparisons import Comparison
from reproduction.judging.margins import FEWEST_RUNS, LEVEL, can_be_judged
from reproduction.publishing.scorecard_page import write_scorecard_page
from reproduction.publishing.words import NOT_RUN_HERE, SCORECARD_COLUMNS, TOO_NOISY


class Scorecard:
    def __init__(self, paper: str, causes: Causes) -> None:
        self.paper, self.causes = paper, causes
        self.rows: list[dict[str, Any]] = []

    def judge(self, item: str, comparison: Comparison, note: str = "") -> None:
        reason, why = "", ""
        if comparison.verdict == "differs":
            reason, why = self.causes.explain(item, comparison.side)
        elif comparison.ours.runs == 0:
            reason, note = NOT_RUN_HERE, ""
        elif comparison.verdict == "inconclusive":
            reason = TOO_NOISY
            why = f"Fewer than {FEWEST_RUNS} runs." * (comparison.ours.runs < FEWEST_RUNS)
        judged = can_be_judged(comparison.gap)
        low, high = comparison.gap.interval(LEVEL) if judged else (math.nan, math.nan)
        self.rows.append(
            self._row(item, comparison.published, comparison.ours)
            | {"verdict": comparison.verdict, "reason": reason, "note": f"{note} {why}".strip()}
            | {"test": comparison.test, "low": low, "high": high, "margin": str(comparison.margin)}
        )

    def set_aside(self, item: str, published: str, ours: Measured, reason: str, note: str) -> None:
        """A number that is shown, but that no test could judge."""
        reason = reason if ours.runs else NOT_RUN_HERE
        judgement = {"verdict": "inconclusive", "reason": reason, "note": note}
        self.rows.append(self._row(item, published, ours) | judgement)

    def write(self, path: str | Path) -> None:
        table = pd.DataFrame(self.rows, columns=SCORECARD_COLUMNS)
        table.to_csv(path, index=False, float_format="%.6g")
        write_scorecard_page(Path(path))

    def _row(self, item: str, published: str, ours: Measured) -> dict[str, Any]:
        return {
            "paper": self.paper,
            "item": item,
            "published": published,
            "reproduced": ours.value,
            "standard_error": ours.error,
            "runs": int(ours.runs) if math.isfinite(ours.runs) else 0,
            "unconverged": ours.unconverged,
        }
