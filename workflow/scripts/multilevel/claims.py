"""The number behind each claim of config/claims.yaml."""

from reproduction.analysis.measured import difference, ratio
from reproduction.judging.claims import Cases, write_claims
from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import BROWNIAN_TOL, DARCY_TOL
from reproduction.papers.multilevel.measures import (
    DARCY_Q,
    cost_exponent,
    darcy_exponent,
    darcy_gain,
    darcy_rmse,
    darcy_spread,
    error_over_tol,
    runs_at,
    work,
)
from reproduction.papers.multilevel.readings import CUT_SERIES, DarcyReading

data = MultilevelData(snakemake.input)


def selective_rate() -> Cases:
    return {"": difference(*(cost_exponent(data, "toy", it) for it in ("plain", "selective")))}


def toy_rate(axis: str, tolerances: str) -> Cases:
    how = {"on_rmse": axis == "rmse", "on_all": tolerances == "all"}
    return {"": cost_exponent(data, "toy", "multilevel", **how)}


def brownian_gain(paths: str) -> Cases:
    reading = CUT_SERIES if paths == CUT_SERIES else ""
    plain, multilevel = (
        work(runs_at(data, "brownian", it, BROWNIAN_TOL, reading=reading))
        for it in ("plain", "multilevel")
    )
    return {"": ratio(plain, multilevel)}


def brownian_error(paths: str) -> Cases:
    reading = CUT_SERIES if paths == CUT_SERIES else ""
    return {"": error_over_tol(data, "brownian", BROWNIAN_TOL, reading)}


def darcy_gain_over_plain(*options: str) -> Cases:
    return {"": darcy_gain(data, "plain", DARCY_Q, DarcyReading(*options))}


def darcy_gain_over_selective(*options: str) -> Cases:
    return {"": darcy_gain(data, "selective", DARCY_Q, DarcyReading(*options))}


def darcy_gain_of_selective(*options: str) -> Cases:
    return {"": darcy_gain(data, "plain", DARCY_Q, DarcyReading(*options), of="selective")}


def darcy_error(*options: str) -> Cases:
    reading, error = DarcyReading(*options[:-1]), options[-1]
    found = (
        darcy_rmse(data, reading) if error == "rmse" else darcy_spread(data, "multilevel", reading)
    )
    return {"": found.times(1 / DARCY_TOL)}


def darcy_rate(*options: str) -> Cases:
    """The samples that a smaller TOL takes do not depend on the reading."""
    return {
        "a finer level": darcy_exponent(data, "multilevel", DarcyReading(*options)),
        "a smaller TOL": cost_exponent(data, "darcy", "multilevel"),
    }


write_claims(
    snakemake,
    "multilevel",
    [
        selective_rate,
        toy_rate,
        brownian_gain,
        brownian_error,
        darcy_gain_over_plain,
        darcy_gain_over_selective,
        darcy_error,
        darcy_rate,
        darcy_gain_of_selective,
    ],
)
