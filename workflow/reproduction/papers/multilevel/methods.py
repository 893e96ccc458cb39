"""The paper's three estimators, as arguments of `multilevel_subset_simulation`."""

from typing import Any

import subsetsim as ss

# The toy's are the paper's. It prints no others: these give ratios of about 0.1.
SINGLE_LEVEL_THRESHOLDS = {
    "toy": [2.5, 1.8, 1, 0.5, 0],
    "brownian": [2.5, 1.6, 1, 0.45, 0],
    "darcy": [0.23, 0.105, 0.04, 0],
}


def estimator_arguments(
    example: str, estimator: str, level: int, refinement: str = "estimated"
) -> dict[str, Any]:
    """`refinement` concerns Darcy flow alone, and is by default the rule of section 6.3."""
    if example == "brownian":
        problem, levels = ss.benchmarks.brownian(level), [4, 4, *range(4, level + 1)]
    else:
        problem = ss.benchmarks.darcy(refinement) if example == "darcy" else ss.benchmarks.toy()
        levels = list(range(1, level + 1))
    if estimator == "multilevel":
        return {"problem": problem, "levels": levels}
    thresholds = SINGLE_LEVEL_THRESHOLDS[example]
    return {
        "problem": problem,
        "levels": [level] * len(thresholds),
        "thresholds": thresholds,
        "selective": estimator == "selective",
    }
