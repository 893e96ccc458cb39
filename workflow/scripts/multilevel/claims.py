"""The number behind each claim of config/claims.yaml."""

from reproduction.analysis.measured import difference, ratio
from reproduction.judging.claims import Cases, write_claims
from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import DARCY_TOL
from reproduction.papers.multilevel.measures import (
    BROWNIAN_TOL,
    DARCY_LEVEL,
    DARCY_Q,
    cost_exponent,
    darcy_gain,
    darcy_runs,
    error_over_tol,
    runs_at,
    work,
)

data = MultilevelData(snakemake.input)


def selective_rate() -> Cases:
    return {"": difference(*(cost_exponent(data, "toy", it) for it in ("plain", "selective")))}


def toy_rate(axis: str, tolerances: str) -> Cases:
    how = {"on_rmse": axis == "rmse", "on_all": tolerances == "all"}
    return {"": cost_exponent(data, "toy", "multilevel", **how)}


def brownian_gain() -> Cases:
    experiments = (runs_at(data, "brownian", it, BROWNIAN_TOL) for it in ("plain", "multilevel"))
    return {"": ratio(*(work(data, runs) for runs in experiments))}


def brownian_error() -> Cases:
    return {"": error_over_tol(data, "brownian", BROWNIAN_TOL)}


def darcy_gain_over_plain() -> Cases:
    return {"": darcy_gain(data, "plain", DARCY_Q)}


def darcy_gain_over_selective() -> Cases:
    return {"": darcy_gain(data, "selective", DARCY_Q)}


def darcy_gain_of_selective() -> Cases:
    works = (work(data, darcy_runs(data, it), DARCY_Q) for it in ("plain", "selective"))
    return {"": ratio(*works)}


def darcy_error() -> Cases:
    return {"": error_over_tol(data, "darcy", DARCY_TOL, DARCY_LEVEL)}


def darcy_rate() -> Cases:
    return {"": cost_exponent(data, "darcy", "multilevel")}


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
