"""The tests that hold a printed number against ours, one for each kind of number."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from reproduction.analysis.measured import Measured, difference, mean, ratio, spread
from reproduction.judging.margins import LEVEL, Margin, can_be_judged

# A scorecard has some 200 rows. At this level, fewer than one of them differs by chance.
STRICT_LEVEL = 0.9973

# The factors within which a number counts as reproduced.
REFERENCE, CONTRAST, STEPS, MEAN, SPREAD, ONE_RUN = 1.01, 1.1, 1.15, 1.25, 1.5, 2.0
# The same for those that are compared by their difference.
EXPONENT, PERCENTAGE_POINTS = 0.25, 10.0


@dataclass(frozen=True)
class Comparison:
    published: str
    ours: Measured
    test: str
    gap: Measured  # what the test makes of the two numbers
    margin: Margin
    verdict: str
    side: str  # of the printed number, on which ours lies


def by_ratio(
    published: str, ours: Measured, factor: float, their_error: float, test: str = "ratio"
) -> Comparison:
    """`their_error` is the standard error of the printed number, as a share of it."""
    value = float(published)
    gap = ratio(ours, Measured(value, their_error * value))
    low, high = (end / value for end in _before_rounding(published))
    return _equivalence(published, ours, test, gap, Margin(low / factor, high * factor), low, high)


def of_means(published: str, ours: Measured, their_runs: float, factor: float = MEAN) -> Comparison:
    """For a mean printed without a spread, which is then taken to be ours, in proportion."""
    return by_ratio(published, ours, factor, _share_with(their_runs, ours))


def of_spreads(published: str, ours: Measured, their_runs: int) -> Comparison:
    """The error of a log spread depends on the runs and the tails, and not on the spread."""
    error = max(_share_with(their_runs, ours), 1 / math.sqrt(2 * (their_runs - 1)))
    return by_ratio(published, ours, SPREAD, error, "log ratio of spreads")


def by_difference(
    published: str, ours: Measured, allowance: float, their_error: float = 0.0
) -> Comparison:
    gap = difference(ours, Measured(float(published), their_error))
    return _equivalence(published, ours, "difference", gap, Margin(-allowance, allowance), 0, 0)


def with_bound(published: str, ours: Measured, allowance: float = 0.0) -> Comparison:
    """For a number that the paper gives as an upper bound."""
    bound = float(published)
    margin = Margin(at_most=bound + allowance)
    return _equivalence(published, ours, "upper bound", ours, margin, -math.inf, bound)


def with_one_run(published: str, ours: Measured, counts: ArrayLike) -> Comparison:
    """Could the printed count be the next of our `counts`, whose mean is `ours`?"""
    logs = np.log(np.maximum(np.asarray(counts, dtype=float), 0.5))  # a stage may take none
    centre = math.exp(mean(logs).value)
    error = centre * math.hypot(mean(logs).error, spread(logs).value)
    return _prediction(published, ours, replace(ours, value=centre, error=error, logarithmic=True))


def with_monte_carlo(published: str, exact: float, samples: float) -> Comparison:
    """Could the printed probability be one Monte Carlo estimate of the exact one?"""
    return _prediction(published, Measured(exact), Measured(exact, math.sqrt(exact / samples)))


def _equivalence(
    published: str, ours: Measured, test: str, gap: Measured, margin: Margin, *equal: float
) -> Comparison:
    """`equal` is the range of gaps that are none at all, but for rounding."""
    verdict, side = "inconclusive", margin.side(gap.value)
    if can_be_judged(gap):
        low, high = gap.interval(STRICT_LEVEL)
        if margin.contains(*gap.interval(LEVEL)):
            verdict = "agrees"
        elif side != "within" and (high < equal[0] or equal[1] < low):
            verdict = "differs"
    return Comparison(published, ours, test, gap, margin, verdict, side)


def _prediction(published: str, ours: Measured, next_run: Measured) -> Comparison:
    printed = Margin(*_before_rounding(published))
    verdict = "inconclusive"
    if can_be_judged(next_run):
        low, high = next_run.interval(LEVEL)
        if printed.excludes(*next_run.interval(STRICT_LEVEL)):
            verdict = "differs"
        elif not printed.excludes(low, high) and high <= ONE_RUN * next_run.value:
            verdict = "agrees"
    side = printed.side(next_run.value)
    return Comparison(published, ours, "prediction of one run", next_run, printed, verdict, side)


def _before_rounding(published: str) -> tuple[float, float]:
    half = 0.5 * 10.0 ** int(Decimal(published).as_tuple().exponent)
    return float(published) - half, float(published) + half


def _share_with(their_runs: float, ours: Measured) -> float:
    """Our relative standard error, had we made the paper's number of runs."""
    if not ours.value:
        return math.nan
    return ours.error / ours.value * math.sqrt(ours.runs / their_runs)
