"""The number behind each claim of config/claims.yaml."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reproduction.analysis.measured import (
    Measured,
    average,
    bias_over_spread,
    combined,
    mean_count,
    normal_rmse_error,
    ratio,
    rmse,
    spread,
)
from reproduction.judging.claims import Cases, write_claims
from reproduction.papers.bss.data import BssData
from reproduction.papers.bss.formulas import CASES
from reproduction.papers.bss.measures import (
    EXAMPLE_SIZE,
    by_size,
    errors,
    evaluations_for,
    exponent_of_m,
)

data = BssData(snakemake.input)


def in_each_case(measure: Callable[[str], Measured]) -> Cases:
    return {title: measure(case) for case, title in CASES.items()}


def smart(case: str) -> tuple[Measured, Measured]:
    """Its RMSE and its evaluations."""
    row = data.smart.set_index("case").loc[case]
    runs = int(row.runs)
    error = max(row.rmse_se, normal_rmse_error(row.bias, row.spread, runs))
    return (
        Measured(row.rmse, error, runs, runs - 1, unconverged=runs - int(row.converged)),
        Measured(row.n_evaluations, row.n_evaluations_se, runs, runs - 1),
    )


def saving_over_subset() -> Cases:
    runs = data.replicates("bss", "four_branch", EXAMPLE_SIZE)
    subset = evaluations_for(data, "subset", "four_branch", rmse(errors(data, runs)))
    return {"": ratio(subset, mean_count(runs.n_evaluations).among(runs))}


def saving_over_smart() -> Cases:
    def saving(case: str) -> Measured:
        error, evaluations = smart(case)
        return ratio(evaluations, evaluations_for(data, "bss", case, error))

    return in_each_case(saving)


def smart_over_subset() -> Cases:
    def saving(case: str) -> Measured:
        error, evaluations = smart(case)
        return ratio(evaluations_for(data, "subset", case, error), evaluations)

    return in_each_case(saving)


def cost_of_accuracy() -> Cases:
    def cost_exponent(case: str) -> Measured:
        cost = exponent_of_m(data, "bss", case, lambda runs: mean_count(runs.n_evaluations))
        error = exponent_of_m(data, "bss", case, lambda runs: rmse(errors(data, runs)))
        return combined(lambda cost, error: -cost / error, cost, replace(error, unconverged=0))

    return in_each_case(cost_exponent)


def variance_rate() -> Cases:
    def rate(case: str) -> Measured:
        return exponent_of_m(data, "bss", case, lambda runs: spread(runs.probability)).times(2)

    return in_each_case(rate)


def negligible_bias() -> Cases:
    half, cases = len(data.sizes) // 2, {}
    for case, title in CASES.items():
        shares = by_size(
            data, "bss", case, lambda runs: bias_over_spread(errors(data, runs)).among(runs)
        )
        cases[f"{title}, smaller m"] = average(shares[:half])
        cases[f"{title}, larger m"] = average(shares[half:])
    return cases


def tenfold_growth(column: str) -> Cases:
    def growth(case: str) -> Measured:
        rate = exponent_of_m(data, "bss", case, lambda runs: mean_count(runs[column]))
        return combined(lambda power: np.power(10, power), rate, logarithmic=True)

    return in_each_case(growth)


def intermediate_evaluations() -> Cases:
    return tenfold_growth("n_intermediate")


def final_evaluations() -> Cases:
    return tenfold_growth("n_final")


write_claims(
    snakemake,
    "bss",
    [
        saving_over_subset,
        saving_over_smart,
        smart_over_subset,
        cost_of_accuracy,
        variance_rate,
        negligible_bias,
        intermediate_evaluations,
        final_evaluations,
    ],
)
