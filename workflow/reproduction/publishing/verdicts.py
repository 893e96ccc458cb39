"""The rule that judges a published number against ours. `scorecard` words it."""

import math
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

from reproduction.publishing.scorecard import COLUMNS, write_scorecard_page

THREE_SIGMA = stats.norm.cdf(3)
FEWEST_RUNS = 10
WIDEST_MARGIN = 0.5


def verdict(
    published: str, ours: float, error: float, their_error: float, runs: float = math.inf
) -> str:
    """`runs` is how many runs the errors were estimated from; infinite if they are known."""
    if runs < FEWEST_RUNS or not math.isfinite(ours + error + their_error):
        return "inconclusive"
    rounding = 0.5 * 10.0 ** int(Decimal(published).as_tuple().exponent)
    factor = stats.t.ppf(THREE_SIGMA, min(runs, 1e9) - 1)
    if abs(ours - float(published)) > rounding + factor * math.hypot(error, their_error):
        return "differs"
    too_noisy = factor * error > max(WIDEST_MARGIN * abs(float(published)), rounding)
    return "inconclusive" if too_noisy else "agrees"


class Scorecard:
    """The rows of one paper."""

    def __init__(self, paper: str) -> None:
        self.paper = paper
        self.rows: list[dict[str, Any]] = []

    def judge(
        self,
        item: str,
        published: str,
        ours: tuple[float, float],
        runs: int,
        their_runs: float,
        note: str = "",
        error_is_known: bool = False,
        their_error: float | None = None,
    ) -> None:
        """`ours` is a value and its standard error, and the paper's is from `their_runs` runs."""
        value, error = ours
        if their_error is None:
            their_error = error * math.sqrt(runs / their_runs)
        outcome = verdict(
            published, value, error, their_error, math.inf if error_is_known else runs
        )
        if outcome == "inconclusive":
            reason = "Too few runs to judge." if runs < FEWEST_RUNS else "Too noisy to judge."
            reason = reason if math.isfinite(value) else "Not run at this scale."
            note = f"{reason} {note}".strip()
        self._add(item, published, ours, runs, outcome, note)

    def show(
        self, item: str, published: str, ours: tuple[float, float], runs: int, why: str
    ) -> None:
        """A number that is shown but not judged."""
        note = why if math.isfinite(ours[0]) else f"Not run at this scale. {why}"
        self._add(item, published, ours, runs, "inconclusive", note)

    def _add(
        self, item: str, published: str, ours: tuple[float, float], runs: int, *judgement: str
    ) -> None:
        row = (self.paper, item, published, *ours, runs, *judgement)
        self.rows.append(dict(zip(COLUMNS, row, strict=True)))

    def write(self, path: str | Path) -> None:
        pd.DataFrame(self.rows).to_csv(path, index=False, float_format="%.6g")
        write_scorecard_page(Path(path))
