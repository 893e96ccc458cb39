import numpy as np

from reproduction.analysis.summaries import mean_and_error
from reproduction.papers.multilevel.data import MultilevelData, stage_means, stage_table
from reproduction.papers.multilevel.experiments import ESTIMATORS, EXAMPLES
from reproduction.publishing.tables import Rows, write_table

data = MultilevelData(snakemake.input)
darcy = {ESTIMATORS[name]: data.darcy(name) for name in ("multilevel", "selective")}
shown = data.darcy("multilevel")
basis = f"Darcy flow, L = {shown.level}, tol = {shown.tol:g}: means of {shown.runs} runs"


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


write_table(snakemake.output, *globals()[snakemake.wildcards.name]())
