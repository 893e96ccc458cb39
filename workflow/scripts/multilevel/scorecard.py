from math import sqrt
from pathlib import Path

import yaml

from reproduction.analysis.measured import Measured, mean
from reproduction.judging import comparisons as compare
from reproduction.judging.causes import Causes
from reproduction.judging.scorecard import Scorecard
from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import BROWNIAN_TOL, DARCY_TOL, ESTIMATORS, EXAMPLES
from reproduction.papers.multilevel.measures import (
    DARCY_GAMMA,
    DARCY_LEVEL,
    DARCY_Q,
    cost_exponent,
    darcy_exponent,
    darcy_gain,
    darcy_runs,
    darcy_spread,
    error_over_tol,
    runs_at,
    work,
)
from reproduction.publishing.words import CANNOT_FAIL, NOT_COMPARABLE

FINEST_MESH = 3  # h = 1/32, which meets the bound of level 4 for most states

data = MultilevelData(snakemake.input)
everything = yaml.safe_load(Path(snakemake.input.published).read_text(encoding="utf-8"))
published = everything["multilevel"]
their_runs = published["runs"]
card = Scorecard("multilevel", Causes.read(snakemake.input.causes, "multilevel"))


def exact_probabilities() -> None:
    for example, place in (("toy", "(6.1)"), ("brownian", "Section 6.2")):
        exact = Measured(data.curve(example, "multilevel").truth.iloc[0])
        card.judge(
            f"{place}: probability, {EXAMPLES[example]}",
            compare.by_ratio(published[example]["probability"], exact, compare.REFERENCE, 0),
            "The closed form.",
        )


def brownian() -> None:
    theirs, runs = published["brownian"], runs_at(data, "brownian", "multilevel", BROWNIAN_TOL)
    card.judge(
        f"Section 6.2: multilevel mean, TOL = {BROWNIAN_TOL}",
        compare.of_means(theirs["mean"], mean(runs.probability).among(runs), their_runs),
    )
    error = error_over_tol(data, "brownian", BROWNIAN_TOL).times(BROWNIAN_TOL)
    card.judge(
        f"Section 6.2: δ, TOL = {BROWNIAN_TOL}",
        compare.of_spreads(theirs["error"], error, their_runs),
        "The relative RMSE, as the paper defines δ.",
    )


def tolerances() -> None:
    for example in ("toy", "brownian"):
        for row in data.curve(example, "multilevel").itertuples():
            item = f"Theorem 5.4: RMSE over TOL, {EXAMPLES[example]}, TOL = {row.tol:g}"
            bound, ours = published["rmse_over_tol"], error_over_tol(data, example, row.tol)
            note = f"L = {row.level}."
            if example == "toy":
                card.judge(item, compare.with_bound(bound, ours, compare.MEAN - 1), note)
            else:
                note += " That is our choice, and the paper says that its assumption fails here."
                card.set_aside(item, bound, ours, NOT_COMPARABLE, note)


def darcy() -> None:
    theirs = published["darcy"]
    for estimator, equation in (("multilevel", "(6.8)"), ("selective", "(6.9)")):
        runs, label = darcy_runs(data, estimator), ESTIMATORS[estimator]
        ours, their_spread = mean(runs.probability).among(runs), theirs["error"][estimator]
        their_error = float(their_spread) / sqrt(their_runs)
        card.judge(
            f"{equation}: mean, {label}",
            compare.by_ratio(theirs["mean"][estimator], ours, compare.MEAN, their_error),
        )
        card.set_aside(
            f"{equation}: spread, {label}",
            their_spread,
            darcy_spread(data, estimator),
            CANNOT_FAIL,
            f"Our runs stop at a spread of {DARCY_TOL}/√2, so it follows from that setting.",
        )

    # Section 6.3 counts the error estimate, on the next mesh, in the cost of a solve.
    finest_solve = sum(DARCY_GAMMA ** (-DARCY_Q * k) for k in (FINEST_MESH - 1, FINEST_MESH))
    their_spread = float(theirs["error"]["multilevel"])
    cost = work(darcy_runs(data, "multilevel"), DARCY_Q).times(1 / their_spread**2)
    card.set_aside(
        "Section 6.3: cost in solves at the finest level",
        theirs["fine_solves"],
        cost.times(1 / finest_solve),
        NOT_COMPARABLE,
        "Ours is in solves at h = 1/32 with their error estimates, at the printed "
        "spread. The paper does not give its finest mesh, and each finer one costs 8 times more.",
    )
    for gain in theirs["gains"]:
        card.judge(
            f"Section 6.3: gain over {ESTIMATORS[gain['over']]}, q = {gain['q']}",
            compare.of_means(gain["gain"], darcy_gain(data, gain["over"], gain["q"]), their_runs),
            f"At L = {DARCY_LEVEL} and equal cov, from a first mesh of h = 1/8.",
        )


def cost_exponents() -> None:
    for example, title in EXAMPLES.items():
        for estimator, label in ESTIMATORS.items():
            ours = (
                darcy_exponent(data, estimator)
                if example == "darcy"
                else cost_exponent(data, example, estimator)
            )
            theorem = "5.4" if estimator == "multilevel" else "5.1"
            card.judge(
                f"Theorem {theorem}: exponent of 1/TOL in the cost, {title}, {label}",
                compare.with_bound(
                    published["exponents"][example][estimator],
                    ours,
                    compare.EXPONENT,
                ),
            )


exact_probabilities()
brownian()
tolerances()
darcy()
cost_exponents()
card.write(snakemake.output[0])
