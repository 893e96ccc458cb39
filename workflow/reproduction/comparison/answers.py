"""What a method may return, as one row."""

import math
from numbers import Real
from typing import Any

from scipy import special

from subsetsim.result import Result

_Z = float(special.ndtri(0.975))
NO_ANSWER = {"probability": math.nan, "low": math.nan, "high": math.nan, "converged": False}


def answer_row(answer: Any) -> dict[str, Any]:
    """`low` and `high` are NaN if the method gives no error bar."""
    if isinstance(answer, Result):
        interval = (math.nan, math.nan) if answer.is_approximation else answer.interval()
        probability, converged = answer.probability, answer.status == "converged"
    else:
        probability, cov = answer if _is_a_pair(answer) else (answer, math.nan)
        if not (_is_a_number(probability) and _is_a_number(cov)):
            wanted = "a Result, a probability, or a probability and its cov"
            raise TypeError(f"the method must return {wanted}, not {answer!r:.60}")
        interval, converged = _lognormal_interval(float(probability), float(cov)), True
    if math.isnan(probability):
        return {**NO_ANSWER, "outcome": "no_answer"}
    if not 0 <= probability <= 1:
        raise ValueError(f"the method returned {probability:.4g}, which is no probability")
    low, high = interval
    row = {"probability": float(probability), "low": low, "high": high, "converged": converged}
    return {**row, "outcome": "answered"}


def _is_a_number(value: Any) -> bool:
    return isinstance(value, Real) or getattr(value, "shape", None) == ()


def _is_a_pair(answer: Any) -> bool:
    return isinstance(answer, tuple) and len(answer) == 2


def _lognormal_interval(probability: float, cov: float) -> tuple[float, float]:
    if math.isnan(cov):
        return math.nan, math.nan
    if math.isinf(cov):
        return 0.0, 1.0
    factor = math.exp(_Z * math.sqrt(math.log1p(cov * cov)))
    return probability / factor, probability * factor
