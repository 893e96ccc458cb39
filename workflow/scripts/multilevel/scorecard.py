from math import hypot, log, nan, sqrt
from pathlib import Path

import pandas as pd
import yaml

from reproduction.analysis.summaries import power_law_exponent
from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import ESTIMATORS, EXAMPLES
from reproduction.publishing.verdicts import Scorecard

data = MultilevelData(snakemake.input)
published = yaml.safe_load(Path(snakemake.input.published).read_text(encoding="utf-8"))[
    "multilevel"
]
card = Scorecard("multilevel")


def compare(
    item: str,
    theirs: str,
    row: pd.Series,
    column: str,
    note: str,
    scale: float = 1,
    their_error: float | None = None,
) -> None:
    ours = (scale * row[column], scale * row[f"{column}_se"])
    runs = 0 if pd.isna(row.runs) else int(row.runs)
    where = f"L = {row.level:g}, tol = {row.tol:g}. " if runs else ""
    card.judge(
        item,
        theirs,
        ours,
        runs,
        published["runs"],
        f"{where}{note}".strip(),
        their_error=their_error,
    )


def toy_and_brownian() -> None:
    finest = data.curve("toy", "multilevel").iloc[0]
    compare("(6.1): probability, Toy", published["toy"]["probability"], finest, "probability", "")

    theirs, curve = published["brownian"], data.curve("brownian", "multilevel")
    item, exact = "Section 6.2: probability, Brownian motion", (curve.truth.iloc[0], 0.0)
    card.judge(item, theirs["probability"], exact, 0, 1, "The closed form.", error_is_known=True)
    row = curve.set_index("tol", drop=False).reindex([theirs["tol"]]).iloc[0]
    # The printed δ has three readings, so it gives the mean no standard error.
    compare("Section 6.2: multilevel mean", theirs["mean"], row, "probability", "")
    note = "The published mean is 19% below the truth, so this cannot be its RMSE."
    compare("Section 6.2: δ, read as the RMSE", theirs["error"], row, "rmse", note)
    note = "Relative to the mean. Our stopping rule aims at TOL/√2."
    scale = row.truth / row.probability
    compare("Section 6.2: δ, read as the spread", theirs["error"], row, "spread", note, scale)
    row["square"], row["square_se"] = row.rmse**2, 2 * row.rmse * row.rmse_se
    note = "Section 6.3 calls δ a relative variance."
    compare("Section 6.2: δ, read as the squared RMSE", theirs["error"], row, "square", note)


def darcy() -> None:
    theirs = published["darcy"]
    for estimator, equation in (("multilevel", "(6.8)"), ("selective", "(6.9)")):
        row, label = data.darcy(estimator), ESTIMATORS[estimator]
        note = "The paper does not fix the random field: see docs/papers.md."
        mean, spread = theirs["mean"][estimator], theirs["error"][estimator]
        error = float(mean) * float(spread) / sqrt(published["runs"])
        compare(f"{equation}: mean, {label}", mean, row, "probability", note, their_error=error)
        item, scale = f"{equation}: spread, {label}", row.truth / row.probability
        compare(item, spread, row, "spread", "Relative to the mean.", scale)

    for level in data.darcy_levels:
        row = data.darcy("multilevel", level)
        scale = (row["cov"] / float(theirs["error"]["multilevel"])) ** 2 / 8 ** (level - 1)
        item = f"Section 6.3: cost in solves at the finest level, L = {level}"
        compare(item, theirs["fine_solves"], row, "cost", "Scaled to a spread of 0.172.", scale)
        for gain in theirs["gains"]:
            ours = ratio_of_work(data.darcy(gain["over"], level), row, gain["q"])
            item = (
                f"Section 6.3: gain over {ESTIMATORS[gain['over']]}, q = {gain['q']}, L = {level}"
            )
            note = "At equal cov. It depends on the finest mesh, which the paper does not give."
            card.judge(item, gain["gain"], ours[:2], ours[2], published["runs"], note)


def ratio_of_work(top: pd.Series, bottom: pd.Series, q: float) -> tuple[float, float, int]:
    (a, a_error, a_runs), (b, b_error, b_runs) = (
        data.darcy_work(top, q),
        data.darcy_work(bottom, q),
    )
    return a / b, a / b * hypot(a_error / a, b_error / b), min(a_runs, b_runs)


def cost_exponents() -> None:
    for example, title in EXAMPLES.items():
        for estimator, label in ESTIMATORS.items():
            curve, note = data.curve(example, estimator), "The theorem is a bound, for small TOL."
            runs = int(curve.runs.min())
            if example != "darcy":
                ours = power_law_exponent(1 / curve.tol, curve.cost, curve.cost_se)
            elif len(data.darcy_levels) == 2:
                fine = data.darcy(estimator, data.darcy_levels[1])
                coarse = data.darcy(estimator, tol=fine.tol)
                growth, error, runs = ratio_of_work(fine, coarse, 1.5)
                ours = (2 + log(growth, 4), error / (growth * log(4)))
                note += " From two levels, each of which divides TOL by 4."
            else:
                ours = (nan, nan)
            theorem = "5.4" if estimator == "multilevel" else "5.1"
            item = f"Theorem {theorem}: exponent of 1/TOL in the cost, {title}, {label}"
            theirs = published["exponents"][example][estimator]
            card.judge(item, theirs, ours, runs, float("inf"), note)


toy_and_brownian()
darcy()
cost_exponents()
card.write(snakemake.output[0])
