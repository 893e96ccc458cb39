"""A statistic of replicates with its uncertainty, and how such statistics combine."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special


@dataclass(frozen=True)
class Measured:
    value: float
    error: float = 0.0
    runs: float = math.inf  # of the smallest experiment behind it; infinite for an exact value
    freedom: float = math.inf  # the degrees of freedom of `error`
    logarithmic: bool = False  # whether its logarithm is the nearer to normal
    unconverged: int = 0

    def interval(self, level: float) -> tuple[float, float]:
        reach = float(special.stdtrit(min(self.freedom, 1e9), (1 + level) / 2)) * self.error
        if self.logarithmic and self.value > 0:
            factor = math.exp(min(reach / self.value, 100))
            return self.value / factor, self.value * factor
        return self.value - reach, self.value + reach

    def times(self, factor: float) -> Self:
        return replace(self, value=self.value * factor, error=self.error * abs(factor))

    def among(self, *experiments: pd.DataFrame) -> Self:
        """Adds the unconverged runs of these experiments to the count."""
        count = sum(int((runs.status != "converged").sum()) for runs in experiments)
        return replace(self, unconverged=self.unconverged + count)


NOT_RUN = Measured(math.nan, math.nan, runs=0)


def of_means(
    function: Callable[..., Any], *columns: ArrayLike, logarithmic: bool = False
) -> Measured:
    """A function of the means of columns that share their runs. The jackknife keeps the pairing."""
    table = np.array(columns, dtype=float)
    n = table.shape[1]
    if n == 0:
        return NOT_RUN
    with np.errstate(all="ignore"):  # what cannot be computed is left as NaN, and not judged
        value = float(function(*table.mean(axis=1)))
        without_one = function(*((table.sum(axis=1, keepdims=True) - table) / (n - 1)))
        if logarithmic:
            without_one = value * np.log(without_one)
        error = float(np.sqrt((n - 1) * np.var(without_one)))
    return Measured(value, error, n, n - 1, logarithmic)


def mean(values: ArrayLike) -> Measured:
    return of_means(lambda average: average, values)


def mean_count(counts: ArrayLike) -> Measured:
    """Counts that are all equal do not show that the next one would be."""
    found = mean(counts)
    return _error_at_least(found, 1 / found.runs) if found.runs else found


def paired_ratio(top: ArrayLike, bottom: ArrayLike) -> Measured:
    return of_means(np.divide, top, bottom, logarithmic=True)


def spread(values: ArrayLike) -> Measured:
    """Few runs understate their own tails, so the error is at least that for normal values."""
    values = np.asarray(values, dtype=float)
    n = len(values)
    if n < 3:
        return Measured(float(values.std(ddof=1)), math.nan, n) if n == 2 else NOT_RUN
    centred = values - values.mean()
    found = of_means(
        lambda first, second: np.sqrt((second - first**2) * n / (n - 1)),
        centred,
        centred**2,
        logarithmic=True,
    )
    return _error_at_least(found, found.value / math.sqrt(2 * (n - 1)))


def rmse(errors: ArrayLike) -> Measured:
    errors = np.asarray(errors, dtype=float)
    found = of_means(np.sqrt, errors**2, logarithmic=True)
    if found.runs < 2 or not found.value:
        return found
    return _error_at_least(found, normal_rmse_error(errors.mean(), errors.std(ddof=1), len(errors)))


def normal_rmse_error(bias: float, sd: float, runs: int) -> float:
    return sd * math.sqrt((sd**2 / 2 + bias**2) / (runs * (sd**2 + bias**2)))


def bias_over_spread(errors: ArrayLike) -> Measured:
    errors = np.asarray(errors, dtype=float)
    n = len(errors)
    if n < 2:
        return NOT_RUN
    found = of_means(
        lambda first, second: first / np.sqrt((second - first**2) * n / (n - 1)), errors, errors**2
    )
    return _error_at_least(found, 1 / math.sqrt(n))


def combined(function: Callable[..., Any], *parts: Measured, logarithmic: bool = False) -> Measured:
    """A function of independent statistics, by the delta method and Satterthwaite's freedom."""
    if not parts or min(part.runs for part in parts) == 0:
        return NOT_RUN
    values, errors, freedoms = np.array([(it.value, it.error, it.freedom) for it in parts]).T
    step = 1e-3
    with np.errstate(all="ignore"):
        value = float(function(*values))
        moves = np.diag(step * errors)
        effects = [function(*(values + move)) - function(*(values - move)) for move in moves]
        variances = (np.array(effects) / (2 * step)) ** 2
        shares = variances / variances.sum()
        freedom = float(1 / np.sum(shares**2 / freedoms)) if variances.any() else math.inf
    return Measured(
        value,
        math.sqrt(variances.sum()),
        min(part.runs for part in parts),
        freedom,
        logarithmic,
        sum(part.unconverged for part in parts),
    )


def ratio(top: Measured, bottom: Measured) -> Measured:
    return combined(np.divide, top, bottom, logarithmic=True)


def difference(first: Measured, second: Measured) -> Measured:
    return combined(np.subtract, first, second)


def average(parts: Sequence[Measured]) -> Measured:
    return combined(lambda *values: np.mean(values), *parts)


def exponent(x: ArrayLike, y: Sequence[Measured]) -> Measured:
    """The slope of log y on log x."""
    return combined(lambda *values: power_law(x, values)[0], *y)


def power_law(x: ArrayLike, y: ArrayLike) -> tuple[float, float]:
    """The slope and the intercept of log y on log x."""
    log_x, log_y = np.log(x), np.log(y)
    centred = log_x - log_x.mean()
    slope = centred @ log_y / (centred @ centred)
    return slope, log_y.mean() - slope * log_x.mean()


def _error_at_least(found: Measured, least: float) -> Measured:
    return replace(found, error=float(np.maximum(found.error, least)))
