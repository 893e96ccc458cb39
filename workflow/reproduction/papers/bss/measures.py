"""Statistics of the BSS paper's runs that its claims and its scorecard share."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from reproduction.analysis.measured import (
    NOT_RUN,
    Measured,
    combined,
    exponent,
    mean_count,
    power_law,
    rmse,
)
from reproduction.papers.bss.data import BssData

EXAMPLE_SIZE = 8000  # of the example that ends section 4.3.2
FEWEST_SIZES = 3  # for a power law


def errors(data: BssData, runs: pd.DataFrame) -> pd.Series:
    return runs.probability / runs.case.map(data.references.quadrature) - 1


def by_size(
    data: BssData, method: str, case: str, statistic: Callable[[pd.DataFrame], Measured]
) -> list[Measured]:
    return [statistic(data.replicates(method, case, m)) for m in data.sizes]


def exponent_of_m(
    data: BssData, method: str, case: str, statistic: Callable[[pd.DataFrame], Measured]
) -> Measured:
    if len(data.sizes) < FEWEST_SIZES:
        return NOT_RUN
    found = exponent(data.sizes, by_size(data, method, case, statistic))
    return found.among(data.replicates(method, case))


def evaluations_for(data: BssData, method: str, case: str, target: Measured) -> Measured:
    """Those charged for this RMSE, by the power laws in m that the RMSE and the charge follow."""
    if len(data.sizes) < FEWEST_SIZES:
        return NOT_RUN

    def at_target(wanted: float, *curves: float) -> float:
        (error_slope, error_level), (slope, level) = (
            power_law(data.sizes, curve) for curve in np.split(np.array(curves), 2)
        )
        return np.exp(level + slope * (np.log(wanted) - error_level) / error_slope)

    rmses = by_size(data, method, case, lambda runs: rmse(errors(data, runs)))
    charges = by_size(data, method, case, lambda runs: mean_count(runs.n_charged))
    found = combined(at_target, target, *rmses, *charges, logarithmic=True)
    return found.among(data.replicates(method, case))
