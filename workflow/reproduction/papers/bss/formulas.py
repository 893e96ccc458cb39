"""The test cases of the BSS paper, and its formulas for the cost of subset simulation."""

import math
from typing import Any

CASES = {"four_branch": "Four-branch", "cantilever": "Cantilever", "oscillator": "Oscillator"}
METHODS = {"bss": "BSS", "subset": "subset simulation"}
P0 = 0.1
ILLUSTRATION_SIZE = 1000


def charged_evaluations(m: Any, n_stages: Any) -> Any:
    """What section 4.2.2 charges subset simulation: one evaluation for each new particle."""
    return m * (1 + (n_stages - 1) * (1 - P0))


def subset_evaluations_for(rmse: Any, probability: float) -> Any:
    """(SM10) at the m that reaches this error by (SM11), whose missing square root is restored."""
    n_stages = math.ceil(math.log(probability) / math.log(P0))
    return charged_evaluations(n_stages * (1 - P0) / (P0 * rmse**2), n_stages)
