import numpy as np

from reproduction.analysis.measured import Measured, combined, mean
from reproduction.analysis.summaries import mean_and_error
from reproduction.judging.readings import in_words, is_left_out
from reproduction.papers.multilevel.data import MultilevelData, stage_means, stage_table
from reproduction.papers.multilevel.experiments import ESTIMATORS, EXAMPLES
from reproduction.papers.multilevel.measures import (
    DARCY_Q,
    darcy_gain,
    darcy_rmse,
    darcy_runs,
    darcy_spread,
    darcy_truth,
)
from reproduction.papers.multilevel.reading_experiments import darcy_readings, darcy_settings
from reproduction.papers.multilevel.readings import SHOWN
from reproduction.publishing.tables import Rows, write_table

data = MultilevelData(snakemake.input)
darcy = {ESTIMATORS[name]: data.darcy(name) for name in ("multilevel", "selective")}
shown = data.darcy("multilevel")
basis = (
    f"Darcy flow from h = 1/8, L = {shown.level}, tol = {shown.tol:g}: means of {shown.runs} runs"
)


def table6_1_darcy_subsets() -> tuple[str, Rows]:
    rows = []
    for label, row in darcy.items():
        columns = ("levels", "thresholds", "ratios", "acceptance_rates")
        stages = zip(*(stage_means(data.replicates(row), c) for c in columns), strict=True)
        for j, ([level], [threshold], [ratio], [rate]) in enumerate(stages, start=1):
            rows.append(
                {
                    "Estimator": label,
                    "Subset j": j,
                    "Level": round(level[0]),
                    "Threshold": threshold[0],
                    "Probability, given subset j - 1": ratio,
                    "Acceptance rate in subset j - 1": rate,
                }
            )
    return f"Table 6.1. {basis}, ± standard errors. Step sizes adapt.", rows


def table6_2_darcy_solves() -> tuple[str, Rows]:
    solves = data.runs.solves[(data.runs.example == "darcy") & (data.runs.level == shown.level)]
    finest = max(stage_table(text).sum(axis=0).nonzero()[0][-1] for text in solves)
    meshes = [f"Mesh {k + 1}" for k in range(finest + 1)]
    rows = []
    for label, row in darcy.items():
        runs = data.replicates(row)
        totals = np.array([stage_table(text).sum(axis=0) for text in runs.solves])
        counts = dict(enumerate(stage_means(runs, "solves"), start=1))
        counts["all"] = [mean_and_error(column) for column in totals.T]
        for j, solves in counts.items():
            rows.append(
                {"Estimator": label, "Subset j": j, **dict(zip(meshes, solves, strict=False))}
            )
    prices = {mesh: 8**k for k, mesh in enumerate(meshes)}
    rows.append({"Estimator": "cost of a solve, q = 3/2", "Subset j": "", **prices})
    title = "Table 6.2. Solves on each mesh, those of the error estimates included."
    return f"{title} {basis}, ± standard errors.", rows


def table_errors() -> tuple[str, Rows]:
    def percent(row: object, name: str) -> tuple[float, float]:
        return 100 * getattr(row, name), 100 * getattr(row, f"{name}_se")

    return (
        "Bias, spread and RMSE apart, relative to the true probability, ± standard errors. "
        "The bias includes that of level L.",
        [
            {
                "Example": title,
                "Estimator": label,
                "L": row.level,
                "tol": row.tol,
                "Runs": row.runs,
                "Mean": (row.probability, row.probability_se),
                "Bias (%)": percent(row, "bias"),
                "Spread (%)": percent(row, "spread"),
                "RMSE (%)": percent(row, "rmse"),
                "Cost": (row.cost, row.cost_se),
            }
            for example, title in EXAMPLES.items()
            for estimator, label in ESTIMATORS.items()
            for row in data.curve(example, estimator).itertuples()
        ],
    )


def table_darcy_readings() -> tuple[str, Rows]:
    def cell(found: Measured, factor: float = 1) -> tuple[float, float]:
        return factor * found.value, factor * found.error

    settings, rows = darcy_settings(), []
    for reading in darcy_readings():
        runs = darcy_runs(data, "multilevel", reading)
        if runs.empty and reading != SHOWN:
            continue
        own_mean = mean(runs.probability)
        bias = combined(lambda ours, truth: ours / truth - 1, own_mean, darcy_truth(data, reading))
        remark = " (left out)" if is_left_out(reading, settings) else ""
        rows.append(
            {
                "Reading": in_words(reading, settings) + remark,
                "Runs": len(runs),
                "Mean": cell(own_mean),
                "Bias (%)": cell(bias, 100),
                "Spread (%)": cell(darcy_spread(data, "multilevel", reading), 100),
                "RMSE (%)": cell(darcy_rmse(data, reading), 100),
                "Gain over plain": cell(darcy_gain(data, "plain", DARCY_Q, reading)),
                "Over selective": cell(darcy_gain(data, "selective", DARCY_Q, reading)),
            }
        )
    return (
        "The multilevel estimator on Darcy flow, at L = 4 and TOL = 0.25, under each reading that "
        "was run, ± standard errors. Gains are at equal cov, for q = 1.5. The paper prints a mean "
        "of 1.8e-4, a δ of 17%, and gains of 60 and 10.",
        rows,
    )


write_table(snakemake.output, *globals()[snakemake.wildcards.name]())
