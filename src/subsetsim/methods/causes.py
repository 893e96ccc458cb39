"""Which comparisons of a failure condition hold where it fails."""

import numpy as np

from subsetsim.arguments import Array, Mask
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.kriging import reml
from subsetsim.problem.condition import Condition

_MOST_FITTED = 300  # of the latest evaluations, which lie nearest to failure


def causes(
    limit_state: LimitState, condition: Condition, failing: Array
) -> dict[str, float] | None:
    """Exact if the failing points were evaluated, and otherwise by kriging each comparison."""
    held = limit_state.holding(failing)
    if 2 * len(held) < len(failing) and len(limit_state.points):
        recorded = (limit_state.inputs, limit_state.table, limit_state.layout)
        margins = limit_state.margin.of_comparisons(*recorded)
        points, failing = map(limit_state.problem.space.centred, (limit_state.points, failing))
        columns = [_predicted(points, it.max(axis=1), failing) for it in margins]
        held = np.column_stack(columns)
    return shares(condition, held.mean(axis=0)) if len(held) else None


def shares(condition: Condition, values: Array) -> dict[str, float]:
    return dict(zip((it.text for it in condition.comparisons), values.tolist(), strict=True))


def _predicted(points: Array, margins: Array, failing: Array) -> Mask:
    rows = np.flatnonzero(np.isfinite(margins))[-_MOST_FITTED:]
    if len(rows) < 3:
        return np.zeros(len(failing), dtype=bool)
    return reml.fit(points[rows], margins[rows]).predict(failing)[:, 0] > 0
