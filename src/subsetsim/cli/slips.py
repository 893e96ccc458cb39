"""Signs in a finished run that the problem file does not say what its author meant."""

from collections.abc import Iterator

import numpy as np

from subsetsim.arguments import Array
from subsetsim.evaluation.journal import Journal
from subsetsim.problem import Problem
from subsetsim.result import Result

# Beyond these, no method moves one input at a time, or many inputs are expected to be idle.
_MOST_RUNS, _MOST_INPUTS = 500, 40


def slips_shown_by(result: Result, problem: Problem, journal: Journal) -> Iterator[str]:
    if result.probability > 0.5:
        yield "most inputs fail. Check that 'failure' says when it fails, and not when it passes."
    names = [problem.space.names[column] for column in problem.simulator.columns]
    if result.evaluated_points is None or not 0 < len(names) <= _MOST_INPUTS:
        return
    points, outputs = journal.evaluations() if journal.path.exists() else (np.empty(0), {})
    if not len(points):
        return
    table = np.column_stack([*outputs.values()] if isinstance(outputs, dict) else [outputs])
    runs = points[:_MOST_RUNS], table[:_MOST_RUNS]
    if idle := [name for column, name in enumerate(names) if _idle(column, *runs)]:
        yield (
            f"no output changed when only {' or only '.join(idle)} did. If one should have, check "
            "that the model reads it, and prints enough digits. An input that is lost there can "
            "make the probability far too low."
        )


def _idle(column: int, points: Array, outputs: Array) -> bool:
    """Whether some runs differ in this input alone, and all that do have the same outputs."""
    same = points[:, None] == points
    first, second = np.nonzero(~same[..., column] & (same.sum(axis=2) == points.shape[1] - 1))
    return bool(len(first)) and np.array_equal(outputs[first], outputs[second])
