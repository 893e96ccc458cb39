"""Statistics of the thesis's runs that its claims and its scorecard share."""

import pandas as pd

from reproduction.papers.thesis.data import ThesisData

# Sections 3.5.2 and 4.4.
CRITERIA_SIZE, CRITERIA_STEPS = 30_000, 200
CHAPTER_4_SIZE = 1000
BASELINE = "sur1-m500"


def settling_steps(data: ThesisData, gamma: float) -> pd.DataFrame:
    """n_γ by run and strategy, or NaN if unsettled. With another sample size, there are no runs."""
    steps = data.criteria.pivot(index="replicate", columns="strategy", values=f"n_{gamma}")
    size = int(data.criteria.setting.iloc[0].split("-")[0])
    return steps if size == CRITERIA_SIZE else steps.iloc[:0]
