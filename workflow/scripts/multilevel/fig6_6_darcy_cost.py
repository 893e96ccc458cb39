from reproduction.analysis.summaries import mean_and_error
from reproduction.papers.multilevel.cost_plots import MEASURES, cost_curve
from reproduction.papers.multilevel.data import MultilevelData
from reproduction.papers.multilevel.experiments import ESTIMATORS
from reproduction.publishing import style

data = MultilevelData(snakemake.input)
figure, grid = style.panels(2, 2, height=5.8, sharey=True, sharex=True)
for row, measure in zip(grid, MEASURES, strict=True):
    for axes, q in zip(row, (1.5, 1.1), strict=True):
        for level, look in zip(data.darcy_levels, ({}, {"ls": ":", "markersize": 8}), strict=False):
            for estimator, label in ESTIMATORS.items():
                curve = data.curve("darcy", estimator, level).copy()
                costs = [mean_and_error(data.darcy_costs(it, q)) for it in curve.itertuples()]
                curve[["cost", "cost_se"]] = costs
                cost_curve(axes, curve, measure, label=f"{label}, L = {level}", **look)
        axes.set_title(f"Darcy flow, q = {q}")
        axes.tick_params(labelbottom=True)
    row[0].set_ylabel("mean cost, in solves at level 1")
# The errors span so little that 1, 2 and 5 would give a single label.
style.log_axis(grid[0, 0], "x", percent=True, ticks=(1, 1.5, 2, 3, 5, 7))

darcy = data.summary[data.summary.example == "darcy"]
runs = f"{darcy.runs.max()} runs a point"
if darcy.runs.min() < darcy.runs.max():
    runs += f" ({darcy.runs.min()} for plain at L = {data.darcy_levels[-1]})"
note = (
    f"{runs}. Bars: ±1 standard error. Errors are against a finer multilevel reference,\n"
    f"{darcy.truth.iloc[0]:.2e} ± {darcy.truth_se.iloc[0] / darcy.truth.iloc[0]:.0%}. "
    "Sample sizes are chosen for q = 1.5."
)
style.finish(figure, snakemake.output, note, legend_columns=2)
